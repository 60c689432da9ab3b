/** GLib: threads, locks, thread pools and the sources of the default main context. */
import { calls } from "./callbacks";
import type { Operation, Row } from "./operations";
import { each, type Rows } from "./signature";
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
});

export const glibRows: Rows = {
  ...threads,
  g_mutex_trylock: attempt(acquire("exclusive", "never", FALSE)),
  g_rec_mutex_trylock: attempt({ ...acquire("exclusive", "never", FALSE), recursive: true }),
  g_rw_lock_reader_trylock: attempt(acquire("shared", "never", FALSE)),
  g_rw_lock_writer_trylock: attempt(acquire("exclusive", "never", FALSE)),
  g_cond_wait_until: attempt(wait("timed", FALSE)),

  ...each("g_thread_pool_new g_thread_pool_new_full", calls("pool", 0, [null, 1])),
  g_thread_pool_push: { submits: { pool: 0, argument: 1 } },

  ...each("g_idle_add g_idle_add_once", calls("loop", 0, [1])),
  ...each(
    "g_idle_add_full g_timeout_add g_timeout_add_once g_timeout_add_seconds g_unix_signal_add",
    calls("loop", 1, [2]),
  ),
  ...each("g_timeout_add_full g_timeout_add_seconds_full", calls("loop", 2, [3])),
  g_io_add_watch: calls("loop", 2, [0, null, 3]),
  g_unix_fd_add: calls("loop", 2, [null, null, 3]),
  g_child_watch_add: calls("loop", 1, [null, null, 2]),
  // Nearly every loop runs the default context, which is where all the sources above go.
  ...each("g_main_loop_run g_main_context_iteration g_application_run gtk_main", { runsLoop: null }),

  ...each("g_list_foreach g_slist_foreach g_queue_foreach g_ptr_array_foreach", calls("now", 1, [null, 2])),
  g_hash_table_foreach: calls("now", 1, [null, null, 2]),
};
