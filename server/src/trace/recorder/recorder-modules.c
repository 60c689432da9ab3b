/* Finds the program or library that an address lies in, and writes its path. */
#include "recorder.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <limits.h>
#include <link.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

/* Too large for a small stack. */
typedef struct {
  char path[PATH_MAX], row[PATH_MAX + 128], chunk[4096];
} Buffers;

#ifdef DLFO_STRUCT_HAS_EH_DBASE
/* This takes none of the loader's locks, which another thread could hold at a fork. */
bool find_module(Module *module) {
  struct dl_find_object found;
  if (_dl_find_object((void *)module->address, &found) != 0) return false;
  module->base = found.dlfo_link_map->l_addr;
  module->dynamic = (uintptr_t)found.dlfo_link_map->l_ld;
  module->name = found.dlfo_link_map->l_name;
  return true;
}
#else
static int match_module(struct dl_phdr_info *info, size_t size, void *data) {
  (void)size;
  Module *module = data;
  for (int i = 0; i < info->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &info->dlpi_phdr[i];
    if (segment->p_type != PT_LOAD || module->address - info->dlpi_addr - segment->p_vaddr >= segment->p_memsz) continue;
    module->base = info->dlpi_addr;
    module->name = info->dlpi_name;
    for (int j = 0; j < info->dlpi_phnum; j++)
      if (info->dlpi_phdr[j].p_type == PT_DYNAMIC) module->dynamic = info->dlpi_addr + info->dlpi_phdr[j].p_vaddr;
    return 1;
  }
  return 0;
}

bool find_module(Module *module) {
  return dl_iterate_phdr(match_module, module);
}
#endif

bool is_in_module(const void *address) {
  return find_module(&(Module){.address = (uintptr_t)address});
}

static int take_first_base(struct dl_phdr_info *info, size_t size, void *base) {
  (void)size;
  *(uintptr_t *)base = info->dlpi_addr;
  return 1;
}

uintptr_t program_base(void) {
  uintptr_t base = 0;
  dl_iterate_phdr(take_first_base, &base);
  return base;
}

/* A row of /proc/self/maps is "START-END FLAGS OFFSET DEVICE INODE PATH". */
static const char *path_in_row(char *row, uintptr_t address) {
  uintptr_t start = strtoull(row, &row, 16), end = strtoull(row + 1, &row, 16);
  return start <= address && address < end ? strchr(row, '/') : NULL;
}

/* Raw system calls, because the library's wrappers are cancellation points. */
static bool find_mapped_file(uintptr_t address, Buffers *buffers) {
  int maps = syscall(SYS_openat, AT_FDCWD, "/proc/self/maps", O_RDONLY | O_CLOEXEC);
  if (maps < 0) return false;
  const char *path = NULL;
  size_t length = 0;
  long count;
  while (!path && (count = syscall(SYS_read, maps, buffers->chunk, sizeof buffers->chunk)) > 0) {
    for (long i = 0; i < count && !path; i++) {
      if (buffers->chunk[i] == '\n') {
        buffers->row[length] = 0;
        path = path_in_row(buffers->row, address);
        length = 0;
      } else if (length < sizeof buffers->row - 1) {
        buffers->row[length++] = buffers->chunk[i];
      }
    }
  }
  syscall(SYS_close, maps);
  if (!path || strlen(path) >= sizeof buffers->path) return false;
  strcpy(buffers->path, path);
  return true;
}

/* The loader keeps a relative name as it was given, and the program may have changed its folder since. */
static const char *path_of(const Module *module, Buffers *buffers) {
  if (module->name[0] == '/') return module->name;
  /* Unlike a lock's address, that of the dynamic section is always in a part that is mapped from the file. */
  bool found = module->name[0] ? find_mapped_file(module->dynamic, buffers)
                               : readlink("/proc/self/exe", buffers->path, sizeof buffers->path - 1) > 0;
  return found ? buffers->path : NULL;
}

/* The size and the time tell the reader whether the file has been rebuilt since. */
static void write_module(unsigned id, const Module *module) {
  Buffers *buffers = mmap(NULL, sizeof *buffers, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (buffers == MAP_FAILED) return;
  const char *path = path_of(module, buffers);
  struct stat file;
  if (path && !strchr(path, '\n') && stat(module->name[0] ? path : "/proc/self/exe", &file) == 0) {
    long long milliseconds = file.st_mtim.tv_sec * 1000LL + file.st_mtim.tv_nsec / 1000000;
    Line line = {buffers->row, sizeof buffers->row, 0};
    add(&line, "module %x %lld %lld %s", id, (long long)file.st_size, milliseconds, path);
    write_line(&line);
  }
  munmap(buffers, sizeof *buffers);
}

unsigned announced_module(const Module *module) {
  uint64_t key = mix('m', module->base);
  for (const char *letter = module->name; *letter; letter++) key = mix(key, *letter);
  unsigned id = key >> 32;
  if (first_sight(key)) write_module(id, module);
  return id;
}
