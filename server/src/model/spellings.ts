/** The library's names that fixes write into a program, and those that a new critical section must keep out. */
import type { Type } from "../frontend/types";

const BROADCASTS = new Map([
  ["pthread_cond_signal", "pthread_cond_broadcast"],
  ["cnd_signal", "cnd_broadcast"],
  ["uv_cond_signal", "uv_cond_broadcast"],
  ["k_condvar_signal", "k_condvar_broadcast"],
  ["WakeConditionVariable", "WakeAllConditionVariable"],
  ["SDL_CondSignal", "SDL_CondBroadcast"],
  ["SDL_SignalCondition", "SDL_BroadcastCondition"],
  ["g_cond_signal", "g_cond_broadcast"],
]);

export function broadcastFor(signal: string): string | undefined {
  return BROADCASTS.get(signal);
}

/** A type that the headers named here define. */
export function isLibraryType(name: string): boolean {
  return /^(size_t|uintptr_t|pthread_t|pthread_mutex_t|mtx_t)$/.test(name);
}

export const ADDRESS_INTEGER = { type: "uintptr_t", header: "stdint.h" };

/** An integer of this type is atomic without a lock, so a signal handler may use it too. */
export function isLockFree(type: Type): boolean {
  return type.kind === "integer" && type.size <= 8;
}

const WAITING_FOR_OTHERS = new Set(
  `read readv recv recvfrom recvmsg accept accept4 connect select pselect poll ppoll epoll_wait epoll_pwait wait waitpid
   waitid sigwait sigwaitinfo sigsuspend pause fgets getline getchar scanf msgrcv mq_receive flock`.split(/\s+/),
);
const PAUSES = new Set(["sleep", "usleep", "nanosleep", "clock_nanosleep", "sched_yield", "thrd_sleep", "thrd_yield"]);

/** It returns only when another thread or process has done something. */
export function waitsForOthers(name: string): boolean {
  return WAITING_FOR_OTHERS.has(name);
}

export function pauses(name: string): boolean {
  return PAUSES.has(name);
}
