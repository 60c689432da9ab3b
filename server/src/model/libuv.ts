/** libuv: its threads and locks, its work queue, and the callbacks of handles and requests. */
import type { Callback, Row } from "./operations";
import { each, type Rows } from "./signature";
import type { Steps } from "./steps";
import { acquire, destroy, release, rowsOf, wait } from "./threads";

const UV_EAGAIN = -11;
const UV_EBUSY = -16;
const UV_ETIMEDOUT = -110;

const threads = rowsOf({
  uv_mutex_init: { kind: "init-lock", lock: 0 },
  uv_mutex_init_recursive: { kind: "init-lock", lock: 0, lockKind: "recursive" },
  uv_mutex_lock: acquire("exclusive", "forever"),
  uv_mutex_trylock: acquire("exclusive", "never", UV_EBUSY),
  uv_mutex_unlock: release,
  uv_mutex_destroy: destroy,
  uv_rwlock_init: { kind: "init-lock", lock: 0 },
  uv_rwlock_rdlock: acquire("shared", "forever"),
  uv_rwlock_tryrdlock: acquire("shared", "never", UV_EBUSY),
  uv_rwlock_wrlock: acquire("exclusive", "forever"),
  uv_rwlock_trywrlock: acquire("exclusive", "never", UV_EBUSY),
  uv_rwlock_rdunlock: release,
  uv_rwlock_wrunlock: release,
  uv_rwlock_destroy: destroy,
  uv_cond_init: { kind: "init-condition", condition: 0 },
  uv_cond_wait: wait("forever"),
  uv_cond_timedwait: wait("timed", UV_ETIMEDOUT),
  uv_cond_signal: { kind: "signal", condition: 0, all: false },
  uv_cond_broadcast: { kind: "signal", condition: 0, all: true },
  uv_cond_destroy: destroy,
  uv_sem_init: { kind: "init-semaphore", semaphore: 0, count: 1 },
  uv_sem_wait: { kind: "take", semaphore: 0, patience: "forever" },
  uv_sem_trywait: { kind: "take", semaphore: 0, patience: "never", failure: UV_EAGAIN },
  uv_sem_post: { kind: "post", semaphore: 0 },
  uv_sem_destroy: destroy,
  uv_barrier_init: { kind: "init-barrier", barrier: 0, count: 1 },
  uv_barrier_wait: { kind: "arrive", barrier: 0, serial: 1 },
  uv_barrier_destroy: destroy,
  uv_thread_create: { kind: "create", handle: 0, routine: 1, argument: 2 },
  uv_thread_create_ex: { kind: "create", handle: 0, routine: 2, argument: 3 },
  uv_thread_join: { kind: "join", handle: 0, byAddress: true, patience: "forever" },
  uv_thread_self: { kind: "self" },
  uv_once: { kind: "once", control: 0, routine: 1 },
  uv_key_get: { kind: "get-specific", key: 0 },
  uv_key_set: { kind: "set-specific", key: 0, value: 1 },
});

/** A callback that receives argument 0, and runs on the loop of the handle that `source` names. */
function ofHandle(routine: number, source = 0): Callback {
  return { routine, runs: "loop", passes: [0], source };
}

/** A call that takes the loop, then a request that its callback receives. */
function request(routine: number): Row {
  return { callbacks: [{ routine, runs: "loop", passes: [1], loop: 0 }] };
}

const attachesHandle: Row = { attaches: { source: 1, loop: 0 } };

export const libuvRows: Rows = {
  ...threads,
  uv_run: { runsLoop: 0 },
  uv_queue_work: {
    callbacks: [
      { routine: 2, runs: "task", passes: [1] },
      { routine: 3, runs: "loop", passes: [1], loop: 0, after: "task" },
    ],
  },
  uv_walk: { callbacks: [{ routine: 1, runs: "now", passes: [null, 2] }] },

  ...each(
    `uv_timer_init uv_idle_init uv_prepare_init uv_check_init uv_signal_init uv_poll_init uv_poll_init_socket
    uv_tcp_init uv_tcp_init_ex uv_udp_init uv_udp_init_ex uv_pipe_init uv_tty_init uv_fs_event_init uv_fs_poll_init`,
    attachesHandle,
  ),
  uv_async_init: { ...attachesHandle, callbacks: [{ routine: 2, runs: "loop", passes: [1], loop: 0, after: 1 }] },
  uv_async_send: { message: { end: "send", channel: 0 } },
  uv_spawn: attachesHandle,
  ...each(
    `uv_timer_start uv_idle_start uv_prepare_start uv_check_start uv_signal_start uv_signal_start_oneshot
    uv_fs_event_start uv_fs_poll_start uv_close`,
    { callbacks: [ofHandle(1)] },
  ),
  ...each("uv_poll_start uv_listen", { callbacks: [ofHandle(2)] }),
  ...each("uv_read_start uv_udp_recv_start", { callbacks: [ofHandle(1), ofHandle(2)] }),

  uv_shutdown: { callbacks: [ofHandle(2, 1)] },
  ...each("uv_tcp_connect uv_pipe_connect", { callbacks: [ofHandle(3, 1)] }),
  uv_write: { callbacks: [ofHandle(4, 1)], io: true },
  ...each("uv_write2 uv_udp_send", { callbacks: [ofHandle(5, 1)], io: true }),

  ...each("uv_getaddrinfo uv_getnameinfo", request(2)),
  ...each(
    `uv_fs_close uv_fs_unlink uv_fs_rmdir uv_fs_stat uv_fs_lstat uv_fs_fstat uv_fs_statfs uv_fs_fsync uv_fs_fdatasync
    uv_fs_mkdtemp uv_fs_mkstemp uv_fs_opendir uv_fs_readdir uv_fs_closedir uv_fs_readlink uv_fs_realpath`,
    request(3),
  ),
  ...each("uv_fs_mkdir uv_fs_scandir uv_fs_rename uv_fs_link uv_fs_access uv_fs_ftruncate", request(4)),
  ...each("uv_fs_chmod uv_fs_fchmod", request(4)),
  ...each(
    "uv_fs_open uv_fs_copyfile uv_fs_symlink uv_fs_chown uv_fs_fchown uv_fs_utime uv_fs_futime uv_random",
    request(5),
  ),
  ...each("uv_fs_read uv_fs_write uv_fs_sendfile", request(6)),
};

export const libuvSteps: Steps = {
  uv_default_loop: [{ kind: "return", value: "the default loop" }],
};
