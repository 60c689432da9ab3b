import { constants, each, functions, includes, opaqueStruct } from "../notation";
import { type Fallback, IS_ENABLED } from "./fallback";

const BASICS = `
#ifndef __KERNEL__
#define __KERNEL__
#endif
${includes("stddef stdint stdbool stdarg errno limits sys/types")}
${each("8 16 32 64", (bits) => `typedef uint${bits}_t u${bits}; typedef int${bits}_t s${bits};`)}
#if !__has_include(<linux/types.h>)
${each("8 16 32 64", (bits) => `typedef u${bits} __u${bits}, __le${bits}, __be${bits}; typedef s${bits} __s${bits};`)}
#else
#include <linux/types.h>
#endif
typedef unsigned gfp_t, fmode_t, __poll_t;
typedef long long ktime_t;
typedef unsigned short umode_t;
#define loff_t long long
${each(`__user __iomem __rcu __percpu __force __init __exit __initdata __initconst __read_mostly __ro_after_init __must_check __maybe_unused __always_unused __cold ____cacheline_aligned asmlinkage noinline fallthrough`, (name) => `#define ${name}`)}
${each("__acquires __releases __must_hold __printf __counted_by", (name) => `#define ${name}(...)`)}
#define __packed __attribute__((__packed__))
#define __aligned(bytes) __attribute__((__aligned__(bytes)))
${each("EMERG ALERT CRIT ERR WARNING NOTICE INFO DEBUG CONT", (level) => `#define KERN_${level} ""`)}
${constants(`KBUILD_MODNAME="module" THIS_MODULE=((void*)0) ERESTARTSYS=512 ENOIOCTLCMD=515 ENOTSUPP=524 GFP_KERNEL=0xcc0 GFP_ATOMIC=0x820 MISC_DYNAMIC_MINOR=255`)}
#define likely(condition) (!!(condition))
#define unlikely(condition) (!!(condition))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define BIT(number) (1UL << (number))
#define container_of(address, type, member) ((type *)((char *)(address) - offsetof(type, member)))
${each("min max", (name) => `#define ${name}_t(type, a, b) ((type)${name}(a, b))`)}
#define __stringify_now(...) #__VA_ARGS__
#define __stringify(...) __stringify_now(__VA_ARGS__)
${IS_ENABLED}
void qsort();
#define sort(base, count, size, compare, swap) qsort(base, count, size, compare)
#define BUG() __builtin_trap()
#define BUG_ON(condition) ((condition) ? BUG() : (void)0)
${each("WARN WARN_ON WARN_ONCE WARN_ON_ONCE", (name) => `#define ${name}(condition, ...) (!!(condition))`)}
#define BUILD_BUG_ON(condition) ((void)0)
#define ERR_PTR(error) ((void *)(long)(error))
#define ERR_CAST(pointer) ((void *)(pointer))
#define PTR_ERR(pointer) ((long)(pointer))
${each(`MODULE_LICENSE MODULE_AUTHOR MODULE_DESCRIPTION MODULE_VERSION MODULE_ALIAS MODULE_PARM_DESC MODULE_DEVICE_TABLE MODULE_SOFTDEP MODULE_IMPORT_NS module_param module_param_named module_param_array module_param_string`, (name) => `#define ${name}(...)`)}
${each("module_init subsys_initcall device_initcall late_initcall", (name) => `#define ${name}(routine) int main(void) { return routine(); }`)}
struct module { void (*exit)(void); };
#define module_exit(routine) static const struct module __this_module = {routine};
${each("EXPORT_SYMBOL EXPORT_SYMBOL_GPL EXPORT_SYMBOL_NS EXPORT_SYMBOL_NS_GPL", (name) => `#define ${name}(symbol, ...) static const void *const __export_##symbol = &symbol`)}
#define module_driver(driver, ...) int main(void) { return driver_register(&(driver)); }
${each("platform pci usb hid i2c spi serio virtio acpi auxiliary sdio wmi", (bus) => `#define module_${bus}_driver module_driver`)}
#define module_misc_device(device) int main(void) { return misc_register(&(device)); }
${functions("void *()", "kmalloc kzalloc kcalloc kmalloc_array kvmalloc kvzalloc vmalloc vzalloc devm_kzalloc kmem_cache_alloc kmem_cache_zalloc")}`;

const RELAXED = "__ATOMIC_RELAXED";
const STRONG = "__ATOMIC_SEQ_CST";

const counters = (name: string): string => `
typedef struct { ${name === "atomic" ? "int" : "long"} counter; } ${name}_t;
#define ${name}_read(v) READ_ONCE((v)->counter)
#define ${name}_set(v, value) WRITE_ONCE((v)->counter, value)
${each("add sub or and", (action) => `#define ${name}_${action}(value, v) ((void)__atomic_fetch_${action}(&(v)->counter, value, ${RELAXED}))`)}
${each("add sub", (action) => `#define ${name}_${action}_return(value, v) __atomic_${action}_fetch(&(v)->counter, value, ${STRONG})`)}
${each("_ _return", (end) => `#define ${name}_inc${end.replace(/_$/, "")}(v) ${name}_add${end.replace(/_$/, "")}(1, v)`)}
${each("_ _return", (end) => `#define ${name}_dec${end.replace(/_$/, "")}(v) ${name}_sub${end.replace(/_$/, "")}(1, v)`)}
#define ${name}_dec_and_test(v) (${name}_sub_return(1, v) == 0)
#define ${name}_xchg(v, value) xchg(&(v)->counter, value)
#define ${name}_cmpxchg(v, old, value) cmpxchg(&(v)->counter, old, value)`;

