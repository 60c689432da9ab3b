/** Zephyr's kernel. Its mutexes are recursive, and its timers expire in the clock's interrupt. */
import { does, type Platform, type Step, type Steps } from "../steps";
import { CRITICAL_SECTION, currentTask, HANDLER, lockScheduler, maskInterrupts, SCHEDULER } from "./cortex-m";

/** -EAGAIN, and -EBUSY when the call may not wait. */
const FAILURES = { failure: -11, busy: -16 };
const NO_MESSAGE = -42;

/** All work is taken to run on one queue, so races between the items of two queues are missed. */
const asWork = { kind: "set-callback", argument: 1, holding: "the work queue", title: "work item" } as const;
const asExpiry = { kind: "set-callback", argument: 1, ...HANDLER, title: "timer handler" } as const;
const SPINLOCK = { kind: "lock", masksInterrupts: true, stopsTasks: true, spins: true, title: "spinlock" } as const;
const THREAD = { kind: "create-thread", title: "thread" } as const;
const INIT = { owning: true, holding: "the start-up", title: "init function" };
const member = (name: string): Step["routine"] => ({ argument: 1, member: name });

const threads: Steps = {
  k_thread_create: [{ ...THREAD, handle: 1, routine: 4, arguments: [5, 6, 7], success: "unknown" }],
  k_thread_start: [{ kind: "resume-thread" }],
  k_thread_join: [{ kind: "join-thread", handle: { argument: 1 }, timeout: 2, ...FAILURES }],
  ...does("irq_lock arch_irq_lock z_smp_global_lock", maskInterrupts),
  ...does("irq_unlock arch_irq_unlock z_smp_global_unlock", { kind: "unlock", lock: CRITICAL_SECTION }),
  k_sched_lock: [lockScheduler],
  k_sched_unlock: [{ kind: "unlock", lock: SCHEDULER }],
  IRQ_CONNECT: [{ kind: "submit-task", routine: 3, argument: 4, ...HANDLER }],
  ...does("gpio_init_callback uart_irq_callback_set", { kind: "submit-task", routine: 2, ...HANDLER }),
  uart_irq_callback_user_data_set: [{ kind: "submit-task", routine: 2, arguments: [1, 3], ...HANDLER }],
  k_current_get: currentTask,
  k_thread_abort: [{ kind: "join-thread", kills: true, handle: { argument: 1 } }],
  ...does("k_sleep k_msleep k_usleep", { kind: "sleep" }),
  ...does("k_is_in_isr k_can_yield", { kind: "test-context" }),
  ...does("k_panic k_fatal_halt sys_reboot", { kind: "exit-process" }),
};

const locks: Steps = {
  k_mutex_init: [{ kind: "init-lock", recursive: true }],
  k_mutex_lock: [{ kind: "lock", title: "mutex", recursive: true, timeout: 2, ...FAILURES }],
  ...does("k_mutex_unlock k_spin_unlock", { kind: "unlock" }),
  k_spin_lock: [{ ...SPINLOCK, success: "unknown" }],
  k_spin_trylock: [{ ...SPINLOCK, failure: FAILURES.busy }],
  k_condvar_init: [{ kind: "init-condition" }],
  k_condvar_wait: [{ kind: "wait", timeout: 3, failure: FAILURES.failure }],
  k_condvar_signal: [{ kind: "notify" }],
  k_condvar_broadcast: [{ kind: "notify-all", success: "unknown" }],
  k_sem_init: [{ kind: "init-semaphore", count: 2 }],
  k_sem_take: [{ kind: "take", timeout: 2, ...FAILURES }],
  k_sem_give: [{ kind: "post" }],
  ...does("k_event_post k_event_set", { kind: "post", latches: true, success: "unknown" }),
  ...does("k_event_wait k_event_wait_all", { kind: "take", timeout: 4, success: "unknown" }),
};

const queues: Steps = {
  k_msgq_put: [
    { kind: "sleep", timeout: 3 },
    { kind: "access", reads: [2] },
    { kind: "copy", from: 2, to: 1 },
    { kind: "post", success: "unknown" },
  ],
  k_msgq_get: [
    { kind: "take", timeout: 3, failure: FAILURES.failure, busy: NO_MESSAGE },
    { kind: "copy", from: 1, to: 2 },
    { kind: "access", writes: [2] },
  ],
  ...does("k_fifo_put k_lifo_put k_queue_append k_queue_prepend", { kind: "keep", value: 2 }, { kind: "post" }),
  ...does("k_fifo_get k_lifo_get k_queue_get", { kind: "take", timeout: 2 }, { kind: "fetch" }),
};

const callbacks: Steps = {
  ...does("k_work_init k_work_init_delayable k_delayed_work_init", { ...asWork, routine: 2 }),
  ...does("k_work_submit k_work_schedule k_work_reschedule k_delayed_work_submit k_timer_start", {
    kind: "start-callback",
  }),
  ...does(
    "k_work_submit_to_queue k_work_schedule_for_queue k_work_reschedule_for_queue k_delayed_work_submit_to_queue",
    {
      kind: "start-callback",
      object: 2,
    },
  ),
  ...does(
    "k_work_cancel_sync k_work_cancel_delayable_sync k_work_flush k_work_flush_delayable",
    { kind: "sleep" },
    { kind: "stop-callback" },
  ),
  k_timer_stop: [{ kind: "stop-callback" }],
  k_timer_init: [{ ...asExpiry, routine: 2 }],
  k_timer_user_data_set: [{ kind: "keep", value: 2 }],
  k_timer_user_data_get: [{ kind: "fetch" }],
};

export const zephyr: Platform = {
  name: "zephyr",
  functions: {
    ...threads,
    ...locks,
    ...queues,
    ...callbacks,
    k_malloc: [{ kind: "allocate" }],
    k_calloc: [{ kind: "allocate", count: 1, size: 2, zeroed: true }],
    k_free: [{ kind: "deallocate" }],
    k_mem_slab_alloc: [{ kind: "allocate", makes: "block", handle: 2, success: "unknown" }],
  },
  objects: {
    "struct k_sem": [{ kind: "init-semaphore", count: member("count") }],
    "struct k_work": [{ ...asWork, routine: member("handler") }],
    "struct k_work_delayable": [{ ...asWork, routine: member("handler") }],
    "struct k_timer": [{ ...asExpiry, routine: member("expiry_fn") }],
    "struct device": [
      { kind: "submit-task", routine: member("init"), argument: 1, ...INIT },
      {
        kind: "register-table",
        object: member("api"),
        argument: 1,
        holding: "the driver's API",
        title: "driver function",
      },
    ],
    "struct init_entry": [{ kind: "submit-task", routine: member("init"), ...INIT }],
    "struct _static_thread_data": [
      { ...THREAD, routine: member("init_entry"), arguments: [1, 2, 3].map((n) => member(`init_p${n}`)!) },
    ],
  },
  firmware: true,
};
