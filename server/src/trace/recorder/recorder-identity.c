/*
 * Tells locks apart, also when they follow each other at one address. Initialising or destroying a lock shows that,
 * but a program may just as well free the memory and fill it again from a static initialiser. So on glibc a lock
 * carries a pointer to its entry in a word that the library leaves unused, and a lock without that mark is new.
 */
#include "recorder.h"

#include <errno.h>
#include <sched.h>

enum { LOCK_SLOTS = 1 << 20, PROBES = 32, INITS_PER_SITE = 256 };

static Lock *locks;
static uint64_t last_id;
static bool table_taken;

void reset_locks(void) {
  locks = zeroed_table(locks, LOCK_SLOTS * sizeof *locks);
  table_taken = false;
}

#if defined __GLIBC__ && (defined __x86_64__ || defined __aarch64__) && defined __LP64__
enum { GLIBC_KINDS = 3, GLIBC_ROBUST = 16, GLIBC_PROCESS_SHARED = 128 };

bool is_known_recursive(void *address, LockType type) {
  return type == MUTEX && (((pthread_mutex_t *)address)->__data.__kind & GLIBC_KINDS) == PTHREAD_MUTEX_RECURSIVE;
}

static bool is_process_shared(void *address, LockType type) {
  if (type == MUTEX) return ((pthread_mutex_t *)address)->__data.__kind & GLIBC_PROCESS_SHARED;
  return type == RWLOCK && ((pthread_rwlock_t *)address)->__data.__shared;
}

static Lock **mark_of(void *address, LockType type) {
  if (type == SPINLOCK || is_process_shared(address, type)) return NULL;
  if (type == RWLOCK) return (Lock **)&((pthread_rwlock_t *)address)->__data.__pad2;
  pthread_mutex_t *mutex = address;
  /* Only a robust mutex uses its list. */
  return mutex->__data.__kind & GLIBC_ROBUST ? NULL : (Lock **)&mutex->__data.__list.__next;
}
#else
bool is_known_recursive(void *address, LockType type) {
  (void)address, (void)type;
  return false;
}

static bool is_process_shared(void *address, LockType type) {
  (void)address, (void)type;
  return false;
}

static Lock **mark_of(void *address, LockType type) {
  (void)address, (void)type;
  return NULL;
}
#endif

/* The entry for an address, else a free one, else NULL. */
static Lock *slot_for(void *address) {
  uint64_t hash = mix(0, (uintptr_t)address) >> 32;
  for (int probe = 0; probe < PROBES; probe++) {
    Lock *slot = &locks[(hash + probe) % LOCK_SLOTS];
    void *found = LOAD(slot->address);
    if (!found || found == address) return slot;
  }
  return NULL;
}

Lock *known_lock(void *address, LockType type) {
  Lock **mark = mark_of(address, type);
  Lock *lock = mark ? LOAD(*mark) : slot_for(address);
  uintptr_t offset = (uintptr_t)lock - (uintptr_t)locks;
  if (offset >= LOCK_SLOTS * sizeof *locks) return NULL;
  return LOAD(lock->address) == address && LOAD(lock->id) ? lock : NULL;
}

static Lock *begin_life(void *address, LockType type, uintptr_t init_site) {
  bool is_static = is_in_module(address);
  while (!RAISE(table_taken)) sched_yield();
  /* Two threads may meet a statically initialised lock at once. */
  Lock *lock = init_site ? NULL : known_lock(address, type);
  if (!lock && (lock = slot_for(address))) {
    STORE(lock->id, 0);
    lock->init_site = init_site;
    lock->first_thread = 0;
    lock->is_static = is_static;
    lock->announced = lock->loose = false;
    lock->shared = is_process_shared(address, type);
    STORE(lock->address, address);
    STORE(lock->id, ++last_id);
    Lock **mark = mark_of(address, type);
    if (mark) STORE(*mark, lock);
  }
  STORE(table_taken, false);
  if (!lock) emit_limit("locks");
  return lock;
}

Lock *lock_at(void *address, LockType type) {
  Lock *lock = known_lock(address, type);
  if (lock) return lock;
  int saved_errno = errno;
  lock = begin_life(address, type, 0);
  errno = saved_errno;
  return lock;
}

static void write_lock(Lock *lock, unsigned long long init_stack) {
  unsigned long long id = lock->id;
  emit("lock %llx %llx %llx", id, lock->is_static ? stack_of_address((uintptr_t)lock->address) : 0, init_stack);
  if (LOAD(lock->shared)) emit("shared %llx", id);
}

unsigned long long announced_lock(Lock *lock) {
  if (RAISE(lock->announced)) write_lock(lock, stack_of_site(lock->init_site));
  return lock->id;
}

void lock_initialised(void *address, LockType type, uintptr_t site) {
  if (!recording || self.busy) return;
  int saved_errno = errno;
  self.busy = true;
  Lock *lock = begin_life(address, type, site);
  /* The callers of a shared constructor can only be seen now. */
  if (lock && within_budget(mix('i', site), INITS_PER_SITE) && RAISE(lock->announced))
    write_lock(lock, current_stack(site));
  self.busy = false;
  errno = saved_errno;
}

void lock_destroyed(void *address) {
  Lock *lock = recording ? slot_for(address) : NULL;
  if (lock && LOAD(lock->address) == address) STORE(lock->id, 0);
}
