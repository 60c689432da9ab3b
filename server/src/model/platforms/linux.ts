/**
 * Linux kernel modules. A call that only a signal can end is taken to succeed, as `pthread_mutex_lock` is. Names that
 * begin with an underscore are what the real headers turn the documented ones into.
 */
import {
  does,
  type HandlerRule,
  type LockTraits,
  type Platform,
  RESULT,
  type Role,
  type Step,
  type Steps,
} from "../steps";

const TRY = { success: 1, failure: 0 };
const ETIME = 62;
const GFP_KERNEL = 0xcc0;
const RTNL = "rtnl_mutex";

const MUTEX: Step = { kind: "lock", title: "mutex" };
const RWSEM: Step = { kind: "lock", title: "read-write semaphore" };
const SPINLOCK: Step = { kind: "lock", spins: true, title: "spinlock" };
const RCU = { defersFrees: true };
const SLEEP: Step = { kind: "sleep" };
const STOP: Step = { kind: "stop-callback" };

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
const NESTING = ["", "_nested"];

function spinning(stems: string, step: Step): Steps {
  return {
    ...does(spellings(stems, NESTING), step),
    ...does(spellings(stems, ["_irq", "_irqsave"]), { ...step, masksInterrupts: true }),
    ...does(spellings(stems, ["_bh"]), { ...step, masksInterrupts: "soft" }),
  };
}

