/** How each library and platform writes the locks and atomics that a fix adds to a program. */
import type { Type } from "../frontend/types";
import { CRITICAL_SECTION } from "./platforms/cortex-m";
import { platformsNamed } from "./platforms/platforms";

/** One kind of lock. `lock` is its address, or for a handle its value. No text but a definition ends in `;`. */
export interface LockFamily {
  /** As a declaration writes it. Empty for a lock that is no object. */
  type: string;
  /** The functions that take a lock of this kind. */
  takenBy?: RegExp;
  /** Waits for the lock and takes it exclusively. */
  lock: (lock: string, saved: string) => string;
  unlock: (lock: string, saved: string) => string;
  /** The local variable in which the two keep the state of the interrupts. */
  saved?: { type: string; name: string };
  /** It may be shared with an interrupt handler. */
  masksInterrupts?: boolean;
  /** Its holder must not sleep. */
  spins?: boolean;
  isHandle?: boolean;
  header?: string;
  /** Defines a variable that is ready for use. */
  define?: (name: string) => string;
  /** These are given the lock's place. */
  init?: (place: string) => string;
  destroy?: (place: string) => string;
}

/** Atomic accesses of a place. */
export interface AtomicCalls {
  load: (place: string) => string;
  store: (place: string, value: string) => string;
  add: (place: string, value: string) => string;
  subtract: (place: string, value: string) => string;
}

/** A platform's 32-bit atomic integer. */
export interface AtomicType extends AtomicCalls {
  type: string;
  initializer: (value: string) => string;
  header?: string;
}

export interface Once {
  type: string;
  initializer: string;
  header: string;
  run: (control: string, routine: string) => string;
}

export interface Heap {
  header: string;
  allocate: (size: string) => string;
  free: (pointer: string) => string;
  /** What to do when there is no memory left. */
  giveUp: string;
}

export interface Dialect {
  name: string;
  /** For a new variable, and for a new member where that differs. */
  mutex: LockFamily;
  memberMutex?: LockFamily;
  /** For data that code which must not sleep has a share in. */
  spinlock?: LockFamily;
  /** Keeps every handler out, on a single core. */
  criticalSection?: LockFamily;
  /** Left out: C11's. */
  atomic?: AtomicType;
  once?: Once;
  heap?: Heap;
}

const call =
  (name: string, rest = "") =>
  (lock: string): string =>
    `${name}(${lock}${rest})`;
const onAddress =
  (name: string, rest = "") =>
  (place: string): string =>
    `${name}(&${place}${rest})`;
const assigning =
  (value: string) =>
  (place: string): string =>
    `${place} = ${value}`;

function family(type: string, takenBy: RegExp | undefined, lock: string, unlock: string): LockFamily {
  return { type, takenBy, lock: call(lock), unlock: call(unlock) };
}

export const POSIX_MUTEX: LockFamily = {
  ...family("pthread_mutex_t", /^pthread_mutex_/, "pthread_mutex_lock", "pthread_mutex_unlock"),
  header: "pthread.h",
  define: (name) => `pthread_mutex_t ${name} = PTHREAD_MUTEX_INITIALIZER;`,
  init: onAddress("pthread_mutex_init", ", NULL"),
  destroy: onAddress("pthread_mutex_destroy"),
};

const C11_MUTEX: LockFamily = {
  ...family("mtx_t", /^mtx_/, "mtx_lock", "mtx_unlock"),
  header: "threads.h",
  init: onAddress("mtx_init", ", mtx_plain"),
  destroy: onAddress("mtx_destroy"),
};

const LINUX_MUTEX: LockFamily = {
  ...family("struct mutex", /^mutex_(try)?lock/, "mutex_lock", "mutex_unlock"),
  header: "linux/mutex.h",
  define: (name) => `DEFINE_MUTEX(${name});`,
  init: onAddress("mutex_init"),
  destroy: onAddress("mutex_destroy"),
};