const ATOMICS = `
#define READ_ONCE(place) __atomic_load_n(&(place), ${RELAXED})
#define WRITE_ONCE(place, value) __atomic_store_n(&(place), value, ${RELAXED})
#define smp_load_acquire(address) __atomic_load_n(address, __ATOMIC_ACQUIRE)
#define smp_store_release(address, value) __atomic_store_n(address, value, __ATOMIC_RELEASE)
#define smp_mb() __atomic_thread_fence(${STRONG})
#define smp_rmb() __atomic_thread_fence(__ATOMIC_ACQUIRE)
#define smp_wmb() __atomic_thread_fence(__ATOMIC_RELEASE)
#define xchg(address, value) __atomic_exchange_n(address, value, ${STRONG})
#define cmpxchg(address, old, value) __sync_val_compare_and_swap(address, old, value)
${each("atomic atomic64 atomic_long", counters)}
#define ATOMIC_INIT(value) {value}
typedef atomic_t refcount_t;
${each("read set inc dec dec_and_test", (action) => `#define refcount_${action} atomic_${action}`)}
struct kref { refcount_t refcount; };
#define kref_init(ref) refcount_set(&(ref)->refcount, 1)
#define kref_get(ref) refcount_inc(&(ref)->refcount)
#define kref_put(ref, release) ({ struct kref *__ref = (ref); refcount_dec_and_test(&__ref->refcount) ? (release(__ref), 1) : 0; })
#define DECLARE_BITMAP(name, bits) unsigned long name[((bits) + 63) / 64]
#define test_bit(bit, word) (__atomic_load_n(word, ${RELAXED}) >> (bit) & 1)
#define set_bit(bit, word) ((void)__atomic_fetch_or(word, BIT(bit), ${RELAXED}))
#define clear_bit(bit, word) ((void)__atomic_fetch_and(word, ~BIT(bit), ${RELAXED}))
#define __set_bit(bit, word) ((void)(*(word) |= BIT(bit)))
#define __clear_bit(bit, word) ((void)(*(word) &= ~BIT(bit)))
#define test_and_set_bit(bit, word) (__atomic_fetch_or(word, BIT(bit), ${STRONG}) >> (bit) & 1)
#define test_and_clear_bit(bit, word) (__atomic_fetch_and(word, ~BIT(bit), ${STRONG}) >> (bit) & 1)
#define rcu_dereference(place) __atomic_load_n(&(place), __ATOMIC_CONSUME)
#define rcu_assign_pointer(place, value) smp_store_release(&(place), value)`;