const locks: Steps = {
  ...does(
    `mutex_init __mutex_init spin_lock_init raw_spin_lock_init __raw_spin_lock_init rwlock_init __rwlock_init init_rwsem
    __init_rwsem`,
    { kind: "init-lock" },
  ),
  mutex_destroy: [{ kind: "destroy" }],
  ...does(spellings("mutex_lock mutex_lock_interruptible mutex_lock_killable mutex_lock_io", NESTING), MUTEX),
  mutex_trylock: [{ ...MUTEX, ...TRY }],
  ...does(spellings("down_write down_write_killable", NESTING), RWSEM),
  ...does("down_read down_read_nested down_read_interruptible down_read_killable", { ...RWSEM, kind: "read-lock" }),
  down_write_trylock: [{ ...RWSEM, ...TRY }],
  down_read_trylock: [{ ...RWSEM, kind: "read-lock", ...TRY }],
  ...spinning(SPIN_LOCKS, SPINLOCK),
  ...spinning(READ_LOCKS, { ...SPINLOCK, kind: "read-lock" }),
  ...spinning(SPIN_LOCKS.replaceAll("_lock", "_trylock"), { ...SPINLOCK, ...TRY }),
  read_trylock: [{ ...SPINLOCK, kind: "read-lock", ...TRY }],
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

/** These hold for one processor, so they keep nobody out, as a lock that is only ever taken for reading does not. */
function section(lock: string, begins: string, ends: string, traits: LockTraits = {}): Steps {
  return {
    ...does(begins, { kind: "read-lock", lock, spins: true, ...traits }),
    ...does(ends, { kind: "unlock", lock }),
  };
}

const contexts: Steps = {
  ...section(
    "the RCU read section",
    "rcu_read_lock __rcu_read_lock",
    "rcu_read_unlock __rcu_read_unlock __release_rcu",
    RCU,
  ),
  ...section("the RCU-bh read section", "rcu_read_lock_bh", "rcu_read_unlock_bh", { ...RCU, masksInterrupts: "soft" }),
  ...section("the interrupt mask", "local_irq_disable local_irq_save", "local_irq_enable local_irq_restore", {
    masksInterrupts: true,
  }),
  ...section("the soft-interrupt mask", "local_bh_disable", "local_bh_enable", { masksInterrupts: "soft" }),
  ...section("the preemption lock", "preempt_disable", "preempt_enable"),
  ...does("lockdep_assert_held lockdep_assert_held_write lockdep_assert_held_read assert_spin_locked", {
    kind: "assert-held",
  }),
  ASSERT_RTNL: [{ kind: "assert-held", lock: RTNL }],
  ...does("in_interrupt in_atomic in_irq in_hardirq in_softirq in_task irqs_disabled", { kind: "test-context" }),
  ...does(
    `msleep msleep_interruptible ssleep usleep_range schedule schedule_timeout schedule_timeout_interruptible
    schedule_timeout_uninterruptible might_sleep cond_resched synchronize_rcu synchronize_net rcu_barrier
    synchronize_irq flush_workqueue destroy_workqueue usb_control_msg usb_bulk_msg usb_interrupt_msg usb_kill_urb`,
    SLEEP,
  ),
};

/** The kernel never runs one work item, timer, tasklet or handler on two processors at once. */
const serially = { kind: "set-callback", argument: 1, serial: true } as const;
const asWork = { ...serially, title: "work item" };
const asTimer = { ...serially, interrupt: "soft", title: "timer callback" } as const;
const asTasklet = { ...asTimer, title: "tasklet" };
const asCompletion = { ...asTimer, kind: "submit-task", title: "URB completion" } as const;
const member = (name: string): Step["routine"] => ({ argument: 1, member: name });

/** A handler belongs to its last argument, by which `free_irq` finds it. */
const handlerAt = (routine: number, object: number): Step[] => [
  { ...serially, object, routine, arguments: [{ constant: 0 }, object], interrupt: true, title: "interrupt handler" },
];
const threadedAt = (routine: number, object: number): Step[] => [
  ...handlerAt(routine, object),
  { ...handlerAt(routine + 1, object)[0], interrupt: false, title: "interrupt thread" },
];
const fileOperations = (object: number): Step => ({ kind: "register-table", object, title: "file operation" });

const callbacks: Steps = {
  ...does("kthread_run kthread_create kthread_create_on_node", {
    kind: "create-thread",
    routine: 1,
    argument: 2,
    handle: RESULT,
    title: "kernel thread",
  }),
  wake_up_process: [{ kind: "resume-thread" }],
  kthread_stop: [{ kind: "join-thread", success: "unknown" }],
  ...does("INIT_WORK INIT_DELAYED_WORK", { ...asWork, routine: 2 }),
  ...does("timer_setup init_timer_key hrtimer_setup", { ...asTimer, routine: 2 }),
  setup_timer: [{ ...asTimer, routine: 2, argument: 3 }],
  tasklet_setup: [{ ...asTasklet, routine: 2 }],
  tasklet_init: [{ ...asTasklet, routine: 2, argument: 3 }],
  ...does(
    "schedule_work schedule_delayed_work mod_timer add_timer tasklet_schedule tasklet_hi_schedule hrtimer_start",
    {
      kind: "start-callback",
    },
  ),
  ...does("queue_work queue_delayed_work mod_delayed_work schedule_work_on schedule_delayed_work_on", {
    kind: "start-callback",
    object: 2,
  }),
  ...does("queue_work_on queue_delayed_work_on mod_delayed_work_on", { kind: "start-callback", object: 3 }),
  ...does(
    `cancel_work_sync cancel_delayed_work_sync disable_work_sync disable_delayed_work_sync flush_work flush_delayed_work
    tasklet_kill`,
    SLEEP,
    STOP,
  ),
  ...does("del_timer_sync timer_delete_sync timer_shutdown_sync hrtimer_cancel tasklet_disable", STOP),
  call_rcu: [{ kind: "submit-task", routine: 2, argument: 1, interrupt: "soft", owning: true, title: "RCU callback" }],
  can_rx_register: [
    { kind: "submit-task", routine: 5, arguments: [{ constant: 0 }, 6], interrupt: "soft", title: "receive handler" },
  ],

  ...does("usb_fill_bulk_urb usb_fill_int_urb", { ...asCompletion, routine: 6 }),
  usb_fill_control_urb: [{ ...asCompletion, routine: 7 }],
  can_rx_unregister: [{ kind: "opaque" }],

  request_irq: handlerAt(2, 5),
  devm_request_irq: handlerAt(3, 6),
  request_threaded_irq: threadedAt(2, 6),
  devm_request_threaded_irq: threadedAt(3, 7),
  pci_request_irq: threadedAt(3, 5),
  pci_free_irq: [SLEEP, { ...STOP, object: 3 }],
  free_irq: [SLEEP, { ...STOP, object: 2 }],
  devm_free_irq: [SLEEP, { ...STOP, object: 3 }],

  misc_register: [fileOperations(1)],
  cdev_init: [fileOperations(2)],
  register_chrdev: [fileOperations(3)],
  ...does("proc_create proc_create_data", fileOperations(4)),
  debugfs_create_file: [fileOperations(5)],
};

const ACCESSORS = `dev_*_drvdata platform_*_drvdata pci_*_drvdata hid_*_drvdata input_*_drvdata video_*_drvdata
  spi_*_drvdata usb_*_intfdata i2c_*_clientdata`;

/** Devices are not told apart, so a getter gives whatever any setter of its kind was given. */
const driverData: Steps = Object.fromEntries(
  ACCESSORS.split(/\s+/).flatMap((pattern) => {
    const object = `${pattern.replace("*", "get")}()`;
    return [
      [pattern.replace("*", "set"), [{ kind: "keep", object, value: 2 }]],
      [pattern.replace("*", "get"), [{ kind: "fetch", object }]],
    ];
  }),
);

function operations(table: string, members: string, role: Role): HandlerRule[] {
  return members.split(" ").map((name) => ({ member: `${table}.${name}`, ...role }));
}

/** The driver core calls these under the lock of their device. */
const OWNING = { owning: true, holding: "the device's lock", title: "driver callback" };

const tables: HandlerRule[] = [
  ...operations(
    "*_driver",
    "probe probe_new remove remove_new disconnect shutdown suspend resume reset_resume",
    OWNING,
  ),
  ...operations("dev_pm_ops", "suspend resume freeze thaw poweroff restore", OWNING),
  ...operations("module", "exit", { ...OWNING, title: "exit function" }),
  ...operations("net_device_ops", "ndo_open ndo_stop ndo_change_mtu ndo_set_mac_address ndo_set_features", {
    holding: RTNL,
    title: "network operation",
  }),
  ...operations("net_device_ops", "ndo_start_xmit", { serial: true, interrupt: "soft", title: "network operation" }),
  ...operations("ethtool_ops", "*", { holding: RTNL, title: "ethtool operation" }),
];

/** With these flags an allocation may wait for memory. */
const sleepsWith = (argument: number): Step => ({ ...SLEEP, when: { argument, equals: GFP_KERNEL } });

const memory: Steps = {
  ...does("kmalloc kvmalloc kmalloc_noprof", sleepsWith(2), { kind: "allocate" }),
  ...does("kzalloc kvzalloc kzalloc_noprof", sleepsWith(2), { kind: "allocate", zeroed: true }),
  vmalloc: [SLEEP, { kind: "allocate" }],
  vzalloc: [SLEEP, { kind: "allocate", zeroed: true }],
  kmalloc_array: [sleepsWith(3), { kind: "allocate", count: 1, size: 2 }],
  kcalloc: [sleepsWith(3), { kind: "allocate", count: 1, size: 2, zeroed: true }],
  devm_kzalloc: [sleepsWith(3), { kind: "allocate", size: 2, zeroed: true }],
  ...does("kmem_cache_alloc kmem_cache_zalloc", sleepsWith(2), { kind: "allocate", makes: "block" }),
  ...does("kstrdup usb_alloc_urb usb_submit_urb alloc_skb", sleepsWith(2)),
  ...does("kfree kvfree vfree kfree_sensitive", { kind: "deallocate" }),
  kmem_cache_free: [{ kind: "deallocate", pointer: 2 }],
  copy_from_user: [SLEEP, { kind: "access", writes: [1], size: 3, success: "unknown" }],
  copy_to_user: [SLEEP, { kind: "access", reads: [2], size: 3, success: "unknown" }],
  panic: [{ kind: "exit-process" }],
};

export const linux: Platform = {
  name: "linux",
  functions: { ...locks, ...signals, ...contexts, ...callbacks, ...driverData, ...memory },
  objects: {
    "struct semaphore": [{ kind: "init-semaphore", count: member("count") }],
    "struct completion": [{ kind: "init-semaphore" }],
    "struct work_struct": [{ ...asWork, routine: member("func") }],
    "struct delayed_work": [{ ...asWork, routine: member("func") }],
    "struct timer_list": [{ ...asTimer, routine: member("function") }],
    "struct hrtimer": [{ ...asTimer, routine: member("function") }],
    "struct tasklet_struct": [{ ...asTasklet, routine: member("callback") }],
  },
  handlers: tables,
  firmware: true,
  // The real `module_init` makes the first an alias, and the second return the routine.
  main: ["init_module", "__inittest"],
};