const LINUX_IRQ_SPINLOCK: LockFamily = {
  type: "spinlock_t",
  takenBy: /^(_raw_)?spin_(try)?lock_irq/,
  lock: (lock, flags) => `spin_lock_irqsave(${lock}, ${flags})`,
  unlock: (lock, flags) => `spin_unlock_irqrestore(${lock}, ${flags})`,
  saved: { type: "unsigned long", name: "flags" },
  masksInterrupts: true,
  spins: true,
  header: "linux/spinlock.h",
  define: (name) => `DEFINE_SPINLOCK(${name});`,
  init: onAddress("spin_lock_init"),
};

const ZEPHYR_MUTEX: LockFamily = {
  ...family("struct k_mutex", /^k_mutex_lock$/, "", "k_mutex_unlock"),
  lock: call("k_mutex_lock", ", K_FOREVER"),
  define: (name) => `K_MUTEX_DEFINE(${name});`,
  init: onAddress("k_mutex_init"),
};

const ZEPHYR_SPINLOCK: LockFamily = {
  type: "struct k_spinlock",
  takenBy: /^k_spin_/,
  lock: (lock, key) => `${key} = k_spin_lock(${lock})`,
  unlock: (lock, key) => `k_spin_unlock(${lock}, ${key})`,
  saved: { type: "k_spinlock_key_t", name: "key" },
  masksInterrupts: true,
  spins: true,
  define: (name) => `struct k_spinlock ${name};`,
  init: assigning("(struct k_spinlock){}"),
};

const FREERTOS_MUTEX: LockFamily = {
  ...family("SemaphoreHandle_t", /^(xSemaphoreTake|xQueueSemaphoreTake)$/, "", "xSemaphoreGive"),
  lock: call("xSemaphoreTake", ", portMAX_DELAY"),
  isHandle: true,
  header: "semphr.h",
  init: assigning("xSemaphoreCreateMutex()"),
  destroy: call("vSemaphoreDelete"),
};

/** The `SAFE` forms work in tasks and in handlers. */
const ESP_SPINLOCK: LockFamily = {
  ...family("portMUX_TYPE", /ENTER_CRITICAL|EnterCritical/, "portENTER_CRITICAL_SAFE", "portEXIT_CRITICAL_SAFE"),
  masksInterrupts: true,
  spins: true,
  define: (name) => `portMUX_TYPE ${name} = portMUX_INITIALIZER_UNLOCKED;`,
  init: onAddress("portMUX_INITIALIZE"),
};

const CMSIS_MUTEX: LockFamily = {
  ...family("osMutexId_t", /^osMutexAcquire$/, "", "osMutexRelease"),
  lock: call("osMutexAcquire", ", osWaitForever"),
  isHandle: true,
  init: assigning("osMutexNew(NULL)"),
  destroy: call("osMutexDelete"),
};

const SLIM_LOCK: LockFamily = {
  ...family("SRWLOCK", /AcquireSRWLock/, "AcquireSRWLockExclusive", "ReleaseSRWLockExclusive"),
  header: "windows.h",
  define: (name) => `SRWLOCK ${name} = SRWLOCK_INIT;`,
  init: onAddress("InitializeSRWLock"),
};

function sdlMutex(type: string): LockFamily {
  return {
    ...family(type, /^SDL_(Try)?LockMutex$/, "SDL_LockMutex", "SDL_UnlockMutex"),
    isHandle: true,
    init: assigning("SDL_CreateMutex()"),
    destroy: call("SDL_DestroyMutex"),
  };
}

/** SDL's mutexes have no static initialiser. */
function sdlSpinlock(lock: string, unlock: string): LockFamily {
  return {
    ...family("SDL_SpinLock", new RegExp(`^${lock}$`), lock, unlock),
    define: (name) => `SDL_SpinLock ${name};`,
  };
}

const SDL2_MUTEX = sdlMutex("SDL_mutex *");
const SDL2_SPINLOCK = sdlSpinlock("SDL_AtomicLock", "SDL_AtomicUnlock");
const SDL3_SPINLOCK = sdlSpinlock("SDL_LockSpinlock", "SDL_UnlockSpinlock");

