/* Starts recording in a new process, starts afresh in the child of a fork, and reads the sites to leave unwatched. */
#include "recorder.h"

#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MOST_UNWATCHED = 4096 };

bool recording;
__thread Thread self __attribute__((tls_model("initial-exec")));

static struct {
  uintptr_t start, end;
} unwatched[MOST_UNWATCHED];
static int unwatched_count;

void *next_definition(const char *name) {
  int saved_errno = errno;
  void *found = NULL;
#ifdef __GLIBC__
  /* Without a version, older loaders give the condition variables of before 2003, whose layout differs. */
  if (strstr(name, "_cond_")) found = dlvsym(RTLD_NEXT, name, "GLIBC_2.3.2");
#endif
  if (!found) found = dlsym(RTLD_NEXT, name);
  errno = saved_errno;
  return found;
}

/* Pages that cost nothing until they are touched. With `old`, they replace that table. */
void *zeroed_table(void *old, size_t size) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (old ? MAP_FIXED : 0);
  void *table = mmap(old, size, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (table != MAP_FAILED) return table;
  recording = false;
  return NULL;
}

/* The list is the program's device and inode, then the start and end of each range in order, all hexadecimal. */
static void read_unwatched(char *list) {
  struct stat program;
  if (!list || stat("/proc/self/exe", &program) != 0) return;
  if (strtoull(list, &list, 16) != program.st_dev || strtoull(list, &list, 16) != program.st_ino) return;
  uintptr_t base = program_base();
  for (; *list && unwatched_count < MOST_UNWATCHED; unwatched_count++) {
    unwatched[unwatched_count].start = base + strtoull(list, &list, 16);
    unwatched[unwatched_count].end = base + strtoull(list, &list, 16);
  }
}

bool is_unwatched(uintptr_t site) {
  uintptr_t call = site - 1;
  int low = 0, high = unwatched_count;
  while (low < high) {
    int middle = (low + high) / 2;
    if (call < unwatched[middle].start) high = middle;
    else if (call >= unwatched[middle].end) low = middle + 1;
    else return true;
  }
  return false;
}

/* The child of a fork shares no lock with its parent, so it is a run of its own. */
static void begin_run(void) {
  int saved_errno = errno;
  reset_output();
  reset_locks();
  reset_threads();
  errno = saved_errno;
}

/* `locksight record` forwards every signal but the one that it cannot catch. */
static void die_with_launcher(const char *launcher) {
  if (launcher && atol(launcher) == getppid()) prctl(PR_SET_PDEATHSIG, SIGKILL);
}

__attribute__((constructor)) static void start(void) {
  int saved_errno = errno;
  self.busy = true;
  const char *path = getenv("LOCKSIGHT_TRACE");
  if (path && open_trace(path)) {
    die_with_launcher(getenv("LOCKSIGHT_LAUNCHER"));
    read_unwatched(getenv("LOCKSIGHT_UNWATCHED"));
    prepare_unwinder();
    pthread_atfork(NULL, NULL, begin_run);
    recording = true;
    begin_run();
  }
  self.busy = false;
  errno = saved_errno;
}
