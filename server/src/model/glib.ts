/** GLib: threads, locks, thread pools and the sources of the default main context. */
import { calls } from "./callbacks";
import type { Operation, Row } from "./operations";
import { each, type Rows } from "./signature";
import { does, RESULT, type Step, type Steps } from "./steps";
import { acquire, destroy, release, rowsOf, wait } from "./threads";

const FALSE = 0;
const TRUE = 1;

/** GLib's attempts return whether they succeeded, which is the reverse of POSIX. */
function attempt(operation: Operation): Row {
  return { operation, success: TRUE };
}

const threads = rowsOf({
  g_mutex_init: { kind: "init-lock", lock: 0 },
  g_mutex_lock: acquire("exclusive", "forever"),
  g_mutex_unlock: release,
  g_mutex_clear: destroy,
  g_rec_mutex_init: { kind: "init-lock", lock: 0, lockKind: "recursive" },
  g_rec_mutex_lock: { ...acquire("exclusive", "forever"), recursive: true },
  g_rec_mutex_unlock: release,
  g_rec_mutex_clear: destroy,
  g_rw_lock_init: { kind: "init-lock", lock: 0 },
  g_rw_lock_reader_lock: acquire("shared", "forever"),
  g_rw_lock_writer_lock: acquire("exclusive", "forever"),
  g_rw_lock_reader_unlock: release,
  g_rw_lock_writer_unlock: release,
  g_rw_lock_clear: destroy,
  g_cond_init: { kind: "init-condition", condition: 0 },
  g_cond_wait: wait("forever"),
  g_cond_signal: { kind: "signal", condition: 0, all: false },
  g_cond_broadcast: { kind: "signal", condition: 0, all: true },
  g_cond_clear: destroy,
  g_thread_new: { kind: "create", routine: 1, argument: 2, returnsHandle: true },
  g_thread_try_new: { kind: "create", routine: 1, argument: 2, returnsHandle: true },
  g_thread_join: { kind: "join", handle: 0, patience: "forever" },
  g_thread_self: { kind: "self" },
  g_thread_exit: { kind: "exit-thread", value: 0 },
  g_private_get: { kind: "get-specific", key: 0 },
  g_private_set: { kind: "set-specific", key: 0, value: 1 },
  g_private_replace: { kind: "set-specific", key: 0, value: 1 },
});

/** The interpreter has no such objects. */
function approximately(operation: Operation, more: Row = {}): Row {
  return { operation, approximate: true, ...more };
}

function pool(threads: number): Row {
  return { callbacks: [{ routine: 0, runs: "pool", passes: [null, 1], threads }] };
}

export const glibRows: Rows = {
  ...threads,
  g_mutex_trylock: attempt(acquire("exclusive", "never", FALSE)),
  g_rec_mutex_trylock: attempt({ ...acquire("exclusive", "never", FALSE), recursive: true }),
  g_rw_lock_reader_trylock: attempt(acquire("shared", "never", FALSE)),
  g_rw_lock_writer_trylock: attempt(acquire("exclusive", "never", FALSE)),
  g_cond_wait_until: attempt(wait("timed", FALSE)),

  ...each("g_bit_lock g_pointer_bit_lock", approximately(acquire("exclusive", "forever"))),
  ...each("g_bit_unlock g_pointer_bit_unlock", approximately(release)),

  g_once_impl: approximately({ kind: "once", control: 0, routine: 1 }),
  ...each(
    "g_once_init_enter g_once_init_enter_pointer",
    approximately({ kind: "begin-once", control: 0 }, { success: TRUE }),
  ),
  ...each("g_once_init_leave g_once_init_leave_pointer", approximately({ kind: "end-once", control: 0 })),

  g_thread_pool_new: pool(2),
  g_thread_pool_new_full: pool(3),
  g_thread_pool_push: { submits: { pool: 0, argument: 1 } },
  g_thread_pool_free: approximately({ kind: "join", handle: 0, patience: "forever", all: true }, { onlyIf: 2 }),
  g_task_run_in_thread: calls("task", 1, [0]),
  g_task_run_in_thread_sync: calls("now", 1, [0]),

  ...each("g_idle_add g_idle_add_once", calls("loop", 0, [1])),
  ...each(
    "g_idle_add_full g_timeout_add g_timeout_add_once g_timeout_add_seconds g_timeout_add_seconds_once g_unix_signal_add",
    calls("loop", 1, [2]),
  ),
  ...each("g_timeout_add_full g_timeout_add_seconds_full g_unix_signal_add_full", calls("loop", 2, [3])),
  g_io_add_watch: calls("loop", 2, [0, null, 3]),
  g_io_add_watch_full: calls("loop", 3, [0, null, 4]),
  g_unix_fd_add_full: calls("loop", 3, [null, null, 4]),
  g_unix_fd_add: calls("loop", 2, [null, null, 3]),
  g_child_watch_add: calls("loop", 1, [null, null, 2]),
  // All the sources above go to the default context.
  ...each("g_application_run gtk_main", { runsLoop: null }),

  ...each("g_list_sort g_slist_sort g_array_sort g_ptr_array_sort g_list_free_full g_slist_free_full", calls("now", 1)),
  ...each("g_list_find_custom g_slist_find_custom g_queue_find_custom", calls("now", 2, [null, 1])),
  ...each("g_list_insert_sorted g_slist_insert_sorted", calls("now", 2, [1, null])),
  ...each("g_list_foreach g_slist_foreach g_queue_foreach g_ptr_array_foreach", calls("now", 1, [null, 2])),
  ...each(
    "g_hash_table_foreach g_hash_table_foreach_remove g_hash_table_foreach_steal g_hash_table_find g_tree_foreach",
    calls("now", 1, [null, null, 2]),
  ),
};

const OWN_CONTEXT = { argument: 1, is: "context" };

/** A locker is the lock itself, under another type. `g_autoptr` hands its address to the clean-up. */
function locker(type: string, prefix: string, take: Step): Steps {
  return {
    [`${prefix}_new`]: [take, { kind: "return", value: 1 }],
    [`${prefix}_free`]: [{ kind: "unlock" }],
    [`glib_autoptr_cleanup_${type}`]: [{ kind: "unlock", lock: { argument: 1 } }],
  };
}

export const glibSteps: Steps = {
  ...locker("GMutexLocker", "g_mutex_locker", { kind: "lock" }),
  ...locker("GRecMutexLocker", "g_rec_mutex_locker", { kind: "lock", recursive: true }),
  ...locker("GRWLockReaderLocker", "g_rw_lock_reader_locker", { kind: "read-lock" }),
  ...locker("GRWLockWriterLocker", "g_rw_lock_writer_locker", { kind: "lock" }),

  // A loop stands for its context.
  g_main_context_new: [{ kind: "allocate", makes: "context" }],
  g_main_loop_new: [{ kind: "return", value: 1, unless: { argument: 1, equals: 0 } }],
  ...does("g_main_loop_run g_main_context_iteration", { kind: "run-loop", unless: OWN_CONTEXT }),

  ...does(
    "g_async_queue_new g_async_queue_new_full",
    { kind: "allocate", makes: "queue" },
    { kind: "init-semaphore", semaphore: RESULT },
  ),
  ...does(
    "g_async_queue_push g_async_queue_push_unlocked g_async_queue_push_front g_async_queue_push_front_unlocked",
    { kind: "keep", value: 2 },
    { kind: "post" },
  ),
  g_async_queue_pop: [{ kind: "take" }, { kind: "fetch" }],
  ...does("g_async_queue_try_pop g_async_queue_timeout_pop g_async_queue_try_pop_unlocked", { kind: "fetch" }),
};