/** Of two that fit one function or type, the first counts. */
const FAMILIES: LockFamily[] = [
  POSIX_MUTEX,
  family("pthread_rwlock_t", /^pthread_rwlock_/, "pthread_rwlock_wrlock", "pthread_rwlock_unlock"),
  family("pthread_spinlock_t", /^pthread_spin_/, "pthread_spin_lock", "pthread_spin_unlock"),
  C11_MUTEX,
  family("uv_mutex_t", /^uv_mutex_/, "uv_mutex_lock", "uv_mutex_unlock"),
  family("GMutex", /^g_mutex_/, "g_mutex_lock", "g_mutex_unlock"),
  family("GRecMutex", /^g_rec_mutex_/, "g_rec_mutex_lock", "g_rec_mutex_unlock"),
  LINUX_MUTEX,
  LINUX_IRQ_SPINLOCK,
  { ...family("spinlock_t", /^(_raw_)?spin_(try)?lock_bh$/, "spin_lock_bh", "spin_unlock_bh"), spins: true },
  { ...family("spinlock_t", /^(_raw_)?spin_(try)?lock/, "spin_lock", "spin_unlock"), spins: true },
  family("struct rw_semaphore", /^down_(read|write)/, "down_write", "up_write"),
  ZEPHYR_MUTEX,
  ZEPHYR_SPINLOCK,
  FREERTOS_MUTEX,
  {
    ...FREERTOS_MUTEX,
    takenBy: /^(xSemaphoreTakeRecursive|xQueueTakeMutexRecursive)$/,
    lock: call("xSemaphoreTakeRecursive", ", portMAX_DELAY"),
    unlock: call("xSemaphoreGiveRecursive"),
  },
  ESP_SPINLOCK,
  CMSIS_MUTEX,
  family("CRITICAL_SECTION", /EnterCriticalSection$/, "EnterCriticalSection", "LeaveCriticalSection"),
  SLIM_LOCK,
  { ...family("HANDLE", /^WaitForSingleObject/, "", "ReleaseMutex"), lock: call("WaitForSingleObject", ", INFINITE") },
  SDL2_MUTEX,
  SDL2_SPINLOCK,
  SDL3_SPINLOCK,
];

export function familyTakenBy(name: string): LockFamily | undefined {
  return FAMILIES.find(({ takenBy }) => takenBy?.test(name));
}

/** Leaves out handles, whose type does not say that they are locks. */
export function familyOfType(type: Type): LockFamily | undefined {
  const names = [...(type.aliases ?? []), ...(type.kind === "record" ? [type.name] : [])];
  return FAMILIES.find((each) => names.includes(each.type) && !each.isHandle && each.type !== "HANDLE");
}

export function isCriticalSection(lockName: string): boolean {
  return lockName === CRITICAL_SECTION;
}

function masking(lock: LockFamily["lock"], unlock: LockFamily["unlock"], saved?: LockFamily["saved"]): LockFamily {
  return { type: "", lock, unlock, saved, masksInterrupts: true };
}

/** Atomic accesses of an object that is not declared atomic. */
export const ATOMIC_BUILTINS: AtomicCalls = {
  load: (place) => `__atomic_load_n(&${place}, __ATOMIC_SEQ_CST)`,
  store: (place, value) => `__atomic_store_n(&${place}, ${value}, __ATOMIC_SEQ_CST)`,
  add: (place, value) => `__atomic_fetch_add(&${place}, ${value}, __ATOMIC_SEQ_CST)`,
  subtract: (place, value) => `__atomic_fetch_sub(&${place}, ${value}, __ATOMIC_SEQ_CST)`,
};

export function isAtomicBuiltin(name: string): boolean {
  return name.startsWith("__atomic_");
}

export const C11_ATOMICS = {
  keyword: "_Atomic",
  header: "stdatomic.h",
  /** By the type that they make atomic. */
  typedefs: new Map([
    ["bool", "atomic_bool"],
    ["_Bool", "atomic_bool"],
    ["int", "atomic_int"],
    ["unsigned", "atomic_uint"],
    ["unsigned int", "atomic_uint"],
    ["long", "atomic_long"],
    ["unsigned long", "atomic_ulong"],
    ["long long", "atomic_llong"],
    ["unsigned long long", "atomic_ullong"],
    ["size_t", "atomic_size_t"],
  ]),
};