/**
 * Macros, so that what they touch is reported at the caller's line. They touch only the head and the entry that they
 * are given, and one link of each: a write to a neighbour would be to an entry of any list, for all that is known. So
 * the head points to every entry, and a walk takes each turn's entry from there.
 */
const LISTS = `
struct list_head { struct list_head *next, *prev; };
#define LIST_HEAD_INIT(name) {&(name), &(name)}
#define LIST_HEAD(name) struct list_head name = LIST_HEAD_INIT(name)
#define INIT_LIST_HEAD(list) ((void)((list)->next = NULL))
#define __list_link(entry, list, first) ({ __auto_type __new = (entry); __new->next = NULL; (list)->first = __new; (void)0; })
#define __some_entry(link, type, member) (__has_more() ? container_of(link, type, member) : (type *)NULL)
#define __list_turn(at, list, member, first) ((at) = __some_entry((list)->first, __typeof__(*(at)), member))
${each("list_add list_add_tail list_move list_move_tail", (name) => `#define ${name}(entry, list) __list_link(entry, list, next)`)}
${each("list_del list_del_init hlist_del hlist_del_init hash_del", (name) => `#define ${name} INIT_LIST_HEAD`)}
${each("list_splice list_splice_tail", (name) => `#define ${name}(from, list) ((void)((list)->next = (from)->next))\n#define ${name}_init(from, list) (${name}(from, list), INIT_LIST_HEAD(from))`)}
${each("list_entry hlist_entry", (name) => `#define ${name} container_of`)}
${each("list_first_entry list_last_entry list_first_entry_or_null", (name) => `#define ${name}(list, type, member) __some_entry((list)->next, type, member)`)}
${each("list_for_each list_for_each_prev", (name) => `#define ${name}(at, list) while (at = (list)->next, __has_more())`)}
#define list_for_each_safe(at, later, list) list_for_each(at, list)
#define __list_walk(at, list, member, first) for (; __list_turn(at, list, member, first); __has_more((at)->member.next))
${each("list_for_each_entry list_for_each_entry_reverse", (name) => `#define ${name}(at, list, member) __list_walk(at, list, member, next)`)}
${each("list_for_each_entry_safe list_for_each_entry_safe_reverse", (name) => `#define ${name}(at, later, list, member) while (__list_turn(at, list, member, next) && __has_more((at)->member.next))`)}
#define __rcu_walk(at, first, member) while (((at) = __some_entry(rcu_dereference(first), __typeof__(*(at)), member)))
#define list_for_each_entry_rcu(at, list, member, ...) __rcu_walk(at, (list)->next, member)
${each("list_add_rcu list_add_tail_rcu", (name) => `#define ${name}(entry, list) rcu_assign_pointer((list)->next, entry)`)}
struct hlist_node { struct hlist_node *next, **pprev; };
struct hlist_head { struct hlist_node *first; };
#define hlist_add_head(entry, list) __list_link(entry, list, first)
#define hlist_add_head_rcu(entry, list) rcu_assign_pointer((list)->first, entry)
#define hlist_for_each_entry(at, list, member) __list_walk(at, list, member, first)
#define hlist_for_each_entry_safe(at, later, list, member) while (__list_turn(at, list, member, first) && __has_more((at)->member.next))
#define hlist_for_each_entry_rcu(at, list, member, ...) __rcu_walk(at, (list)->first, member)
#define hash_add(table, entry, key) hlist_add_head(entry, &(table)[(key) % ARRAY_SIZE(table)])
#define DECLARE_HASHTABLE(name, bits) struct hlist_head name[1 << (bits)]
#define DEFINE_HASHTABLE DECLARE_HASHTABLE
#define hash_for_each(table, index, at, member) for (index = 0; index < ARRAY_SIZE(table); index++) hlist_for_each_entry(at, &(table)[index], member)
#define hash_for_each_safe(table, index, later, at, member) for (index = 0; index < ARRAY_SIZE(table); index++) hlist_for_each_entry_safe(at, later, &(table)[index], member)
#define hash_for_each_possible(table, at, member, key) hlist_for_each_entry(at, &(table)[(key) % ARRAY_SIZE(table)], member)
#define hash_for_each_possible_safe(table, at, later, member, key) hlist_for_each_entry_safe(at, later, &(table)[(key) % ARRAY_SIZE(table)], member)`;

