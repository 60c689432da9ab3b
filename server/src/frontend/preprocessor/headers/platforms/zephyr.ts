import { constants, each, functions, includes, opaqueStruct } from "../notation";
import { type Fallback, IS_ENABLED } from "./fallback";

const ORDER = "__ATOMIC_SEQ_CST";

const TOOLS = `
${includes("stddef stdint stdbool stdarg errno limits sys/types")}
${each("8 16 32 64", (bits) => `typedef uint${bits}_t u${bits}_t; typedef int${bits}_t s${bits}_t;`)}
#define ARG_UNUSED(name) ((void)(name))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define BIT(number) (1UL << (number))
#define CONTAINER_OF(address, type, member) ((type *)((char *)(address) - offsetof(type, member)))
${each("packed unused used weak deprecated", (name) => `#define __${name} __attribute__((__${name}__))`)}
#define __aligned(bytes) __attribute__((__aligned__(bytes)))
#define __syscall
#define __subsystem
#define __noinit
#define __fallthrough
#define FUNC_NORETURN __attribute__((__noreturn__))
${each("BUILD_ASSERT LOG_MODULE_REGISTER LOG_MODULE_DECLARE", (name) => `#define ${name}(...)`)}
${each("__ASSERT __ASSERT_NO_MSG", (name) => `#define ${name}(...) ((void)0)`)}
${IS_ENABLED}
#define STRINGIFY(text) #text
#define __DEBRACKET(...) __VA_ARGS__
#define __choose_0(yes, no) __DEBRACKET no
#define __choose_1(yes, no) __DEBRACKET yes
#define __choose_now(truth, yes, no) __choose_##truth(yes, no)
#define __choose(truth, yes, no) __choose_now(truth, yes, no)
#define COND_CODE_1(option, yes, no) __choose(IS_ENABLED(option), yes, no)
#define IF_ENABLED(option, code) COND_CODE_1(option, code, ())
struct device { const char *name; const void *config, *api; void *state, *data; int (*init)(const struct device *); };
typedef struct _snode { struct _snode *next; } sys_snode_t;
typedef struct { sys_snode_t *head, *tail; } sys_slist_t;
#define SYS_SLIST_FOR_EACH_CONTAINER(list, item, member) \\
  for (sys_snode_t *__node = (list)->head; __node && ((item) = CONTAINER_OF(__node, __typeof__(*(item)), member)); __node = __node->next)
#define SYS_SLIST_FOR_EACH_CONTAINER_SAFE(list, item, next, member) SYS_SLIST_FOR_EACH_CONTAINER(list, item, member)
#define STRUCT_SECTION_ITERABLE(type, name) struct type name
#define STRUCT_SECTION_FOREACH(type, item) for (struct type *item; (item = (struct type *)__next_in_section());)`;

const ATOMICS = `
typedef long atomic_t, atomic_val_t;
typedef void *atomic_ptr_t;
#define ATOMIC_INIT(value) (value)
#define ATOMIC_DEFINE(name, bits) atomic_t name[((bits) + 63) / 64]
${each("add sub or xor and nand", (name) => `#define atomic_${name}(target, value) __atomic_fetch_${name}(target, value, ${ORDER})`)}
#define atomic_inc(target) atomic_add(target, 1)
#define atomic_dec(target) atomic_sub(target, 1)
${each(
  "atomic atomic_ptr",
  (name) => `#define ${name}_get(target) __atomic_load_n(target, ${ORDER})
#define ${name}_set(target, value) __atomic_exchange_n(target, value, ${ORDER})
#define ${name}_clear(target) ${name}_set(target, 0)
#define ${name}_cas(target, old, value) __sync_bool_compare_and_swap(target, old, value)`,
)}
#define atomic_test_bit(target, bit) (atomic_get(target) >> (bit) & 1)
#define atomic_set_bit(target, bit) atomic_or(target, BIT(bit))
#define atomic_clear_bit(target, bit) atomic_and(target, ~BIT(bit))
#define atomic_test_and_set_bit(target, bit) (atomic_set_bit(target, bit) >> (bit) & 1)
#define atomic_test_and_clear_bit(target, bit) (atomic_clear_bit(target, bit) >> (bit) & 1)`;

