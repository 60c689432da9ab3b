/**
 * The threads and locks that other libraries bring with them. Their locks are handles that the library makes, which
 * the interpreter cannot do.
 */
import type { Operation, Row } from "./operations";
import { each, type Rows } from "./signature";
import { acquire, release, wait } from "./threads";

const lock = acquire("exclusive", "forever");
/** Whether it may be taken again is chosen where it is made, which is not followed. */
const nestingLock: Operation = { ...lock, recursive: true };
const signal: Operation = { kind: "signal", condition: 0, all: false };
const broadcast: Operation = { kind: "signal", condition: 0, all: true };

function doing(names: string, operation: Operation, success?: number): Rows {
  const row: Row = { operation, success, approximate: true };
  return each(names, row);
}

const openssl: Rows = {
  ...doing("CRYPTO_THREAD_lock_new", { kind: "allocate", size: [] }),
  ...doing("CRYPTO_THREAD_write_lock", lock, 1),
  ...doing("CRYPTO_THREAD_read_lock", acquire("shared", "forever"), 1),
  ...doing("CRYPTO_THREAD_unlock", release, 1),
  ...doing("CRYPTO_THREAD_run_once", { kind: "once", control: 0, routine: 1 }, 1),
};

const apr: Rows = {
  ...doing("apr_thread_mutex_create apr_thread_rwlock_create apr_thread_cond_create", {
    kind: "allocate",
    size: [],
    output: 0,
  }),
  ...doing("apr_thread_mutex_lock", nestingLock),
  ...doing("apr_thread_mutex_trylock", { ...acquire("exclusive", "never"), recursive: true }),
  ...doing("apr_thread_rwlock_rdlock", acquire("shared", "forever")),
  ...doing("apr_thread_rwlock_wrlock", lock),
  ...doing("apr_thread_mutex_unlock apr_thread_rwlock_unlock", release),
  ...doing("apr_thread_cond_wait", wait("forever")),
  ...doing("apr_thread_cond_timedwait", wait("timed")),
  ...doing("apr_thread_cond_signal", signal),
  ...doing("apr_thread_cond_broadcast", broadcast),
  // The routine is given its own handle first.
  ...doing("apr_thread_create", { kind: "create", handle: 0, routine: 2, further: [3] }),
  ...doing("apr_thread_join", { kind: "join", handle: 1, patience: "forever" }),
};

const pulseAudio: Rows = {
  ...doing("pa_threaded_mainloop_new", { kind: "allocate", size: [] }),
  ...doing("pa_threaded_mainloop_lock", nestingLock),
  ...doing("pa_threaded_mainloop_unlock", release),
};

const openMp: Rows = {
  ...doing("omp_set_lock", lock),
  ...doing("omp_set_nest_lock", nestingLock),
  ...doing("omp_test_lock", acquire("exclusive", "never", 0), 1),
  ...doing("omp_unset_lock omp_unset_nest_lock", release),
};

const sqlite: Rows = {
  ...doing("sqlite3_mutex_enter", nestingLock),
  ...doing("sqlite3_mutex_leave", release),
};

export const portabilityRows: Rows = { ...openssl, ...apr, ...pulseAudio, ...openMp, ...sqlite };