const GUARDS = {
  mutex: "mutex_lock",
  spinlock: "spin_lock",
  spinlock_bh: "spin_lock_bh",
  spinlock_irq: "spin_lock_irq",
  spinlock_irqsave: "spin_lock_irq",
  read_lock: "read_lock",
  write_lock: "write_lock",
  rwsem_read: "down_read",
  rwsem_write: "down_write",
};

/** `read_lock` and `write_lock` are macros in the kernel, so a driver may have a variable of that name. */
const LOCKS = `
${each("mutex rw_semaphore spinlock raw_spinlock rwlock wait_queue_head rcu_head", opaqueStruct)}
${each("spinlock raw_spinlock rwlock", (name) => `typedef struct ${name} ${name}_t;`)}
struct completion { unsigned done; };
typedef struct wait_queue_head wait_queue_head_t;
struct semaphore { unsigned count; };
#define DEFINE_MUTEX(name) struct mutex name
#define DEFINE_SPINLOCK(name) spinlock_t name
#define DEFINE_RAW_SPINLOCK(name) raw_spinlock_t name
#define DEFINE_RWLOCK(name) rwlock_t name
#define DECLARE_RWSEM(name) struct rw_semaphore name
#define DEFINE_SEMAPHORE(name, ...) struct semaphore name = {__VA_ARGS__ + 0 ?: 1}
${each("DECLARE_COMPLETION DECLARE_COMPLETION_ONSTACK", (name) => `#define ${name}(name) struct completion name = {0}`)}
#define DECLARE_WAIT_QUEUE_HEAD(name) wait_queue_head_t name
${each("spin raw_spin read write", (kind) => `#define ${kind}_lock_irqsave(lock, flags) ((flags) = 0, ${kind}_lock_irq(lock))`)}
${each("read_lock write_lock", (name) => `#define ${name}(lock) _raw_${name}(lock)`)}
void __release_guard(void *);
#define __paste_now(a, b) a##b
#define __paste(a, b) __paste_now(a, b)
#define __guard(take, name, lock) void *name __attribute__((cleanup(__release_guard))) = ({ __auto_type __lock = (lock); take(__lock); __lock; })
${Object.entries(GUARDS)
  .map(
    ([kind, take]) =>
      `#define __take_${kind} ${take}\n#define __guard_${kind}(lock) __guard(${take}, __paste(__held, __COUNTER__), lock)`,
  )
  .join("\n")}
