/** How a thread can vanish with its locks held, by cancellation or in the child of a fork, and how programs provide for that. */
import { CLEAN_UP } from "./threads";

/** The cancellation points that block for long. Waits on conditions, semaphores and threads are such points too. */
const BLOCKING_POINTS = new Set(
  `accept connect poll ppoll select pselect epoll_wait read recv recvfrom recvmsg msgrcv mq_receive
   pause sigwait sleep usleep nanosleep wait waitpid pthread_testcancel`.split(/\s+/),
);

export function isCancellationPoint(name: string): boolean {
  return BLOCKING_POINTS.has(name);
}

export function putsOffCancellation(name: string): boolean {
  return name === "pthread_setcancelstate";
}

/** A local that only `pthread_cleanup_push` declares: in glibc, in glibc with exceptions, and in musl. */
export function holdsCleanUpHandler(local: string): boolean {
  return [...CLEAN_UP.locals, "__clframe", "__cb"].includes(local);
}

export function registersForkHandlers(name: string): boolean {
  return name === "pthread_atfork";
}