function negated(value: string): string {
  return /^\w+$/.test(value) ? `-${value}` : `-(${value})`;
}

/** With the two functions that step by one, where there are such. */
function stepping(byOne: string, byAny: AtomicCalls["add"]): AtomicCalls["add"] {
  return (place, value) => (value === "1" ? `${byOne}(&${place})` : byAny(place, value));
}

function sdlAtomic(type: string, get: string, set: string, add: string): AtomicType {
  return {
    type,
    initializer: (value) => `{${value}}`,
    load: onAddress(get),
    store: (place, value) => `${set}(&${place}, ${value})`,
    add: (place, value) => `${add}(&${place}, ${value})`,
    subtract: (place, value) => `${add}(&${place}, ${negated(value)})`,
  };
}

const C_HEAP: Heap = { header: "stdlib.h", allocate: call("malloc"), free: call("free"), giveUp: "abort()" };

export const POSIX: Dialect = {
  name: "POSIX",
  heap: C_HEAP,
  mutex: POSIX_MUTEX,
  once: {
    type: "pthread_once_t",
    initializer: "PTHREAD_ONCE_INIT",
    header: "pthread.h",
    run: (control, routine) => `pthread_once(&${control}, ${routine})`,
  },
};

const C11: Dialect = {
  name: "C11",
  heap: C_HEAP,
  mutex: C11_MUTEX,
  once: {
    type: "once_flag",
    initializer: "ONCE_FLAG_INIT",
    header: "threads.h",
    run: (control, routine) => `call_once(&${control}, ${routine})`,
  },
};

const ESP_IDF: Dialect = {
  name: "ESP-IDF",
  mutex: { ...FREERTOS_MUTEX, header: "freertos/semphr.h" },
  spinlock: ESP_SPINLOCK,
};

/** By the name of the platform. */
const DIALECTS: Record<string, Dialect | undefined> = {
  linux: {
    name: "Linux",
    mutex: LINUX_MUTEX,
    spinlock: LINUX_IRQ_SPINLOCK,
    atomic: {
      type: "atomic_t",
      header: "linux/atomic.h",
      initializer: (value) => `ATOMIC_INIT(${value})`,
      load: onAddress("atomic_read"),
      store: (place, value) => `atomic_set(&${place}, ${value})`,
      add: stepping("atomic_inc", (place, value) => `atomic_add(${value}, &${place})`),
      subtract: stepping("atomic_dec", (place, value) => `atomic_sub(${value}, &${place})`),
    },
  },
  zephyr: {
    name: "Zephyr",
    mutex: ZEPHYR_MUTEX,
    spinlock: ZEPHYR_SPINLOCK,
    criticalSection: masking(
      (_, key) => `${key} = irq_lock()`,
      (_, key) => `irq_unlock(${key})`,
      { type: "unsigned int", name: "key" },
    ),
    atomic: {
      type: "atomic_t",
      initializer: (value) => `ATOMIC_INIT(${value})`,
      load: onAddress("atomic_get"),
      store: (place, value) => `atomic_set(&${place}, ${value})`,
      add: stepping("atomic_inc", (place, value) => `atomic_add(&${place}, ${value})`),
      subtract: stepping("atomic_dec", (place, value) => `atomic_sub(&${place}, ${value})`),
    },
  },
  freertos: {
    name: "FreeRTOS",
    mutex: FREERTOS_MUTEX,
    criticalSection: masking(
      () => "taskENTER_CRITICAL()",
      () => "taskEXIT_CRITICAL()",
    ),
  },
  "cmsis-rtos2": {
    name: "CMSIS-RTOS2",
    mutex: CMSIS_MUTEX,
    criticalSection: masking(
      () => "__disable_irq()",
      () => "__enable_irq()",
    ),
  },
  win32: {
    name: "Win32",
    heap: C_HEAP,
    mutex: SLIM_LOCK,
    atomic: {
      type: "volatile LONG",
      initializer: (value) => value,
      load: onAddress("InterlockedCompareExchange", ", 0, 0"),
      store: (place, value) => `InterlockedExchange(&${place}, ${value})`,
      add: stepping("InterlockedIncrement", (place, value) => `InterlockedExchangeAdd(&${place}, ${value})`),
      subtract: stepping(
        "InterlockedDecrement",
        (place, value) => `InterlockedExchangeAdd(&${place}, ${negated(value)})`,
      ),
    },
  },
  sdl2: {
    name: "SDL",
    heap: C_HEAP,
    mutex: SDL2_SPINLOCK,
    memberMutex: SDL2_MUTEX,
    atomic: sdlAtomic("SDL_atomic_t", "SDL_AtomicGet", "SDL_AtomicSet", "SDL_AtomicAdd"),
  },
  sdl3: {
    name: "SDL",
    heap: C_HEAP,
    mutex: SDL3_SPINLOCK,
    memberMutex: sdlMutex("SDL_Mutex *"),
    atomic: sdlAtomic("SDL_AtomicInt", "SDL_GetAtomicInt", "SDL_SetAtomicInt", "SDL_AddAtomicInt"),
  },
};