void __release_rcu(void *);
#define __guard_rcu() void *__paste(__held, __COUNTER__) __attribute__((cleanup(__release_rcu))) = (rcu_read_lock(), NULL)
#define guard(kind) __guard_##kind
#define scoped_guard(kind, lock) for (__guard(__take_##kind, __scope, lock); ; ({ break; }))
${each("wait_event wait_event_interruptible wait_event_killable", (name) => `#define ${name}(queue, condition) ({ while (!(condition)) schedule(); __waited(); })`)}
${each("wait_event_timeout wait_event_interruptible_timeout", (name) => `#define ${name}(queue, condition, time) ({ while (!(condition) && schedule_timeout(time)) {} __waited(); })`)}`;

const CALLBACKS = `
struct work_struct { void (*func)(struct work_struct *); };
struct delayed_work { struct work_struct work; };
struct timer_list { unsigned long expires; void (*function)(struct timer_list *); };
struct tasklet_struct { void (*callback)(struct tasklet_struct *); };
enum hrtimer_restart { HRTIMER_NORESTART, HRTIMER_RESTART };
struct hrtimer { enum hrtimer_restart (*function)(struct hrtimer *); };
typedef enum { IRQ_NONE, IRQ_HANDLED, IRQ_WAKE_THREAD } irqreturn_t;
#define DECLARE_WORK(name, routine) struct work_struct name = {routine}
#define DECLARE_DELAYED_WORK(name, routine) struct delayed_work name = {{routine}}
#define DECLARE_TASKLET_OLD DECLARE_TASKLET
#define DECLARE_TASKLET(name, routine, ...) struct tasklet_struct name = {routine}
#define DEFINE_TIMER(name, routine) struct timer_list name = {0, routine}
#define to_delayed_work(item) container_of(item, struct delayed_work, work)
${each("from_timer timer_container_of from_tasklet from_work", (name) => `#define ${name}(owner, item, member) container_of(item, __typeof__(*owner), member)`)}
struct task_struct *kthread_run(), *kthread_create();
struct file_operations {
  void *owner;
  ${each("llseek read write read_iter write_iter iterate_shared poll unlocked_ioctl compat_ioctl mmap open flush release fsync fasync lock flock get_unmapped_area splice_read splice_write fallocate show_fdinfo", (name) => `long (*${name})();`)}
};
struct proc_ops { unsigned proc_flags; ${each("open read write lseek release poll ioctl mmap", (name) => `long (*proc_${name})();`)} };
struct miscdevice { int minor; const char *name; const struct file_operations *fops; const char *nodename; void *parent, *this_device, *groups; umode_t mode; };
struct attribute { const char *name; umode_t mode; };
${each("device kobj class", (kind) => `struct ${kind}_attribute { struct attribute attr; ssize_t (*show)(), (*store)(); };`)}
#define __ATTR(name, mode, show, store) {{#name, mode}, show, store}
#define __ATTR_RO(name) __ATTR(name, 0, name##_show, NULL)
#define __ATTR_WO(name) __ATTR(name, 0, NULL, name##_store)
#define __ATTR_RW(name) __ATTR(name, 0, name##_show, name##_store)
#define DEVICE_ATTR(name, mode, show, store) struct device_attribute dev_attr_##name = __ATTR(name, 0, show, store)
${each("RO WO RW", (mode) => `#define DEVICE_ATTR_${mode}(name) struct device_attribute dev_attr_##name = __ATTR_${mode}(name)`)}
${each("RO WO RW", (mode) => `#define CLASS_ATTR_${mode}(name) struct class_attribute class_attr_##name = __ATTR_${mode}(name)`)}
struct cdev { void *owner; const struct file_operations *ops; };`;

/** These tell a module: the kernel does not export them, and programs seldom keep a copy, as they do of the others. */
const OWN_HEADERS = `cdev cleanup completion delay hrtimer init interrupt jiffies kthread miscdevice moduleparam mutex
  printk proc_fs rcupdate rwlock rwsem semaphore slab spinlock timer uaccess vmalloc workqueue`;
const OTHER_HEADERS = `atomic bug container_of err errno export fs hashtable kernel kref list module refcount sched
  string types wait`;
const anyOf = (names: string): RegExp => new RegExp(`^linux/(${names.split(/\s+/).join("|")})\\.h$`);

export const LINUX: Fallback = {
  name: "linux",
  headers: anyOf(OWN_HEADERS),
  companions: { headers: anyOf(OTHER_HEADERS), macro: "__KERNEL__" },
  relatives: { headers: /^(linux|asm|net|media|crypto|sound|drm)\//, macro: "__KERNEL__" },
  text: BASICS + ATOMICS + LISTS + LOCKS + CALLBACKS,
};
