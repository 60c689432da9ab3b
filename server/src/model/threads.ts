/** POSIX threads, semaphores and C11 threads. Constants are those of Linux. */
import type { LockMode, Operation, Patience, Row } from "./operations";

const EBUSY = 16;
const ETIMEDOUT = 110;
const THRD_BUSY = 1;
const THRD_TIMEDOUT = 4;
const MTX_RECURSIVE = 1;
const PREFER_WRITER_NONRECURSIVE = 2;
const CREATE_DETACHED = 1;

type Acquire = Extract<Operation, { kind: "acquire" }>;

export function acquire(mode: LockMode, patience: Patience, failure?: number): Acquire {
  return { kind: "acquire", lock: 0, mode, patience, failure };
}

export function wait(patience: Patience, failure?: number): Operation {
  return { kind: "wait", condition: 0, lock: 1, patience, failure };
}

export const release: Operation = { kind: "release", lock: 0 };
export const destroy: Operation = { kind: "destroy", object: 0 };
const setLockKind: Extract<Operation, { kind: "set-lock-kind" }> = {
  kind: "set-lock-kind",
  attributes: 0,
  value: 1,
  kinds: { 0: "plain", 1: "recursive", 2: "error-checking", 3: "plain" },
};

const operations: Record<string, Operation> = {
  pthread_mutex_init: { kind: "init-lock", lock: 0, attributes: 1 },
  pthread_mutex_lock: acquire("exclusive", "forever"),
  pthread_mutex_trylock: acquire("exclusive", "never", EBUSY),
  pthread_mutex_timedlock: acquire("exclusive", "timed", ETIMEDOUT),
  pthread_mutex_clocklock: acquire("exclusive", "timed", ETIMEDOUT),
  pthread_mutex_unlock: release,
  pthread_mutex_destroy: destroy,
  pthread_mutexattr_settype: setLockKind,
  pthread_mutexattr_setkind_np: setLockKind,
  pthread_mutexattr_setpshared: { kind: "share-between-processes", attributes: 0 },

  pthread_rwlock_init: { kind: "init-lock", lock: 0, attributes: 1 },
  pthread_rwlock_rdlock: acquire("shared", "forever"),
  pthread_rwlock_tryrdlock: acquire("shared", "never", EBUSY),
  pthread_rwlock_timedrdlock: acquire("shared", "timed", ETIMEDOUT),
  pthread_rwlock_clockrdlock: acquire("shared", "timed", ETIMEDOUT),
  pthread_rwlock_wrlock: acquire("exclusive", "forever"),
  pthread_rwlock_trywrlock: acquire("exclusive", "never", EBUSY),
  pthread_rwlock_timedwrlock: acquire("exclusive", "timed", ETIMEDOUT),
  pthread_rwlock_clockwrlock: acquire("exclusive", "timed", ETIMEDOUT),
  pthread_rwlock_unlock: release,
  pthread_rwlock_destroy: destroy,
  pthread_rwlockattr_setkind_np: { ...setLockKind, kinds: { [PREFER_WRITER_NONRECURSIVE]: "writers-first" } },
  pthread_rwlockattr_setpshared: { kind: "share-between-processes", attributes: 0 },

  pthread_spin_init: { kind: "init-lock", lock: 0 },
  pthread_spin_lock: acquire("exclusive", "forever"),
  pthread_spin_trylock: acquire("exclusive", "never", EBUSY),
  pthread_spin_unlock: release,
  pthread_spin_destroy: destroy,

  pthread_cond_init: { kind: "init-condition", condition: 0 },
  pthread_cond_wait: wait("forever"),
  pthread_cond_timedwait: wait("timed", ETIMEDOUT),
  pthread_cond_clockwait: wait("timed", ETIMEDOUT),
  pthread_cond_signal: { kind: "signal", condition: 0, all: false },
  pthread_cond_broadcast: { kind: "signal", condition: 0, all: true },
  pthread_cond_destroy: destroy,

  sem_init: { kind: "init-semaphore", semaphore: 0, count: 2 },
  sem_wait: { kind: "take", semaphore: 0, patience: "forever" },
  sem_trywait: { kind: "take", semaphore: 0, patience: "never", failure: -1 },
  sem_timedwait: { kind: "take", semaphore: 0, patience: "timed", failure: -1 },
  sem_clockwait: { kind: "take", semaphore: 0, patience: "timed", failure: -1 },
  sem_post: { kind: "post", semaphore: 0 },
  sem_destroy: destroy,

  pthread_barrier_init: { kind: "init-barrier", barrier: 0, count: 2 },
  pthread_barrier_wait: { kind: "arrive", barrier: 0, serial: -1 },
  pthread_barrier_destroy: destroy,

  pthread_create: { kind: "create", handle: 0, attributes: 1, routine: 2, argument: 3 },
  pthread_join: { kind: "join", handle: 0, output: 1, patience: "forever" },
  pthread_tryjoin_np: { kind: "join", handle: 0, output: 1, patience: "never", failure: EBUSY },
  pthread_timedjoin_np: { kind: "join", handle: 0, output: 1, patience: "timed", failure: ETIMEDOUT },
  pthread_clockjoin_np: { kind: "join", handle: 0, output: 1, patience: "timed", failure: ETIMEDOUT },
  pthread_detach: { kind: "detach", handle: 0 },
  pthread_cancel: { kind: "cancel", handle: 0 },
  pthread_self: { kind: "self" },
  pthread_exit: { kind: "exit-thread", value: 0 },
  pthread_once: { kind: "once", control: 0, routine: 1 },
  pthread_key_create: { kind: "create-key", key: 0, destructor: 1 },
  pthread_getspecific: { kind: "get-specific", key: 0 },
  pthread_setspecific: { kind: "set-specific", key: 0, value: 1 },

  mtx_init: { kind: "init-lock", lock: 0, flags: 1, recursiveFlag: MTX_RECURSIVE },
  mtx_lock: acquire("exclusive", "forever"),
  mtx_trylock: acquire("exclusive", "never", THRD_BUSY),
  mtx_timedlock: acquire("exclusive", "timed", THRD_TIMEDOUT),
  mtx_unlock: release,
  mtx_destroy: destroy,
  cnd_init: { kind: "init-condition", condition: 0 },
  cnd_wait: wait("forever"),
  cnd_timedwait: wait("timed", THRD_TIMEDOUT),
  cnd_signal: { kind: "signal", condition: 0, all: false },
  cnd_broadcast: { kind: "signal", condition: 0, all: true },
  cnd_destroy: destroy,
  thrd_create: { kind: "create", handle: 0, routine: 1, argument: 2 },
  thrd_join: { kind: "join", handle: 0, output: 1, patience: "forever" },
  thrd_detach: { kind: "detach", handle: 0 },
  thrd_current: { kind: "self" },
  thrd_exit: { kind: "exit-thread", value: 0 },
  call_once: { kind: "once", control: 0, routine: 1 },
  tss_create: { kind: "create-key", key: 0, destructor: 1 },
  tss_get: { kind: "get-specific", key: 0 },
  tss_set: { kind: "set-specific", key: 0, value: 1 },
};

export function rowsOf(table: Record<string, Operation>): Record<string, Row> {
  return Object.fromEntries(Object.entries(table).map(([name, operation]) => [name, { operation }]));
}

/** Whoever defines such a function has to make it do what the standard says. */
export function isOfPosixThreads(name: string): boolean {
  return name.startsWith("pthread_");
}

export const threadRows: Record<string, Row> = {
  ...rowsOf(operations),
  pthread_attr_setdetachstate: { setsDetachState: { attributes: 0, state: 1, detached: CREATE_DETACHED } },
};

/** What the macros `pthread_cleanup_push` and `pthread_cleanup_pop` expand to. */
export const CLEAN_UP = {
  /** glibc keeps the handler and its argument in locals, and musl passes them after its record. */
  pushes: ["__pthread_register_cancel", "__pthread_register_cancel_defer", "_pthread_cleanup_push"],
  pops: ["__pthread_unregister_cancel", "__pthread_unregister_cancel_restore", "_pthread_cleanup_pop"],
  locals: ["__cancel_routine", "__cancel_arg"],
};