/** What a program shows of the library that it is written for. */
export interface Usage {
  /** The library functions that it calls. */
  called: Set<string>;
  /** The platforms whose headers it includes. */
  platforms: string[];
  /** The headers that it includes, as they are written. */
  headers: string[];
}

export function callsOfPlatform(called: Set<string>, name: string): number {
  const functions = platformsNamed([name]).at(0)?.functions ?? {};
  return [...called].filter((each) => Object.hasOwn(functions, each)).length;
}

/** Undefined for a platform that fixes cannot write for. */
export function dialectOf({ called, platforms, headers }: Usage): Dialect | undefined {
  const [platform] = platforms.toSorted((a, b) => callsOfPlatform(called, b) - callsOfPlatform(called, a));
  if (!platform || callsOfPlatform(called, platform) === 0 || called.has("pthread_create")) {
    if ([...called].some((name) => name.startsWith("pthread_"))) return POSIX;
    if (called.has("thrd_create") || called.has("mtx_lock")) return C11;
  }
  if (!platform) return POSIX;
  const isEspIdf = platform === "freertos" && headers.some((header) => header.startsWith("freertos/"));
  return isEspIdf ? ESP_IDF : DIALECTS[platform];
}

/** The function that a program's own code starts in. */
export const ENTRY_POINTS = ["main", "app_main"];

export const ERROR_NUMBER = "errno";
/** The function whose child has memory of its own, and its result. */
export const FORK = { name: "fork", type: "pid_t" };

/** No lock can be made before it has run. */
export function preparesPlatform(name: string): boolean {
  return name === "osKernelInitialize";
}

/** A function with hidden state, as its twin that keeps the state in a variable of the caller's. */
export interface Reentrant {
  name: string;
  variable: string;
  declare: (variable: string) => string;
  /** The further argument. */
  pass: (variable: string) => string;
  /** The state lasts from one call to the next, and a call with a null argument goes on from it. */
  continues?: boolean;
}

const brokenDown = (name: string): Reentrant => ({
  name,
  variable: "tm_buffer",
  declare: (variable) => `struct tm ${variable};`,
  pass: (variable) => `&${variable}`,
});

/** POSIX asks for 26 bytes. */
const timeText = (name: string): Reentrant => ({
  name,
  variable: "time_text",
  declare: (variable) => `char ${variable}[26];`,
  pass: (variable) => variable,
});

const REENTRANT = new Map<string, Reentrant>([
  ["localtime", brokenDown("localtime_r")],
  ["gmtime", brokenDown("gmtime_r")],
  ["ctime", timeText("ctime_r")],
  ["asctime", timeText("asctime_r")],
  [
    "strtok",
    {
      name: "strtok_r",
      variable: "saveptr",
      declare: (variable) => `char *${variable};`,
      pass: (variable) => `&${variable}`,
      continues: true,
    },
  ],
]);

export function reentrantFor(name: string): Reentrant | undefined {
  return REENTRANT.get(name);
}
