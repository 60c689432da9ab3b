import { constants, each, functions, includes } from "../notation";
import type { Fallback } from "./fallback";

/** Each type under its name in SDL 2 and in SDL 3. */
const TYPES = `
${each("8 16 32 64", (bits) => `typedef uint${bits}_t Uint${bits}; typedef int${bits}_t Sint${bits};`)}
typedef enum { SDL_FALSE, SDL_TRUE } SDL_bool;
typedef struct SDL_mutex SDL_mutex, SDL_Mutex;
typedef struct SDL_cond SDL_cond, SDL_Condition;
typedef struct SDL_semaphore SDL_sem, SDL_Semaphore;
typedef struct SDL_RWLock SDL_RWLock;
typedef struct SDL_Thread SDL_Thread;
typedef struct { int value; } SDL_atomic_t, SDL_AtomicInt;
typedef int SDL_SpinLock, SDL_TimerID;
typedef unsigned long SDL_threadID;
typedef Uint32 SDL_AudioDeviceID;
typedef int (*SDL_ThreadFunction)(void *);
typedef struct SDL_AudioSpec {
  int freq; Uint16 format; Uint8 channels, silence; Uint16 samples, padding; Uint32 size;
  void (*callback)(void *, Uint8 *, int); void *userdata;
} SDL_AudioSpec;`;

const TEXT = `
${includes("stddef stdint stdarg stdio stdlib string")}
${TYPES}
#define SDLCALL
${constants("SDL_MUTEX_TIMEDOUT=1 SDL_MUTEX_MAXWAIT=0xffffffffU SDL_mutexP=SDL_LockMutex SDL_mutexV=SDL_UnlockMutex")}
#define SDL_zero(object) memset(&(object), 0, sizeof(object))
#define SDL_zerop(pointer) memset(pointer, 0, sizeof *(pointer))
${each("memset memcpy memmove memcmp strlen strcmp strdup snprintf", (name) => `#define SDL_${name} ${name}`)}
#define SDL_assert(condition) ((void)sizeof(condition))
#define SDL_AtomicIncRef(count) SDL_AtomicAdd(count, 1)
#define SDL_AtomicDecRef(count) (SDL_AtomicAdd(count, -1) == 1)
SDL_mutex *SDL_CreateMutex(void);
SDL_Thread *SDL_CreateThread(SDL_ThreadFunction, const char *, void *);
${functions("SDL_cond *(void)", "SDL_CreateCond SDL_CreateCondition")}
${functions("void *()", "SDL_malloc SDL_calloc SDL_realloc")}`;

function version(name: string, folder: string): Fallback {
  const headers = new RegExp(`^${folder}SDL(_(mutex|thread|atomic|timer|audio|stdinc|platform|assert))?\\.h$`);
  return { name, headers, relatives: { headers: new RegExp(`^${folder}SDL_\\w+\\.h$`) }, text: TEXT };
}

export const SDL2 = version("sdl2", "(SDL2/)?");
export const SDL3 = version("sdl3", "SDL3/");
