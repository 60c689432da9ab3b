/* Writes addresses as a module and an offset in it, which mean the same in every run wherever the module is loaded. */
#include "recorder.h"

#include <unwind.h>

enum { MOST_FRAMES = 16 };

typedef struct {
  int count;
  uintptr_t frames[MOST_FRAMES];
} Stack;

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
  LINE(line, 20 + 26 * count);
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

/* The first walk binds the unwinder's symbols, which takes kilobytes of stack. */
void prepare_unwinder(void) {
  _Unwind_Backtrace(take_frame, &(Walk){0});
}

unsigned long long current_stack(uintptr_t site) {
  Walk walk = {.site = site};
  _Unwind_Backtrace(take_frame, &walk);
  return walk.stack.count > 0 ? announced_stack(&walk.stack) : stack_of_site(site);
}
