/* Keeps recording across an exec whose environment has lost the recorder's variables, as under `env -i`. */
#include "recorder.h"

#include <dlfcn.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PRELOAD "LD_PRELOAD="
#define TRACE "LOCKSIGHT_TRACE="

typedef char *const *Strings;

static char trace_setting[sizeof TRACE + PATH_MAX];
static const char *library;

__attribute__((constructor)) static void remember_settings(void) {
  Dl_info own;
  const char *path = getenv("LOCKSIGHT_TRACE");
  if (!path || !dladdr((void *)remember_settings, &own)) return;
  snprintf(trace_setting, sizeof trace_setting, TRACE "%s", path);
  library = own.dli_fname;
}

static size_t count_of(Strings environment) {
  size_t count = 0;
  while (environment && environment[count]) count++;
  return count;
}

static const char *value_of(Strings environment, const char *prefix) {
  for (; environment && *environment; environment++)
    if (strncmp(*environment, prefix, strlen(prefix)) == 0) return *environment + strlen(prefix);
  return NULL;
}

static size_t preload_size(Strings environment) {
  const char *others = value_of(environment, PRELOAD);
  return sizeof PRELOAD + (library ? strlen(library) : 0) + 1 + (others ? strlen(others) : 0);
}

static Strings restore(Strings environment, char **copy, char *preload) {
  const char *others = value_of(environment, PRELOAD);
  bool traced = value_of(environment, TRACE);
  bool preloaded = library && others && strstr(others, library);
  if (!library || (traced && preloaded)) return environment;

  char **next = copy;
  for (; environment && *environment; environment++)
    if (preloaded || strncmp(*environment, PRELOAD, strlen(PRELOAD)) != 0) *next++ = *environment;
  if (!traced) *next++ = trace_setting;
  if (!preloaded) {
    sprintf(preload, PRELOAD "%s%s%s", others ? others : "", others ? ":" : "", library);
    *next++ = preload;
  }
  *next = NULL;
  return copy;
}

/* The copy is on the stack, since the caller may be the child of a vfork. */
#define STARTS(name, real, given, parameters, arguments)                                                               \
  EXPORTED int name parameters {                                                                                       \
    char *copy[count_of(given) + 3];                                                                                   \
    char preload[preload_size(given)];                                                                                 \
    Strings restored = restore(given, copy, preload);                                                                  \
    return REAL(real) arguments;                                                                                       \
  }

#define SPAWNS(name)                                                                                                   \
  STARTS(name, name, environment,                                                                                      \
         (pid_t * child, const char *path, const posix_spawn_file_actions_t *actions,                                  \
          const posix_spawnattr_t *attributes, char *const words[], char *const environment[]),                        \
         (child, path, actions, attributes, words, restored))

STARTS(execve, execve, environment, (const char *path, char *const words[], char *const environment[]),
       (path, words, restored))
STARTS(execvpe, execvpe, environment, (const char *path, char *const words[], char *const environment[]),
       (path, words, restored))
STARTS(execv, execve, environ, (const char *path, char *const words[]), (path, words, restored))
STARTS(execvp, execvpe, environ, (const char *path, char *const words[]), (path, words, restored))
SPAWNS(posix_spawn)
SPAWNS(posix_spawnp)
