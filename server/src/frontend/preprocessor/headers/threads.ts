/** The headers of POSIX and C11 threads. Sizes and constants are those of glibc on x86-64, which the model relies on. */

import { constants, each, functions, includes, NORETURN, opaque } from "./notation";

const DEADLINE = "const struct timespec *";

/** The life cycle of a kind of object, and of its attributes. */
function lifeCycle(kind: string, more = ""): string {
  const [object, attributes] = [`pthread_${kind}_t *`, `pthread_${kind}attr_t *`];
  return `
int pthread_${kind}_init(${object}, const ${attributes}${more});
int pthread_${kind}_destroy(${object});
${functions(`int(${attributes})`, `pthread_${kind}attr_init pthread_${kind}attr_destroy`)}
int pthread_${kind}attr_setpshared(${attributes}, int);`;
}

export const THREAD_HEADERS: Record<string, string> = {
  "bits/pthreadtypes.h": `
typedef unsigned long pthread_t;
typedef unsigned pthread_key_t;
typedef int pthread_once_t;
typedef volatile int pthread_spinlock_t;
typedef union {
  struct { int __lock; unsigned __count; int __owner; unsigned __nusers; int __kind; } __data;
  char __size[40];
  long __align;
} pthread_mutex_t;
${opaque("pthread_attr_t", 56)}
${opaque("pthread_cond_t", 48)}
${opaque("pthread_rwlock_t", 56)}
${opaque("pthread_barrier_t", 32)}
${opaque("pthread_rwlockattr_t", 8)}
${each("mutex cond barrier", (kind) => opaque(`pthread_${kind}attr_t`, 4, "int"))}`,

  "pthread.h": `
${includes("sched time")}
${constants(`PTHREAD_CREATE_JOINABLE PTHREAD_CREATE_DETACHED PTHREAD_PROCESS_PRIVATE=0 PTHREAD_PROCESS_SHARED
  PTHREAD_MUTEX_NORMAL=0 PTHREAD_MUTEX_RECURSIVE PTHREAD_MUTEX_ERRORCHECK PTHREAD_MUTEX_DEFAULT=0
  PTHREAD_MUTEX_TIMED_NP=0 PTHREAD_MUTEX_RECURSIVE_NP PTHREAD_MUTEX_ERRORCHECK_NP PTHREAD_MUTEX_ADAPTIVE_NP
  PTHREAD_MUTEX_STALLED=0 PTHREAD_MUTEX_ROBUST PTHREAD_PRIO_NONE=0 PTHREAD_PRIO_INHERIT PTHREAD_PRIO_PROTECT
  PTHREAD_INHERIT_SCHED=0 PTHREAD_EXPLICIT_SCHED PTHREAD_SCOPE_SYSTEM=0 PTHREAD_SCOPE_PROCESS
  PTHREAD_CANCEL_ENABLE=0 PTHREAD_CANCEL_DISABLE PTHREAD_CANCEL_DEFERRED=0 PTHREAD_CANCEL_ASYNCHRONOUS
  PTHREAD_ONCE_INIT=0 PTHREAD_BARRIER_SERIAL_THREAD=(-1) PTHREAD_CANCELED=((void*)-1)
  PTHREAD_MUTEX_INITIALIZER={{0}} PTHREAD_COND_INITIALIZER={{0}} PTHREAD_RWLOCK_INITIALIZER={{0}}
  PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP={{0,0,0,0,1}} PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP={{0,0,0,0,2}}
  PTHREAD_ADAPTIVE_MUTEX_INITIALIZER_NP={{0,0,0,0,3}}`)}
${constants("PTHREAD_RWLOCK_PREFER_READER_NP PTHREAD_RWLOCK_PREFER_WRITER_NP PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP")}
int pthread_rwlockattr_setkind_np(pthread_rwlockattr_t *, int);
void _pthread_cleanup_push(void *, void (*)(void *), void *);
void _pthread_cleanup_pop(void *, int);
#define pthread_cleanup_push(routine, argument) do { void *__cb; _pthread_cleanup_push(&__cb, routine, argument);
#define pthread_cleanup_pop(execute) _pthread_cleanup_pop(&__cb, (execute)); } while (0)
int pthread_create(pthread_t *, const pthread_attr_t *, void *(*)(void *), void *);
${functions("int(pthread_t, void **)", "pthread_join pthread_tryjoin_np")}
int pthread_timedjoin_np(pthread_t, void **, ${DEADLINE});
${functions("int(pthread_t)", "pthread_detach pthread_cancel")}
${NORETURN} pthread_exit(void *);
pthread_t pthread_self(void);
int pthread_equal(pthread_t, pthread_t);
void pthread_testcancel(void);
${functions("int(int, int *)", "pthread_setcancelstate pthread_setcanceltype")}
int pthread_setname_np(pthread_t, const char *);
int pthread_setaffinity_np(pthread_t, size_t, const cpu_set_t *);
int pthread_setschedparam(pthread_t, int, const struct sched_param *);
int pthread_once(pthread_once_t *, void (*)(void));
int pthread_atfork(void (*)(void), void (*)(void), void (*)(void));
int pthread_key_create(pthread_key_t *, void (*)(void *));
int pthread_key_delete(pthread_key_t);
void *pthread_getspecific(pthread_key_t);
int pthread_setspecific(pthread_key_t, const void *);
${functions("int(pthread_attr_t *)", "pthread_attr_init pthread_attr_destroy")}
${each("detachstate scope schedpolicy inheritsched", (name) => `int pthread_attr_set${name}(pthread_attr_t *, int);`)}
int pthread_attr_setstacksize(pthread_attr_t *, size_t);
int pthread_attr_getstacksize(const pthread_attr_t *, size_t *);
${each("mutex cond rwlock", (kind) => lifeCycle(kind))}
${lifeCycle("barrier", ", unsigned")}
${each("lock trylock unlock consistent", (name) => `int pthread_mutex_${name}(pthread_mutex_t *);`)}
int pthread_mutex_timedlock(pthread_mutex_t *, ${DEADLINE});
${each("type robust protocol", (name) => `int pthread_mutexattr_set${name}(pthread_mutexattr_t *, int);`)}
${each("rdlock wrlock tryrdlock trywrlock unlock", (name) => `int pthread_rwlock_${name}(pthread_rwlock_t *);`)}
${each("rd wr", (mode) => `int pthread_rwlock_timed${mode}lock(pthread_rwlock_t *, ${DEADLINE});`)}
${functions("int(pthread_cond_t *)", "pthread_cond_signal pthread_cond_broadcast")}
int pthread_cond_wait(pthread_cond_t *, pthread_mutex_t *);
int pthread_cond_timedwait(pthread_cond_t *, pthread_mutex_t *, ${DEADLINE});
int pthread_condattr_setclock(pthread_condattr_t *, clockid_t);
int pthread_barrier_wait(pthread_barrier_t *);
int pthread_spin_init(pthread_spinlock_t *, int);
${each("lock trylock unlock destroy", (name) => `int pthread_spin_${name}(pthread_spinlock_t *);`)}`,

  "threads.h": `
${includes("time")}
#define thread_local _Thread_local
${constants(`thrd_success thrd_busy thrd_error thrd_nomem thrd_timedout mtx_plain=0 mtx_recursive mtx_timed
  TSS_DTOR_ITERATIONS=4 ONCE_FLAG_INIT={0}`)}
typedef unsigned long thrd_t;
typedef unsigned tss_t;
typedef int (*thrd_start_t)(void *);
typedef void (*tss_dtor_t)(void *);
typedef struct { int __data; } once_flag;
${opaque("mtx_t", 40)}
${opaque("cnd_t", 48)}
int thrd_create(thrd_t *, thrd_start_t, void *);
int thrd_join(thrd_t, int *);
int thrd_detach(thrd_t);
int thrd_equal(thrd_t, thrd_t);
thrd_t thrd_current(void);
int thrd_sleep(${DEADLINE}, struct timespec *);
void thrd_yield(void);
${NORETURN} thrd_exit(int);
int mtx_init(mtx_t *, int);
${functions("int(mtx_t *)", "mtx_lock mtx_trylock mtx_unlock")}
int mtx_timedlock(mtx_t *, ${DEADLINE});
void mtx_destroy(mtx_t *);
${functions("int(cnd_t *)", "cnd_init cnd_signal cnd_broadcast")}
int cnd_wait(cnd_t *, mtx_t *);
int cnd_timedwait(cnd_t *, mtx_t *, ${DEADLINE});
void cnd_destroy(cnd_t *);
void call_once(once_flag *, void (*)(void));
int tss_create(tss_t *, tss_dtor_t);
void *tss_get(tss_t);
int tss_set(tss_t, void *);
void tss_delete(tss_t);`,

  "semaphore.h": `
${includes("time")}
${opaque("sem_t", 32)}
#define SEM_FAILED ((sem_t *)0)
int sem_init(sem_t *, int, unsigned);
sem_t *sem_open(const char *, int, ...);
int sem_unlink(const char *);
${functions("int(sem_t *)", "sem_wait sem_trywait sem_post sem_destroy sem_close")}
int sem_timedwait(sem_t *, ${DEADLINE});
int sem_getvalue(sem_t *, int *);`,

  "sched.h": `
${includes("sys/types")}
${constants("SCHED_OTHER SCHED_FIFO SCHED_RR CPU_SETSIZE=1024")}
struct sched_param { int sched_priority; };
typedef struct { unsigned long __bits[16]; } cpu_set_t;
#define CPU_ZERO(set) ((void)__builtin_memset(set, 0, sizeof(cpu_set_t)))
#define CPU_SET(cpu, set) ((set)->__bits[(cpu) / 64] |= 1UL << (cpu) % 64)
#define CPU_ISSET(cpu, set) ((set)->__bits[(cpu) / 64] >> (cpu) % 64 & 1)
${functions("int(void)", "sched_yield sched_getcpu")}
${functions("int(int)", "sched_get_priority_min sched_get_priority_max")}
int sched_setaffinity(pid_t, size_t, const cpu_set_t *);`,
};
