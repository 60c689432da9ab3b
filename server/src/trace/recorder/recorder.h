/*
 * The library that `locksight record` preloads. It stands between a program and its thread library, and appends a
 * line to the trace for each thing that it has not seen before. docs/traces.md describes the lines.
 *
 * It runs inside allocators and between fork and exec, so it never calls malloc on a lock's path. It leaves errno
 * alone and adds no cancellation points. It runs on the program's stacks, which may be small, so its buffers are too.
 */
#define _GNU_SOURCE
#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define EXPORTED __attribute__((visibility("default")))
#define CALLER ((uintptr_t)__builtin_return_address(0))
#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define STORE(place, value) __atomic_store_n(&(place), (value), __ATOMIC_RELEASE)
/* True for the one caller that raises the flag. */
#define RAISE(flag) (!LOAD(flag) && !__atomic_exchange_n(&(flag), true, __ATOMIC_ACQ_REL))

/* The function that a hook hides. Each use looks it up once. */
#define REAL(name)                                                                                                     \
  ({                                                                                                                   \
    static void *found;                                                                                                \
    if (!LOAD(found)) STORE(found, next_definition(#name));                                                            \
    (__typeof__(&name))LOAD(found);                                                                                    \
  })

enum { MOST_HELD = 32 };

/* A line with room for `size` bytes after the process id. */
#define LINE(name, size)                                                                                               \
  char name##_text[(size) + 16];                                                                                       \
  Line name = {name##_text, sizeof name##_text, 0}

/* The values are the letters of the trace. */
typedef enum { EXCLUSIVE = 'x', SHARED = 's' } Mode;
typedef enum { MUTEX, RWLOCK, SPINLOCK } LockType;

/* One life of a lock. Its address gets a new `id` each time that it is reused. */
typedef struct {
  void *address;
  uint64_t id;
  uintptr_t init_site;
  uint32_t first_thread;
  bool is_static, announced, shared;
  /* Was released by a thread that did not hold it, so it serves as a semaphore and is no longer followed. */
  bool loose;
} Lock;

typedef struct {
  Lock *lock;
  void *address;
  uint64_t id;
  uintptr_t site;
  uint32_t segment, depth;
  Mode mode;
} Hold;

typedef struct {
  uint32_t id, parent, parent_segment;
  uintptr_t routine, create_site;
} Origin;

typedef struct {
  Origin origin;
  /* Counts the thread's creates and joins. */
  uint32_t segment;
  /* Inside the recorder: locks that the unwinder or a signal handler takes now are not followed. */
  bool busy;
  bool announced;
  /* Has held a lock that is missing from `held`. */
  bool incomplete;
  int held_count;
  Hold held[MOST_HELD];
} Thread;

typedef struct {
  char *text;
  size_t size, length;
} Line;

static inline uint64_t mix(uint64_t hash, uint64_t value) {
  hash = (hash ^ value) * 0x9e3779b97f4a7c15u;
  return hash ^ (hash >> 29);
}

/* recorder-start.c */
extern bool recording;
extern __thread Thread self __attribute__((tls_model("initial-exec")));
void *next_definition(const char *name);
void *zeroed_table(void *old, size_t size);
bool is_unwatched(uintptr_t site);

/* recorder-output.c */
bool open_trace(const char *path);
void reset_output(void);
bool first_sight(uint64_t key);
bool within_budget(uint64_t key, uint32_t budget);
void add(Line *line, const char *format, ...) __attribute__((format(printf, 2, 3)));
void write_line(Line *line);
/* For lines of up to 100 bytes. */
void emit(const char *format, ...) __attribute__((format(printf, 1, 2)));
void emit_limit(const char *what);

/* recorder-modules.c */
typedef struct {
  uintptr_t address, base, dynamic;
  /* Empty for the program itself. */
  const char *name;
} Module;

bool find_module(Module *module);
bool is_in_module(const void *address);
uintptr_t program_base(void);
unsigned announced_module(const Module *module);

/* recorder-stacks.c. Stacks are written on first use, and then named by the number that these return. */
void prepare_unwinder(void);
unsigned long long stack_of_address(uintptr_t address);
unsigned long long stack_of_site(uintptr_t site);
unsigned long long current_stack(uintptr_t site);

/* recorder-threads.c */
void reset_threads(void);
uint32_t thread_id(void);
uint32_t announced_thread(void);

/* recorder-identity.c */
void reset_locks(void);
bool is_known_recursive(void *address, LockType type);
Lock *known_lock(void *address, LockType type);
Lock *lock_at(void *address, LockType type);
void lock_initialised(void *address, LockType type, uintptr_t site);
void lock_destroyed(void *address);
unsigned long long announced_lock(Lock *lock);

/* recorder-nesting.c */
typedef struct {
  Lock *lock;
  uintptr_t site;
  Mode mode;
  bool relock_written;
} Attempt;

Attempt before_acquire(void *address, LockType type, Mode mode, bool blocks, uintptr_t site);
void after_acquire(const Attempt *attempt, bool acquired);
Lock *before_release(void *address, LockType type);
void released_by_stranger(Lock *lock);
void before_wait(void *address, uintptr_t site);
