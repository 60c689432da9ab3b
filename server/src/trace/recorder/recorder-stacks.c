/* Writes addresses as a module and an offset in it, which mean the same in every run wherever the module is loaded. */
#include "recorder.h"

#include <dlfcn.h>
#include <link.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <unwind.h>

enum { MOST_FRAMES = 16, PATH_SIZE = 1024 };

typedef struct {
  uintptr_t address, base;
  /* Empty for the program itself. */
  const char *name;
} Module;

typedef struct {
  int count;
  uintptr_t frames[MOST_FRAMES];
} Stack;

#ifdef DLFO_STRUCT_HAS_EH_DBASE
/* This takes none of the loader's locks, which another thread could hold at a fork. */
static bool find_module(Module *module) {
  struct dl_find_object found;
  if (_dl_find_object((void *)module->address, &found) != 0) return false;
  module->base = found.dlfo_link_map->l_addr;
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
    return 1;
  }
  return 0;
}

static bool find_module(Module *module) {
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

/* The size and the time tell the reader whether the file has been rebuilt since. */
static void write_module(unsigned id, const char *name) {
  char prefix[PATH_SIZE] = "";
  if (!name[0] && readlink("/proc/self/exe", prefix, sizeof prefix - 1) < 0) return;
  if (name[0] && name[0] != '/' && getcwd(prefix, sizeof prefix - 1)) strcat(prefix, "/");
  struct stat file;
  if (stat(name[0] ? name : "/proc/self/exe", &file) != 0 || strchr(prefix, '\n') || strchr(name, '\n')) return;
  long long milliseconds = file.st_mtim.tv_sec * 1000LL + file.st_mtim.tv_nsec / 1000000;
  emit("module %x %lld %lld %s%s", id, (long long)file.st_size, milliseconds, prefix, name);
}

static unsigned announced_module(const Module *module) {
  uint64_t key = mix('m', module->base);
  for (const char *letter = module->name; *letter; letter++) key = mix(key, *letter);
  unsigned id = key >> 32;
  if (first_sight(key)) write_module(id, module->name);
  return id;
}

static unsigned long long announced_stack(const Stack *stack) {
  Module recorder = {.address = (uintptr_t)announced_stack};
  find_module(&recorder);
  unsigned modules[MOST_FRAMES];
  uintptr_t offsets[MOST_FRAMES];
  int count = 0;
  uint64_t key = 's';
  for (int i = 0; i < stack->count; i++) {
    Module module = {.address = stack->frames[i]};
    if (!find_module(&module)) continue;
    /* What lies beyond our own start routine is the thread library's. */
    if (module.base == recorder.base) break;
    modules[count] = announced_module(&module);
    offsets[count] = module.address - module.base;
    key = mix(mix(key, modules[count]), offsets[count]);
    count++;
  }
  if (count == 0) return 0;

  unsigned long long id = key >> 16;
  if (!first_sight(key)) return id;
  Line line;
  line.length = 0;
  add(&line, "stack %llx", id);
  for (int i = 0; i < count; i++) add(&line, " %x:%lx", modules[i], (unsigned long)offsets[i]);
  write_line(&line);
  return id;
}

unsigned long long stack_of_address(uintptr_t address) {
  return announced_stack(&(Stack){1, {address}});
}

/* A return address may belong to the next line; the byte before it belongs to the call. */
unsigned long long stack_of_site(uintptr_t site) {
  return site ? stack_of_address(site - 1) : 0;
}

typedef struct {
  uintptr_t site;
  Stack stack;
} Walk;

static _Unwind_Reason_Code take_frame(struct _Unwind_Context *context, void *data) {
  Walk *walk = data;
  uintptr_t address = _Unwind_GetIP(context);
  if (walk->stack.count > 0 || address == walk->site) walk->stack.frames[walk->stack.count++] = address - 1;
  return walk->stack.count < MOST_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

unsigned long long current_stack(uintptr_t site) {
  Walk walk = {.site = site};
  _Unwind_Backtrace(take_frame, &walk);
  return walk.stack.count > 0 ? announced_stack(&walk.stack) : stack_of_site(site);
}
