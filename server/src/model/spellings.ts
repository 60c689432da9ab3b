/** The library's names that fixes write into a program, and those that a new critical section must keep out. */
import type { Type } from "../frontend/types";
import { PLATFORMS } from "./platforms/platforms";

/** Functions that take the address of a lock and nothing else. */
export interface LockFunctions {
  lock: string;
  unlock: string;
}

/** How to make a mutex. One without an `initializer` needs `setUp` to run before any thread starts. */
export interface MutexKind {
  type: string;
  header: string;
  initializer?: string;
  setUp?: (address: string) => string;
}

export const POSIX_MUTEX: MutexKind = {
  type: "pthread_mutex_t",
  header: "pthread.h",
  initializer: "PTHREAD_MUTEX_INITIALIZER",
};

const C11_MUTEX: MutexKind = {
  type: "mtx_t",
  header: "threads.h",
  setUp: (address) => `mtx_init(${address}, mtx_plain)`,
};

/** The mutex that goes with the library functions that a program calls. There is none for a platform's own threads. */
export function mutexKindFor(called: Set<string>): MutexKind | undefined {
  const names = [...called];
  if (names.some((name) => name.startsWith("pthread_"))) return POSIX_MUTEX;
  if (called.has("thrd_create") || called.has("mtx_lock")) return C11_MUTEX;
  const usesPlatform = PLATFORMS.some(({ functions }) => names.some((name) => Object.hasOwn(functions, name)));
  return usesPlatform ? undefined : POSIX_MUTEX;
}

/** By each function that takes a lock: the pair that takes the same lock exclusively, and the lock's type. */
const FAMILIES: [RegExp, LockFunctions & { type: string }][] = [
  [/^pthread_mutex_/, { type: "pthread_mutex_t", lock: "pthread_mutex_lock", unlock: "pthread_mutex_unlock" }],
  [/^pthread_rwlock_/, { type: "pthread_rwlock_t", lock: "pthread_rwlock_wrlock", unlock: "pthread_rwlock_unlock" }],
  [/^pthread_spin_/, { type: "pthread_spinlock_t", lock: "pthread_spin_lock", unlock: "pthread_spin_unlock" }],
  [/^mtx_/, { type: "mtx_t", lock: "mtx_lock", unlock: "mtx_unlock" }],
  [/^uv_mutex_/, { type: "uv_mutex_t", lock: "uv_mutex_lock", unlock: "uv_mutex_unlock" }],
  [/^g_mutex_/, { type: "GMutex", lock: "g_mutex_lock", unlock: "g_mutex_unlock" }],
  [/^mutex_lock/, { type: "struct mutex", lock: "mutex_lock", unlock: "mutex_unlock" }],
  [/EnterCriticalSection$/, { type: "CRITICAL_SECTION", lock: "EnterCriticalSection", unlock: "LeaveCriticalSection" }],
  [/AcquireSRWLock/, { type: "SRWLOCK", lock: "AcquireSRWLockExclusive", unlock: "ReleaseSRWLockExclusive" }],
  [/^g_rec_mutex_/, { type: "GRecMutex", lock: "g_rec_mutex_lock", unlock: "g_rec_mutex_unlock" }],
];

export function lockTypeOf(acquiringFunction: string): string | undefined {
  return FAMILIES.find(([pattern]) => pattern.test(acquiringFunction))?.[1].type;
}

export function lockFunctionsOf(type: string): LockFunctions | undefined {
  return FAMILIES.find(([, family]) => family.type === type)?.[1];
}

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

/** Atomic accesses of an object that is not declared atomic. */
export const ATOMIC_BUILTINS = {
  load: (place: string): string => `__atomic_load_n(&${place}, __ATOMIC_SEQ_CST)`,
  store: (place: string, value: string): string => `__atomic_store_n(&${place}, ${value}, __ATOMIC_SEQ_CST)`,
  add: (place: string, value: string): string => `__atomic_fetch_add(&${place}, ${value}, __ATOMIC_SEQ_CST)`,
  subtract: (place: string, value: string): string => `__atomic_fetch_sub(&${place}, ${value}, __ATOMIC_SEQ_CST)`,
};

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
