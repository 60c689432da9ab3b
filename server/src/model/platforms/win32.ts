/** Win32. One function waits for threads, mutexes, semaphores and events, so what it does depends on the handle. */
import { does, type Platform, RESULT, type Step, type Steps } from "../steps";

const TRY = { success: 1, failure: 0 };
const WAIT_TIMEOUT = 258;

const onHandle = (is: string, argument = 1): Pick<Step, "when"> => ({ when: { argument, is } });
const waiting = { timeout: 2, failure: WAIT_TIMEOUT };

const locks: Steps = {
  InitializeCriticalSection: [{ kind: "init-lock", recursive: true }],
  ...does("InitializeCriticalSectionAndSpinCount InitializeCriticalSectionEx", {
    kind: "init-lock",
    recursive: true,
    success: 1,
  }),
  EnterCriticalSection: [{ kind: "lock", title: "critical section", recursive: true }],
  TryEnterCriticalSection: [{ kind: "lock", recursive: true, ...TRY }],
  DeleteCriticalSection: [{ kind: "destroy" }],
  InitializeSRWLock: [{ kind: "init-lock" }],
  AcquireSRWLockExclusive: [{ kind: "lock", title: "SRW lock" }],
  AcquireSRWLockShared: [{ kind: "read-lock", title: "SRW lock" }],
  TryAcquireSRWLockExclusive: [{ kind: "lock", ...TRY }],
  TryAcquireSRWLockShared: [{ kind: "read-lock", ...TRY }],
  ...does("LeaveCriticalSection ReleaseSRWLockExclusive ReleaseSRWLockShared", { kind: "unlock" }),
  InitializeConditionVariable: [{ kind: "init-condition" }],
  ...does("SleepConditionVariableCS SleepConditionVariableSRW", { kind: "wait", timeout: 3, ...TRY }),
  WakeConditionVariable: [{ kind: "notify" }],
  WakeAllConditionVariable: [{ kind: "notify-all" }],
  InitOnceExecuteOnce: [{ kind: "once", routine: 2, success: "unknown" }],
};

/** The names without `A` or `W` are left in a file that gets `windows.h` only through a missing header. */
const handles: Steps = {
  ...does(
    "CreateMutex CreateMutexA CreateMutexW",
    { kind: "allocate", makes: "mutex" },
    { kind: "init-lock", lock: RESULT, recursive: true },
    // One with a name is mostly held for good, to tell other processes that this one runs.
    {
      kind: "lock",
      lock: RESULT,
      recursive: true,
      when: { argument: 3, equals: 0 },
      unless: { argument: 2, equals: 0 },
    },
  ),
  ReleaseMutex: [{ kind: "unlock", success: 1 }],
  ...does(
    "CreateSemaphore CreateSemaphoreA CreateSemaphoreW",
    { kind: "allocate", makes: "semaphore" },
    { kind: "init-semaphore", semaphore: RESULT, count: 2 },
  ),
  ReleaseSemaphore: [
    { kind: "post", success: "unknown", when: { argument: 2, equals: 1 } },
    { kind: "post", latches: true, success: "unknown", unless: { argument: 2, equals: 1 } },
  ],
  ...does(
    "CreateEvent CreateEventA CreateEventW",
    { kind: "allocate", makes: "semaphore" },
    { kind: "init-semaphore", semaphore: RESULT, count: 3 },
  ),
  SetEvent: [{ kind: "post", latches: true, success: "unknown" }],
  ...does(
    "WaitForSingleObject WaitForSingleObjectEx",
    { kind: "lock", title: "mutex", recursive: true, ...waiting, ...onHandle("mutex") },
    { kind: "take", ...waiting, ...onHandle("semaphore") },
    { kind: "join-thread", ...waiting, ...onHandle("thread") },
  ),
  ...does("WaitForMultipleObjects WaitForMultipleObjectsEx", {
    kind: "join-thread",
    count: 1,
    handle: 2,
    timeout: 4,
    ...onHandle("thread", 2),
    unless: { argument: 3, equals: 0 },
  }),
};

const threads: Steps = {
  ...does("CreateThread _beginthreadex", { kind: "create-thread", routine: 3, argument: 4, handle: RESULT }),
  _beginthread: [{ kind: "create-thread", routine: 1, argument: 3, handle: RESULT }],
  ResumeThread: [{ kind: "resume-thread" }],
  TerminateThread: [{ kind: "join-thread", kills: true, success: "unknown" }],
  ...does("ExitThread _endthread _endthreadex", { kind: "exit-thread" }),
  ExitProcess: [{ kind: "exit-process" }],
  QueueUserWorkItem: [{ kind: "submit-task", routine: 1, argument: 2 }],
  ...does("RegisterWaitForSingleObject CreateTimerQueueTimer", { kind: "submit-task", routine: 3, argument: 4 }),
  TrySubmitThreadpoolCallback: [{ kind: "submit-task", routine: 1, arguments: [{ constant: 0 }, 2] }],
  ...does(
    "CreateThreadpoolWork CreateThreadpoolTimer CreateThreadpoolWait",
    { kind: "allocate", makes: "work" },
    { kind: "set-callback", object: RESULT, routine: 1, arguments: [{ constant: 0 }, 2, RESULT] },
  ),
  SubmitThreadpoolWork: [{ kind: "start-callback" }],
  ...does("SetThreadpoolTimer SetThreadpoolWait", { kind: "start-callback", unless: { argument: 2, equals: 0 } }),
  ...does("WaitForThreadpoolWorkCallbacks WaitForThreadpoolTimerCallbacks WaitForThreadpoolWaitCallbacks", {
    kind: "stop-callback",
  }),
  HeapAlloc: [{ kind: "allocate", size: 3 }],
  HeapFree: [{ kind: "deallocate", pointer: 3 }],
};

/** Each size of an operation, as a function and as the compiler's intrinsic. */
function interlocked(name: string, step: Omit<Step, "kind">): Steps {
  const names = ["", "16", "64", "Pointer"].map((size) => `Interlocked${name}${size} _Interlocked${name}${size}`);
  return does(names.join(" "), { kind: "atomic", ...step });
}

const atomics: Steps = {
  ...interlocked("Increment", { action: "add", value: { constant: 1 }, returns: "new" }),
  ...interlocked("Decrement", { action: "sub", value: { constant: 1 }, returns: "new" }),
  ...interlocked("Add", { action: "add", value: 2, returns: "new" }),
  ...interlocked("ExchangeAdd", { action: "add", value: 2 }),
  ...interlocked("Exchange", { action: "exchange", value: 2 }),
  ...interlocked("CompareExchange", { action: "compare-exchange", value: 2, expected: 3 }),
  ...interlocked("And", { action: "and", value: 2 }),
  ...interlocked("Or", { action: "or", value: 2 }),
  ...interlocked("Xor", { action: "xor", value: 2 }),
};

export const win32: Platform = {
  name: "win32",
  functions: { ...locks, ...handles, ...threads, ...atomics },
  main: ["wmain", "WinMain", "wWinMain", "_tmain", "_tWinMain"],
  explorable: true,
};
