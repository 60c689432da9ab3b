/** SDL 2 and 3. Its mutexes are recursive. Attempts give 0 for success in SDL 2, and true in SDL 3. */
import { does, type Platform, RESULT, type Step, type Steps } from "../steps";

const TIMED_OUT = { failure: 1 };
const TRY = { success: 1, failure: 0 };
/** One lock stands for those of all devices and streams. */
const AUDIO_LOCK = "the audio device's lock";

const locks: Steps = {
  SDL_CreateMutex: [
    { kind: "allocate", makes: "mutex" },
    { kind: "init-lock", lock: RESULT, recursive: true },
  ],
  SDL_LockMutex: [{ kind: "lock", title: "mutex", recursive: true }],
  ...does("SDL_UnlockMutex SDL_UnlockRWLock SDL_AtomicUnlock SDL_UnlockSpinlock", { kind: "unlock" }),
  ...does("SDL_AtomicLock SDL_LockSpinlock SDL_LockRWLockForWriting", { kind: "lock" }),
  ...does("SDL_AtomicTryLock SDL_TryLockSpinlock SDL_TryLockRWLockForWriting", { kind: "lock", ...TRY }),
  SDL_CreateRWLock: [
    { kind: "allocate", makes: "mutex" },
    { kind: "init-lock", lock: RESULT },
  ],
  SDL_LockRWLockForReading: [{ kind: "read-lock" }],
  SDL_TryLockRWLockForReading: [{ kind: "read-lock", ...TRY }],

  ...does(
    "SDL_CreateCond SDL_CreateCondition",
    { kind: "allocate", makes: "condition" },
    { kind: "init-condition", condition: RESULT },
  ),
  ...does("SDL_CondWait SDL_WaitCondition", { kind: "wait" }),
  SDL_CondWaitTimeout: [{ kind: "wait", timeout: 3, ...TIMED_OUT }],
  SDL_WaitConditionTimeout: [{ kind: "wait", timeout: 3, ...TRY }],
  ...does("SDL_CondSignal SDL_SignalCondition", { kind: "notify" }),
  ...does("SDL_CondBroadcast SDL_BroadcastCondition", { kind: "notify-all" }),

  SDL_CreateSemaphore: [
    { kind: "allocate", makes: "semaphore" },
    { kind: "init-semaphore", semaphore: RESULT, count: 1 },
  ],
  ...does("SDL_SemWait SDL_WaitSemaphore", { kind: "take" }),
  SDL_SemTryWait: [{ kind: "take", ...TIMED_OUT }],
  SDL_TryWaitSemaphore: [{ kind: "take", ...TRY }],
  SDL_SemWaitTimeout: [{ kind: "take", timeout: 2, ...TIMED_OUT }],
  SDL_WaitSemaphoreTimeout: [{ kind: "take", timeout: 2, ...TRY }],
  ...does("SDL_SemPost SDL_SignalSemaphore", { kind: "post" }),
  ...does("SDL_DestroyMutex SDL_DestroyRWLock SDL_DestroyCond SDL_DestroyCondition SDL_DestroySemaphore", {
    kind: "destroy",
  }),
};

const AUDIO = { kind: "set-callback", object: AUDIO_LOCK, holding: AUDIO_LOCK, title: "audio callback" } as const;
const STOP_AUDIO: Step = { kind: "stop-callback", object: AUDIO_LOCK };

const callbackOf = (spec: number): Step[] => [
  { ...AUDIO, routine: { argument: spec, member: "callback" }, argument: { argument: spec, member: "userdata" } },
];
const pausing = (argument: number): Step[] => [
  { kind: "start-callback", object: AUDIO_LOCK, unless: { argument, equals: 1 } },
  { ...STOP_AUDIO, when: { argument, equals: 1 } },
];

