/**
 * Linux kernel modules. A call that only a signal can end is taken to succeed, as `pthread_mutex_lock` is. Names that
 * begin with an underscore are what the real headers turn the documented ones into.
 */
import { does, type Platform, RESULT, type Step, type Steps } from "../steps";

const TRY = { success: 1, failure: 0 };
const ETIME = 62;
const RTNL = "rtnl_mutex";

/** Such as `spin_lock_bh` and `_raw_spin_lock_bh`, for each ending. */
function spellings(stems: string, endings: string[]): string {
  return stems
    .split(" ")
    .flatMap((stem) => endings.map((ending) => stem + ending))
    .join(" ");
}

function guardEnds(kinds: string): string {
  return kinds.replace(/\w+/g, "class_$&_destructor");
}

const SPIN_LOCKS = "spin_lock raw_spin_lock _raw_spin_lock write_lock _raw_write_lock";
const READ_LOCKS = "read_lock _raw_read_lock";
const MASKING = ["_irq", "_irqsave", "_bh"];

const locks: Steps = {
  ...does(
    `mutex_init __mutex_init spin_lock_init raw_spin_lock_init __raw_spin_lock_init rwlock_init __rwlock_init init_rwsem
    __init_rwsem`,
    { kind: "init-lock" },
  ),
  mutex_destroy: [{ kind: "destroy" }],
  ...does(
    spellings("mutex_lock mutex_lock_interruptible mutex_lock_killable mutex_lock_io down_write down_write_killable", [
      "",
      "_nested",
    ]),
    {
      kind: "lock",
    },
  ),
  ...does(spellings(SPIN_LOCKS, ["", "_nested"]), { kind: "lock" }),
  ...does(spellings(SPIN_LOCKS, MASKING), { kind: "lock", masksInterrupts: true }),
  ...does(`${READ_LOCKS} down_read down_read_nested down_read_interruptible down_read_killable`, { kind: "read-lock" }),
  ...does(spellings(READ_LOCKS, MASKING), { kind: "read-lock", masksInterrupts: true }),
  ...does(
    "mutex_trylock spin_trylock spin_trylock_bh spin_trylock_irq _raw_spin_trylock write_trylock down_write_trylock",
    {
      kind: "lock",
      ...TRY,
    },
  ),
  ...does("read_trylock down_read_trylock", { kind: "read-lock", ...TRY }),
  ...does("mutex_unlock up_read up_write", { kind: "unlock" }),
  ...does(spellings(`${SPIN_LOCKS} ${READ_LOCKS}`.replaceAll("_lock", "_unlock"), ["", "_irq", "_irqrestore", "_bh"]), {
    kind: "unlock",
  }),
  downgrade_write: [{ kind: "unlock" }, { kind: "read-lock" }],
  spinlock_check: [{ kind: "return", value: 1 }],
  // What ends a `guard`: in the fallback header, and in the real ones, where it first tests for a lock.
  ...does(`__release_guard ${guardEnds("mutex rwsem_read rwsem_write")}`, { kind: "unlock", lock: { argument: 1 } }),
  ...does(guardEnds(spellings("spinlock raw_spinlock read_lock write_lock", ["", ...MASKING])), {
    kind: "unlock",
    lock: { argument: 1, member: "lock" },
  }),

  ...does("rtnl_lock rtnl_lock_killable", { kind: "lock", lock: RTNL }),
  rtnl_trylock: [{ kind: "lock", lock: RTNL, ...TRY }],
  rtnl_unlock: [{ kind: "unlock", lock: RTNL }],
  ...does("lock_sock lock_sock_nested", { kind: "lock" }),
  release_sock: [{ kind: "unlock" }],
};

const signals: Steps = {
  sema_init: [{ kind: "init-semaphore", count: 2 }],
  init_completion: [{ kind: "init-semaphore" }],
  ...does(
    `down down_interruptible down_killable wait_for_completion wait_for_completion_io wait_for_completion_interruptible
    wait_for_completion_killable`,
    { kind: "take" },
  ),
  // Unlike the other attempts, this one gives 0 for success.
  down_trylock: [{ kind: "take", failure: 1 }],
  down_timeout: [{ kind: "take", timeout: 2, failure: -ETIME }],
  try_wait_for_completion: [{ kind: "take", ...TRY }],
  // On success these give the time that is left, of which only the sign matters.
  ...does(
    spellings("wait_for_completion", ["_timeout", "_io_timeout", "_interruptible_timeout", "_killable_timeout"]),
    {
      kind: "take",
      timeout: 2,
      ...TRY,
    },
  ),
  ...does("up complete", { kind: "post" }),
  complete_all: [{ kind: "post", latches: true }],
};