const KERNEL = `
typedef int64_t k_timeout_t;
${constants("K_NO_WAIT=0 K_FOREVER=(-1)")}
${each("TICKS USEC MSEC SECONDS MINUTES HOURS", (unit) => `#define K_${unit}(amount) ((k_timeout_t)(amount))`)}
${each("k_mutex k_condvar k_spinlock k_thread k_work_q k_work_sync k_msgq k_queue k_fifo k_lifo k_event k_mem_slab", opaqueStruct)}
typedef struct k_thread *k_tid_t;
typedef int k_spinlock_key_t;
typedef char k_thread_stack_t;
typedef void (*k_thread_entry_t)(void *, void *, void *);
struct k_sem { unsigned count, limit; };
struct k_work { void (*handler)(struct k_work *); };
struct k_work_delayable { struct k_work work; };
struct k_delayed_work { struct k_work work; };
struct k_timer { void (*expiry_fn)(struct k_timer *), (*stop_fn)(struct k_timer *); void *user_data; };
struct _static_thread_data { k_thread_entry_t init_entry; void *init_p1, *init_p2, *init_p3; };
${each("mutex condvar msgq queue fifo lifo event mem_slab", (name) => `#define K_${name.toUpperCase()}_DEFINE(name, ...) struct k_${name} name`)}
#define K_SEM_DEFINE(name, initial, most) struct k_sem name = {initial, most}
#define K_WORK_DEFINE(name, routine) struct k_work name = {routine}
#define K_WORK_DELAYABLE_DEFINE(name, routine) struct k_work_delayable name = {{routine}}
#define K_TIMER_DEFINE(name, expiry, stop) struct k_timer name = {expiry, stop}
${each("THREAD KERNEL", (name) => `#define K_${name}_STACK_DEFINE(name, size) k_thread_stack_t name[1024]\n#define K_${name}_STACK_MEMBER K_${name}_STACK_DEFINE`)}
#define K_THREAD_DEFINE(name, size, entry, p1, p2, p3, ...) \\
  struct _static_thread_data _k_thread_data_##name = {(k_thread_entry_t)entry, (void *)p1, (void *)p2, (void *)p3}; \\
  extern const k_tid_t name
#define K_SPINLOCK(lock) for (int __once = (k_spin_lock(lock), 1); __once; k_spin_unlock(lock, 0), __once = 0)
#define k_work_delayable_from_work(item) CONTAINER_OF(item, struct k_work_delayable, work)
${functions("void *()", "k_malloc k_calloc k_fifo_get k_lifo_get k_queue_get k_timer_user_data_get")}`;

/** Without a devicetree, each driver is taken to have one device. */
const DEVICES = `
struct init_entry { int (*init)(); };
#define SYS_INIT(routine, ...) static const struct init_entry __init_##routine = {routine}
static const struct device __device;
#define DEVICE_DT_INST_GET(instance) (&__device)
#define DEVICE_DT_INST_DEFINE(instance, routine, power, own_data, own_config, level, priority, own_api, ...) \\
  static const struct device __device = {.config = own_config, .api = own_api, .data = own_data, .init = routine};
#define DT_INST_FOREACH_STATUS_OKAY(define) define(0)
#define DT_HAS_COMPAT_STATUS_OKAY(compatible) 1
#define DEVICE_API(class, name) const struct class##_driver_api name`;

export const ZEPHYR: Fallback = {
  name: "zephyr",
  headers:
    /^(zephyr|zephyr\/(zephyr|kernel|spinlock|irq|init|device|types|toolchain|logging\/log|sys\/(atomic|util|printk|slist|__assert)))\.h$/,
  relatives: { headers: /^zephyr\// },
  text: TOOLS + ATOMICS + KERNEL + DEVICES,
};
