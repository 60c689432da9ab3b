/* The lock and condition functions that the recorder stands in for. Each does its bookkeeping around the real one. */
#include "recorder.h"

#include <errno.h>
#if __has_include(<threads.h>)
#include <threads.h>
#endif

#define INIT(name, type, parameters, arguments)                                                                        \
  EXPORTED int name parameters {                                                                                       \
    int result = REAL(name) arguments;                                                                                 \
    if (result == 0) lock_initialised((void *)lock, type, CALLER);                                                     \
    return result;                                                                                                     \
  }

#define DESTROY(name, Type)                                                                                            \
  EXPORTED int name(Type *lock) {                                                                                      \
    int result = REAL(name)(lock);                                                                                     \
    if (result == 0) lock_destroyed((void *)lock);                                                                     \
    return result;                                                                                                     \
  }

/* A robust mutex whose owner died is held all the same. */
#define ACQUIRE(name, type, mode, blocks, parameters, arguments)                                                       \
  EXPORTED int name parameters {                                                                                       \
    Attempt attempt = before_acquire((void *)lock, type, mode, blocks, CALLER);                                        \
    int result = REAL(name) arguments;                                                                                 \
    after_acquire(&attempt, result == 0 || result == EOWNERDEAD);                                                      \
    return result;                                                                                                     \
  }

#define BLOCKING(name, Type, type, mode) ACQUIRE(name, type, mode, true, (Type * lock), (lock))
#define TRYING(name, Type, type, mode) ACQUIRE(name, type, mode, false, (Type * lock), (lock))
#define TIMED(name, Type, type, mode) ACQUIRE(name, type, mode, false, (Type * lock, Time time), (lock, time))
#define CLOCKED(name, Type, type, mode)                                                                                \
  ACQUIRE(name, type, mode, false, (Type * lock, clockid_t clock, Time time), (lock, clock, time))

#define RELEASE(name, Type, type)                                                                                      \
  EXPORTED int name(Type *lock) {                                                                                      \
    Lock *not_held = before_release((void *)lock, type);                                                               \
    int result = REAL(name)(lock);                                                                                     \
    if (not_held && result == 0) released_by_stranger(not_held);                                                       \
    return result;                                                                                                     \
  }

#define WAIT(name, parameters, arguments)                                                                              \
  EXPORTED int name parameters {                                                                                       \
    before_wait(lock, CALLER);                                                                                         \
    return REAL(name) arguments;                                                                                       \
  }

typedef const struct timespec *Time;

INIT(pthread_mutex_init, MUTEX, (pthread_mutex_t * lock, const pthread_mutexattr_t *attributes), (lock, attributes))
DESTROY(pthread_mutex_destroy, pthread_mutex_t)
BLOCKING(pthread_mutex_lock, pthread_mutex_t, MUTEX, EXCLUSIVE)
TRYING(pthread_mutex_trylock, pthread_mutex_t, MUTEX, EXCLUSIVE)
TIMED(pthread_mutex_timedlock, pthread_mutex_t, MUTEX, EXCLUSIVE)
RELEASE(pthread_mutex_unlock, pthread_mutex_t, MUTEX)

INIT(pthread_rwlock_init, RWLOCK, (pthread_rwlock_t * lock, const pthread_rwlockattr_t *attributes), (lock, attributes))
DESTROY(pthread_rwlock_destroy, pthread_rwlock_t)
BLOCKING(pthread_rwlock_rdlock, pthread_rwlock_t, RWLOCK, SHARED)
BLOCKING(pthread_rwlock_wrlock, pthread_rwlock_t, RWLOCK, EXCLUSIVE)
TRYING(pthread_rwlock_tryrdlock, pthread_rwlock_t, RWLOCK, SHARED)
TRYING(pthread_rwlock_trywrlock, pthread_rwlock_t, RWLOCK, EXCLUSIVE)
TIMED(pthread_rwlock_timedrdlock, pthread_rwlock_t, RWLOCK, SHARED)
TIMED(pthread_rwlock_timedwrlock, pthread_rwlock_t, RWLOCK, EXCLUSIVE)
RELEASE(pthread_rwlock_unlock, pthread_rwlock_t, RWLOCK)

INIT(pthread_spin_init, SPINLOCK, (pthread_spinlock_t * lock, int shared), (lock, shared))
DESTROY(pthread_spin_destroy, pthread_spinlock_t)
BLOCKING(pthread_spin_lock, pthread_spinlock_t, SPINLOCK, EXCLUSIVE)
TRYING(pthread_spin_trylock, pthread_spinlock_t, SPINLOCK, EXCLUSIVE)
RELEASE(pthread_spin_unlock, pthread_spinlock_t, SPINLOCK)

WAIT(pthread_cond_wait, (pthread_cond_t * condition, pthread_mutex_t *lock), (condition, lock))
WAIT(pthread_cond_timedwait, (pthread_cond_t * condition, pthread_mutex_t *lock, Time time), (condition, lock, time))

#if defined __GLIBC__ && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 30)
CLOCKED(pthread_mutex_clocklock, pthread_mutex_t, MUTEX, EXCLUSIVE)
CLOCKED(pthread_rwlock_clockrdlock, pthread_rwlock_t, RWLOCK, SHARED)
CLOCKED(pthread_rwlock_clockwrlock, pthread_rwlock_t, RWLOCK, EXCLUSIVE)
WAIT(pthread_cond_clockwait, (pthread_cond_t * condition, pthread_mutex_t *lock, clockid_t clock, Time time),
     (condition, lock, clock, time))
#endif

#if __has_include(<threads.h>)
INIT(mtx_init, MUTEX, (mtx_t * lock, int kind), (lock, kind))
BLOCKING(mtx_lock, mtx_t, MUTEX, EXCLUSIVE)
TRYING(mtx_trylock, mtx_t, MUTEX, EXCLUSIVE)
TIMED(mtx_timedlock, mtx_t, MUTEX, EXCLUSIVE)
RELEASE(mtx_unlock, mtx_t, MUTEX)
WAIT(cnd_wait, (cnd_t * condition, mtx_t *lock), (condition, lock))
WAIT(cnd_timedwait, (cnd_t * condition, mtx_t *lock, Time time), (condition, lock, time))

EXPORTED void mtx_destroy(mtx_t *lock) {
  REAL(mtx_destroy)(lock);
  lock_destroyed(lock);
}
#endif