/** The kernel never runs one work item, timer or tasklet on two processors at once. */
const serially = { kind: "set-callback", argument: 1, serial: true } as const;
const member = (name: string): Step["routine"] => ({ argument: 1, member: name });
const handlerAt = (routine: number, argument: number): Step => ({
  kind: "submit-task",
  routine,
  arguments: [{ constant: 0 }, argument],
  interrupt: true,
});
const threadedAt = (routine: number, argument: number): Step => ({
  ...handlerAt(routine, argument),
  interrupt: undefined,
  serial: true,
});

const callbacks: Steps = {
  ...does("kthread_run kthread_create kthread_create_on_node", {
    kind: "create-thread",
    routine: 1,
    argument: 2,
    handle: RESULT,
  }),
  kthread_stop: [{ kind: "join-thread", success: "unknown" }],
  ...does("INIT_WORK INIT_DELAYED_WORK timer_setup init_timer_key tasklet_setup hrtimer_setup", {
    ...serially,
    routine: 2,
  }),
  tasklet_init: [{ ...serially, routine: 2, argument: 3 }],
  ...does(
    "schedule_work schedule_delayed_work mod_timer add_timer tasklet_schedule tasklet_hi_schedule hrtimer_start",
    {
      kind: "start-callback",
    },
  ),
  ...does("queue_work queue_delayed_work mod_delayed_work", { kind: "start-callback", object: 2 }),
  call_rcu: [{ kind: "submit-task", routine: 2, argument: 1 }],

  request_irq: [handlerAt(2, 5)],
  devm_request_irq: [handlerAt(3, 6)],
  request_threaded_irq: [handlerAt(2, 6), threadedAt(3, 6)],
  devm_request_threaded_irq: [handlerAt(3, 7), threadedAt(4, 7)],

  misc_register: [{ kind: "register-table" }],
  cdev_init: [{ kind: "register-table", object: 2 }],
  register_chrdev: [{ kind: "register-table", object: 3 }],
  ...does("proc_create proc_create_data", { kind: "register-table", object: 4 }),
  debugfs_create_file: [{ kind: "register-table", object: 5 }],
};

const memory: Steps = {
  ...does("kmalloc kvmalloc vmalloc kmalloc_noprof", { kind: "allocate" }),
  ...does("kzalloc kvzalloc vzalloc kzalloc_noprof", { kind: "allocate", zeroed: true }),
  kmalloc_array: [{ kind: "allocate", count: 1, size: 2 }],
  kcalloc: [{ kind: "allocate", count: 1, size: 2, zeroed: true }],
  devm_kzalloc: [{ kind: "allocate", size: 2, zeroed: true }],
  ...does("kmem_cache_alloc kmem_cache_zalloc", { kind: "allocate", makes: "block" }),
  ...does("kfree kvfree vfree kfree_sensitive", { kind: "deallocate" }),
  kmem_cache_free: [{ kind: "deallocate", pointer: 2 }],
  copy_from_user: [{ kind: "access", writes: [1], size: 3 }],
  copy_to_user: [{ kind: "access", reads: [2], size: 3 }],
  panic: [{ kind: "exit-process" }],
};

export const linux: Platform = {
  name: "linux",
  functions: { ...locks, ...signals, ...callbacks, ...memory },
  objects: {
    "struct semaphore": [{ kind: "init-semaphore", count: member("count") }],
    "struct completion": [{ kind: "init-semaphore" }],
    "struct work_struct": [{ ...serially, routine: member("func") }],
    "struct delayed_work": [{ ...serially, routine: member("func") }],
    "struct timer_list": [{ ...serially, routine: member("function") }],
    "struct hrtimer": [{ ...serially, routine: member("function") }],
    "struct tasklet_struct": [{ ...serially, routine: member("callback") }],
  },
  // The real `module_init` makes the first an alias, and the second return the routine.
  main: ["init_module", "__inittest"],
};