const threads: Steps = {
  ...does("SDL_CreateThread SDL_CreateThreadRuntime", {
    kind: "create-thread",
    routine: 1,
    argument: 3,
    handle: RESULT,
  }),
  SDL_CreateThreadWithStackSize: [{ kind: "create-thread", routine: 1, argument: 4, handle: RESULT }],
  SDL_WaitThread: [{ kind: "join-thread" }],

  ...does("SDL_CloseAudio SDL_CloseAudioDevice SDL_Quit", STOP_AUDIO),
  ...does("SDL_LockAudio SDL_LockAudioDevice SDL_LockAudioStream", {
    kind: "lock",
    lock: AUDIO_LOCK,
    recursive: true,
    success: "unknown",
  }),
  ...does("SDL_UnlockAudio SDL_UnlockAudioDevice SDL_UnlockAudioStream", { kind: "unlock", lock: AUDIO_LOCK }),
};

const atomics: Steps = {
  ...does("SDL_AtomicGet SDL_AtomicGetPtr SDL_GetAtomicInt SDL_GetAtomicPointer", { kind: "atomic", action: "load" }),
  ...does("SDL_AtomicSet SDL_AtomicSetPtr SDL_SetAtomicInt SDL_SetAtomicPointer", {
    kind: "atomic",
    action: "exchange",
    value: 2,
  }),
  ...does("SDL_AtomicAdd SDL_AddAtomicInt", { kind: "atomic", action: "add", value: 2 }),
  ...does("SDL_AtomicCAS SDL_AtomicCASPtr SDL_CompareAndSwapAtomicInt SDL_CompareAndSwapAtomicPointer", {
    kind: "atomic",
    action: "compare-exchange",
    expected: 2,
    value: 3,
    returns: "success",
  }),
};

const common: Steps = {
  ...locks,
  ...threads,
  ...atomics,
  SDL_malloc: [{ kind: "allocate" }],
  SDL_calloc: [{ kind: "allocate", count: 1, size: 2, zeroed: true }],
  SDL_free: [{ kind: "deallocate" }],
};

const TIMER = { kind: "submit-task", routine: 2, holding: "the timer thread", title: "timer callback" } as const;

export const sdl2: Platform = {
  name: "sdl2",
  functions: {
    ...common,
    SDL_TryLockMutex: [{ kind: "lock", recursive: true, ...TIMED_OUT }],
    SDL_AddTimer: [{ ...TIMER, arguments: [1, 3] }],
    SDL_OpenAudio: callbackOf(1),
    SDL_OpenAudioDevice: callbackOf(3),
    SDL_PauseAudio: pausing(1),
    SDL_PauseAudioDevice: pausing(2),
  },
  main: ["SDL_main"],
  explorable: true,
};

export const sdl3: Platform = {
  ...sdl2,
  name: "sdl3",
  main: ["SDL_main", "SDL_AppInit SDL_AppEvent SDL_AppIterate SDL_AppQuit"],
  functions: {
    ...common,
    SDL_TryLockMutex: [{ kind: "lock", recursive: true, ...TRY }],
    SDL_AddTimer: [{ ...TIMER, arguments: [3, { constant: 0 }, 1] }],
    SDL_OpenAudioDeviceStream: [
      { kind: "allocate", makes: "stream" },
      { ...AUDIO, object: RESULT, routine: 3, arguments: [4, RESULT] },
    ],
    SDL_GetAudioStreamDevice: [{ kind: "return" }],
    ...does("SDL_SetAudioStreamGetCallback SDL_SetAudioStreamPutCallback", {
      kind: "submit-task",
      routine: 2,
      arguments: [3, 1],
      holding: AUDIO_LOCK,
      title: AUDIO.title,
    }),
    ...does("SDL_ResumeAudioDevice SDL_ResumeAudioStreamDevice", { kind: "start-callback" }),
    ...does("SDL_PauseAudioDevice SDL_PauseAudioStreamDevice SDL_DestroyAudioStream", { kind: "stop-callback" }),
  },
};
