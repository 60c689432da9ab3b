/*
 * Follows the locks that each thread holds. A nesting is written before the thread blocks, so a real deadlock is in
 * the trace, and only the first time, so the usual cost of a lock is one hash and one look into a table.
 */
#include "recorder.h"

#include <errno.h>
#include <string.h>

/* Programs make locks and threads without end, so what differs only in those is sampled after this many. */
enum { SEGMENTS_PER_NESTING = 32, NESTINGS_PER_SHAPE = 1024, LOCKS_PER_SITE = 256 };

static void drop_hold(Hold *hold) {
  Hold *end = &self.held[--self.held_count];
  if (hold < end) memmove(hold, hold + 1, (end - hold) * sizeof *hold);
}

static Hold *hold_of(void *address) {
  for (int i = self.held_count - 1; i >= 0; i--)
    if (self.held[i].address == address) return &self.held[i];
  return NULL;
}

/* Another thread may have released a lock that this one took, or its life may have ended while it was held. */
static void drop_stale_holds(void) {
  for (int i = self.held_count - 1; i >= 0; i--) {
    Hold *hold = &self.held[i];
    if (LOAD(hold->lock->id) != hold->id || LOAD(hold->lock->loose)) drop_hold(hold);
  }
}

static uint64_t site_shape(uint64_t hash, const Lock *lock, uintptr_t site) {
  return mix(hash, site * 2 + lock->is_static);
}

static void write_take(Lock *lock, uintptr_t site) {
  emit("take %x %llx %llx", announced_thread(), announced_lock(lock), current_stack(site));
}

static void note_use(Lock *lock, uintptr_t site) {
  uint32_t thread = thread_id();
  uint32_t first = LOAD(lock->first_thread);
  if (!first && __atomic_compare_exchange_n(&lock->first_thread, &first, thread, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
    first = thread;
  bool newly_shared = first != thread && RAISE(lock->shared);
  bool new_site = first_sight(mix(mix('t', lock->id), site));
  if (!newly_shared && !new_site) return;

  int saved_errno = errno;
  if (newly_shared && LOAD(lock->announced)) emit("shared %llx", (unsigned long long)lock->id);
  /* Shared locks have a budget of their own, so that private ones cannot hide that a site has any. */
  if (within_budget(site_shape(newly_shared ? 'S' : 'T', lock, site), LOCKS_PER_SITE)) write_take(lock, site);
  errno = saved_errno;
}

static void write_nesting(const char *word, Lock *lock, Mode mode, uintptr_t site) {
  LINE(line, 80 + 48 * self.held_count);
  add(&line, "%s %x %x %llx %c %llx", word, announced_thread(), self.segment, announced_lock(lock), mode,
      current_stack(site));
  for (Hold *hold = self.held; hold < self.held + self.held_count; hold++) {
    if (hold->lock == lock) continue;
    add(&line, " %llx,%c,%x,%llx", announced_lock(hold->lock), hold->mode, hold->segment, stack_of_site(hold->site));
  }
  write_line(&line);
}

static void note_nesting(const char *word, Lock *lock, Mode mode, uintptr_t site) {
  uint64_t nesting = mix(mix('n', lock->id * 256 + mode), site);
  uint64_t segments = mix(thread_id(), self.segment);
  for (Hold *hold = self.held; hold < self.held + self.held_count; hold++) {
    nesting = mix(mix(nesting, hold->id * 256 + hold->mode), hold->site);
    segments = mix(segments, hold->segment);
  }
  if (!first_sight(mix(nesting, segments)) || !within_budget(nesting, SEGMENTS_PER_NESTING)) return;

  uint64_t shape = site_shape('N', lock, site);
  for (Hold *hold = self.held; hold < self.held + self.held_count; hold++)
    shape = site_shape(shape, hold->lock, hold->site);
  int saved_errno = errno;
  if (within_budget(shape, NESTINGS_PER_SHAPE)) write_nesting(word, lock, mode, site);
  else emit_limit("nestings");
  errno = saved_errno;
}

/* Whether the lock refuses or allows this shows in whether the call comes back. */
static bool note_relock(Hold *hold, uintptr_t site) {
  if (!first_sight(mix(mix('r', hold->id), site)) || !within_budget(site_shape('R', hold->lock, site), LOCKS_PER_SITE))
    return false;
  int saved_errno = errno;
  emit("relock %x %llx %llx %llx", announced_thread(), announced_lock(hold->lock), current_stack(site),
       stack_of_site(hold->site));
  errno = saved_errno;
  return true;
}

Attempt before_acquire(void *address, LockType type, Mode mode, bool blocks, uintptr_t site) {
  Attempt attempt = {.site = site, .mode = mode};
  if (!recording || self.busy) return attempt;
  if (is_unwatched(site) && !hold_of(address)) {
    self.incomplete = true;
    return attempt;
  }
  self.busy = true;
  Lock *lock = lock_at(address, type);
  if (lock && !LOAD(lock->loose)) {
    attempt.lock = lock;
    drop_stale_holds();
    note_use(lock, site);
    Hold *hold = hold_of(address);
    bool relocks = hold && (mode == EXCLUSIVE || hold->mode == EXCLUSIVE) && !is_known_recursive(address, type);
    if (blocks && relocks) attempt.relock_written = note_relock(hold, site);
    if (blocks && !hold && self.held_count > 0) note_nesting("nest", lock, mode, site);
  }
  self.busy = false;
  return attempt;
}

void after_acquire(const Attempt *attempt, bool acquired) {
  Lock *lock = attempt->lock;
  if (!lock) return;
  self.busy = true;
  Hold *hold = hold_of(lock->address);
  bool overflows = acquired && !hold && self.held_count == MOST_HELD;
  if (attempt->relock_written || overflows) {
    int saved_errno = errno;
    if (overflows) emit_limit("depth");
    else emit("resumed %x", thread_id());
    errno = saved_errno;
  }
  if (overflows) self.incomplete = true;
  else if (acquired && hold) hold->depth++;
  else if (acquired)
    self.held[self.held_count++] = (Hold){lock, lock->address, lock->id, attempt->site, self.segment, 1, attempt->mode};
  self.busy = false;
}

/* Gives the lock if this thread does not hold it. That is looked up now, since once released it may be freed. */
Lock *before_release(void *address, LockType type) {
  if (!recording || self.busy) return NULL;
  Hold *hold = hold_of(address);
  if (!hold) return self.incomplete ? NULL : known_lock(address, type);
  if (--hold->depth == 0) drop_hold(hold);
  return NULL;
}

void released_by_stranger(Lock *lock) {
  if (!LOAD(lock->first_thread) || !RAISE(lock->loose) || !LOAD(lock->announced)) return;
  int saved_errno = errno;
  self.busy = true;
  emit("loose %llx", (unsigned long long)lock->id);
  self.busy = false;
  errno = saved_errno;
}

/* A wait takes its mutex again under everything else that is held, even when it times out. */
void before_wait(void *address, uintptr_t site) {
  if (!recording || self.busy) return;
  self.busy = true;
  drop_stale_holds();
  Hold *hold = hold_of(address);
  if (hold && self.held_count > 1) note_nesting("wait", hold->lock, EXCLUSIVE, site);
  if (hold) hold->segment = self.segment;
  self.busy = false;
}
