/*
 * Decides what is worth writing, and writes it. Each line is one unbuffered append, so that processes do not mix
 * their lines and a killed program loses nothing.
 */
#include "recorder.h"

#include <fcntl.h>
#include <limits.h>
#include <sched.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
  SEEN_SLOTS = 1 << 19,
  COUNTER_SLOTS = 1 << 16,
  WAYS = 8,
  MOST_BYTES = 16 << 20,
  /* Out of the way of programs that count on getting the lowest descriptors. */
  FIRST_DESCRIPTOR = 200,
};

static char trace_path[PATH_MAX];
static int descriptor = -1;
static struct stat trace_file;

static struct {
  uint64_t seen[SEEN_SLOTS];
  uint64_t counters[COUNTER_SLOTS];
} *tables;
static int process;
/* Survives a fork but not an exec. */
static char run_words[24];
static size_t bytes_written;
static bool run_claimed, run_written, full;

static bool is_trace(int candidate) {
  struct stat now;
  return fstat(candidate, &now) == 0 && now.st_dev == trace_file.st_dev && now.st_ino == trace_file.st_ino;
}

/* Raw system calls, because the library's wrappers are cancellation points. */
static int open_high(void) {
  int low = syscall(SYS_openat, AT_FDCWD, trace_path, O_WRONLY | O_APPEND | O_CLOEXEC);
  int high = low < 0 ? -1 : fcntl(low, F_DUPFD_CLOEXEC, FIRST_DESCRIPTOR);
  if (high < 0) return low;
  syscall(SYS_close, low);
  return high;
}

/* Opens at once, since a server may give up its privileges before it takes its first lock. */
bool open_trace(const char *path) {
  if (strlen(path) >= sizeof trace_path) return false;
  strcpy(trace_path, path);
  struct timespec now;
  clock_gettime(CLOCK_REALTIME, &now);
  unsigned long long family = mix(mix(getpid(), now.tv_sec), now.tv_nsec) >> 16;
  snprintf(run_words, sizeof run_words, "run %llx", family);
  descriptor = open_high();
  return descriptor >= 0 && fstat(descriptor, &trace_file) == 0;
}

void reset_output(void) {
  tables = zeroed_table(tables, sizeof *tables);
  process = getpid();
  bytes_written = 0;
  run_claimed = run_written = full = false;
}

/* A full bucket forgets a key, which at worst repeats a line. */
bool first_sight(uint64_t key) {
  key |= 1;
  uint64_t *bucket = &tables->seen[(key >> 32) % (SEEN_SLOTS / WAYS) * WAYS];
  for (int way = 0; way < WAYS; way++) {
    uint64_t found = LOAD(bucket[way]);
    if (!found && __atomic_compare_exchange_n(&bucket[way], &found, key, false, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE))
      return true;
    if (found == key) return false;
  }
  STORE(bucket[(key >> 1) % WAYS], key);
  return true;
}

/* True the first `budget` times for a key, and after that only at powers of two. */
bool within_budget(uint64_t key, uint32_t budget) {
  /* A slot holds part of its key above its count. A new key takes the slot with the lowest count. */
  const uint64_t count_mask = ((uint64_t)1 << 40) - 1;
  uint64_t tag = key & ~count_mask;
  uint64_t *bucket = &tables->counters[key % (COUNTER_SLOTS / WAYS) * WAYS];
  uint64_t *lowest = bucket;
  for (int way = 0; way < WAYS; way++) {
    uint64_t found = LOAD(bucket[way]);
    if ((found & ~count_mask) == tag) {
      uint64_t count = __atomic_add_fetch(&bucket[way], 1, __ATOMIC_RELAXED) & count_mask;
      return count <= budget || (count & (count - 1)) == 0;
    }
    if ((found & count_mask) < (LOAD(*lowest) & count_mask)) lowest = &bucket[way];
  }
  STORE(*lowest, tag | 1);
  return true;
}

static void add_list(Line *line, const char *format, va_list arguments) {
  if (line->length == 0) line->length = snprintf(line->text, line->size, "%d ", process);
  if (line->length >= line->size) return;
  line->length += vsnprintf(line->text + line->length, line->size - line->length, format, arguments);
}

void add(Line *line, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  add_list(line, format, arguments);
  va_end(arguments);
}

/* A daemon closes every descriptor, and may have opened a file of its own under our number since. */
static void append(const char *text, size_t length) {
  int target = LOAD(descriptor);
  if (!is_trace(target)) {
    target = open_high();
    if (target >= 0 && fstat(target, &trace_file) != 0) return;
    STORE(descriptor, target);
  }
  if (target >= 0) syscall(SYS_write, target, text, length);
}

static void append_words(const char *words) {
  char text[48];
  append(text, snprintf(text, sizeof text, "%d %s\n", process, words));
}

void write_line(Line *line) {
  if (line->length >= line->size) return;
  /* Processes that never use a thread or a lock, as most in a build do not, leave no line at all. */
  if (RAISE(run_claimed)) {
    append_words(run_words);
    STORE(run_written, true);
  }
  while (!LOAD(run_written)) sched_yield();

  line->text[line->length++] = '\n';
  if (__atomic_add_fetch(&bytes_written, line->length, __ATOMIC_RELAXED) <= MOST_BYTES) append(line->text, line->length);
  else if (RAISE(full)) append_words("limit size");
}

void emit(const char *format, ...) {
  LINE(line, 100);
  va_list arguments;
  va_start(arguments, format);
  add_list(&line, format, arguments);
  va_end(arguments);
  write_line(&line);
}

void emit_limit(const char *what) {
  if (first_sight(mix('l', (uintptr_t)what))) emit("limit %s", what);
}
