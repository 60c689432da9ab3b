/* Follows the creation and joining of threads, which cut each thread's life into segments. */
#include "recorder.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#if __has_include(<threads.h>)
#include <threads.h>
#endif

/* Later threads are written only once they have something to report. */
enum { ALWAYS_ANNOUNCED = 1024, HANDLE_SLOTS = 1 << 16, PROBES = 16, OWNERS = 8 };
enum { OWN_STACK = 64 << 10 };

/* The last threads that had a handle. The library reuses handles, which keeps the table small. */
typedef struct {
  uintptr_t handle;
  uint32_t owner_count;
  struct Owner {
    uint32_t id;
    bool announced;
  } owners[OWNERS];
} Handle;

typedef struct {
  Origin origin;
  void *argument;
} Start;

static Handle *handles;
static uint32_t last_id;

void reset_threads(void) {
  handles = zeroed_table(handles, HANDLE_SLOTS * sizeof *handles);
  memset(&self, 0, sizeof self);
  self.origin.id = last_id = 1;
}

static Handle *slot_for(pthread_t thread) {
  uintptr_t handle = (uintptr_t)thread;
  for (int probe = 0; probe < PROBES; probe++) {
    Handle *slot = &handles[((mix(0, handle) >> 32) + probe) % HANDLE_SLOTS];
    uintptr_t found = 0;
    __atomic_compare_exchange_n(&slot->handle, &found, handle, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE);
    if (!found || found == handle) return slot;
  }
  return NULL;
}

/* Threads that the C library starts for itself have no known parent. */
uint32_t thread_id(void) {
  if (!self.origin.id) self.origin.id = __atomic_add_fetch(&last_id, 1, __ATOMIC_RELAXED);
  return self.origin.id;
}

uint32_t announced_thread(void) {
  uint32_t id = thread_id();
  if (self.announced) return id;
  self.announced = true;
  const Origin *origin = &self.origin;
  emit("thread %x %x %x %llx %llx", id, origin->parent, origin->parent_segment, stack_of_address(origin->routine),
       stack_of_site(origin->create_site));
  Handle *slot = slot_for(pthread_self());
  if (slot && self.origin.parent) STORE(slot->owners[(slot->owner_count - 1) % OWNERS].announced, true);
  return id;
}

static void announce_self(void) {
  int saved_errno = errno;
  self.busy = true;
  announced_thread();
  self.busy = false;
  errno = saved_errno;
}

static Start *before_create(uintptr_t routine, void *argument, uintptr_t site) {
  Start *start = recording && !self.busy ? malloc(sizeof *start) : NULL;
  if (!start) return NULL;
  announce_self();
  uint32_t id = __atomic_add_fetch(&last_id, 1, __ATOMIC_RELAXED);
  *start = (Start){{id, self.origin.id, self.segment++, routine, site}, argument};
  return start;
}

static void *enter_thread(Start *start) {
  void *argument = start->argument;
  self.origin = start->origin;
  Handle *slot = slot_for(pthread_self());
  if (slot) {
    slot->owners[slot->owner_count % OWNERS] = (struct Owner){self.origin.id, false};
    STORE(slot->owner_count, slot->owner_count + 1);
  }
  if (self.origin.id <= ALWAYS_ANNOUNCED) announce_self();
  free(start);
  return argument;
}

static void *run_posix_thread(void *start) {
  void *argument = enter_thread(start);
  return ((void *(*)(void *))self.origin.routine)(argument);
}

/* Gives the recorder room of its own on a thread's stack, unless the program provides the memory. */
static const pthread_attr_t *with_larger_stack(const pthread_attr_t *attributes, pthread_attr_t *copy) {
  void *lowest;
  size_t size;
  if (!attributes) return NULL;
  /* Where no memory is given, glibc answers as if it ended at address 0. */
  if (pthread_attr_getstack(attributes, &lowest, &size) == 0 && (uintptr_t)lowest + size != 0) return attributes;
  /* The copy shares what the original points to, so it is never destroyed. */
  *copy = *attributes;
  bool grown = pthread_attr_getstacksize(copy, &size) == 0 && pthread_attr_setstacksize(copy, size + OWN_STACK) == 0;
  return grown ? copy : attributes;
}

EXPORTED int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*routine)(void *), void *argument) {
  Start *start = before_create((uintptr_t)routine, argument, CALLER);
  if (!start) return REAL(pthread_create)(thread, attributes, routine, argument);
  pthread_attr_t copy;
  int result = REAL(pthread_create)(thread, with_larger_stack(attributes, &copy), run_posix_thread, start);
  if (result != 0) free(start);
  return result;
}

/*
 * The handle may have a new owner as soon as the join returns. The joined thread is the latest owner that had been
 * created when the join began, which `newest` tells.
 */
static void after_join(pthread_t thread, uint32_t newest) {
  Handle *slot = recording && !self.busy ? slot_for(thread) : NULL;
  uint32_t count = slot ? LOAD(slot->owner_count) : 0;
  for (uint32_t age = 1; age <= OWNERS && age <= count; age++) {
    struct Owner owner = slot->owners[(count - age) % OWNERS];
    if (owner.id > newest) continue;
    if (!owner.announced) return;
    int saved_errno = errno;
    self.busy = true;
    emit("join %x %x %x", announced_thread(), ++self.segment, owner.id);
    self.busy = false;
    errno = saved_errno;
    return;
  }
}

#define JOIN(name, parameters, arguments)                                                                              \
  EXPORTED int name parameters {                                                                                       \
    uint32_t newest = LOAD(last_id);                                                                                   \
    int result = REAL(name) arguments;                                                                                 \
    if (result == 0) after_join(thread, newest);                                                                       \
    return result;                                                                                                     \
  }

JOIN(pthread_join, (pthread_t thread, void **value), (thread, value))
JOIN(pthread_tryjoin_np, (pthread_t thread, void **value), (thread, value))
JOIN(pthread_timedjoin_np, (pthread_t thread, void **value, const struct timespec *time), (thread, value, time))
#if defined __GLIBC__ && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 31)
JOIN(pthread_clockjoin_np, (pthread_t thread, void **value, clockid_t clock, const struct timespec *time),
     (thread, value, clock, time))
#endif

#if __has_include(<threads.h>)
static int run_standard_thread(void *start) {
  void *argument = enter_thread(start);
  return ((thrd_start_t)self.origin.routine)(argument);
}

EXPORTED int thrd_create(thrd_t *thread, thrd_start_t routine, void *argument) {
  Start *start = before_create((uintptr_t)routine, argument, CALLER);
  if (!start) return REAL(thrd_create)(thread, routine, argument);
  int result = REAL(thrd_create)(thread, run_standard_thread, start);
  if (result != thrd_success) free(start);
  return result;
}

JOIN(thrd_join, (thrd_t thread, int *value), (thread, value))
#endif
