/** The process and its surroundings, sorting, variable arguments, and the thread functions that synchronise nothing. */
import { all, errorNumberAddress, stringAt, type Call, type Callbacks, type RuntimeTable } from "./call";

const VA_LIST_SIZE = 8;
const PROCESS_ID = 4242;
const SYSCONF_PAGE_SIZE = 30;
const SYSCONF_PROCESSORS = [83, 84];

/** Small values first; the others pass tests such as `rand() % 100 < 90` the other way. */
const RANDOM_VALUES = [1, 0, 2, 3, 59, 99, 2 ** 31 - 1];

function* sort(call: Call): Callbacks {
  const [base, count, size, routine] = [0, 1, 2, 3].map((position) => call.number(position));
  const sorted: number[] = [];
  for (let index = 0; index < count; index++) {
    let [low, high] = [0, index];
    while (low < high) {
      const middle = (low + high) >> 1;
      const order = yield { routine, values: [base + sorted[middle] * size, base + index * size] };
      if (order > 0) high = middle;
      else low = middle + 1;
    }
    sorted.splice(low, 0, index);
  }
  const spare = call.allocate(count * size);
  sorted.forEach((from, to) => call.copy(spare + to * size, base + from * size, size));
  call.copy(base, spare, count * size);
}

function* search(call: Call): Callbacks {
  const [key, base, count, size, routine] = [0, 1, 2, 3, 4].map((position) => call.number(position));
  for (let [low, high] = [0, count]; low < high;) {
    const middle = (low + high) >> 1;
    const order = yield { routine, values: [key, base + middle * size] };
    if (order === 0) return base + middle * size;
    if (order < 0) high = middle;
    else low = middle + 1;
  }
  return 0;
}

function* deliver(call: Call, signal: number): Callbacks {
  const routine = call.signalHandler(signal) ?? call.cannotRun("it raises a signal that has no handler");
  yield { routine, values: [signal, 0, 0] };
  return 0;
}

function processors(call: Call): number {
  return call.choose("the number of processors", [2, 4]);
}

export const systemFunctions: RuntimeTable = {
  ...all("va_start c23_va_start", (call) => call.startArguments(call.number(0))),
  va_copy: (call) => call.copy(call.number(0), call.number(1), VA_LIST_SIZE),
  ...all("expect expect_with_probability assume_aligned", (call) => call.scalar(0)),
  ...all("va_end prefetch constant_p atomic_signal_fence __atomic_signal_fence", () => 0),
  ...all("object_size dynamic_object_size", (call) => (call.number(1) < 2 ? -1 : 0)),
  ...all("__errno_location __error", errorNumberAddress),

  qsort: sort,
  bsearch: search,
  atexit: (call) => call.atExit(call.number(0)),

  ...all("rand random rand_r lrand48", (call) => call.choose("a random number", RANDOM_VALUES)),
  drand48: (call) => call.choose("a random number", [0.5, 0, 0.999]),
  ...all("srand srandom srand48", () => 0),
  ...all("getenv secure_getenv", (call) => call.choose(`the environment variable ${stringAt(call, 0)}`, [0])),
  ...all("getopt getopt_long getopt_long_only", (call) => call.choose("the command line", [-1])),
  getpid: (call) => call.choose("the process id", [PROCESS_ID]),
  ...all("get_nprocs get_nprocs_conf", processors),
  getpagesize: () => 4096,
  sysconf: (call) => {
    if (SYSCONF_PROCESSORS.includes(call.number(0))) return processors(call);
    return call.number(0) === SYSCONF_PAGE_SIZE ? 4096 : call.cannotRun("it asks for a limit of the system");
  },

  raise: (call) => deliver(call, call.number(0)),
  pthread_kill: (call) =>
    call.number(0) === call.threadHandle() ? deliver(call, call.number(1)) : call.cannotRun("it signals a thread"),
  ...all("sigemptyset sigfillset sigaddset sigdelset", () => 0),
  ...all("pause sigwait sigsuspend sigwaitinfo", (call) => call.cannotRun("it waits for a signal")),
  ...all("pthread_sigmask sigprocmask", (call) => call.maskSignals()),

  ...all("pthread_equal thrd_equal", (call) => call.scalar(0) === call.scalar(1)),
  // Attributes begin with the one setting that matters: a lock's kind, or whether a thread is detached.
  ...all("pthread_attr_init pthread_mutexattr_init pthread_rwlockattr_init", (call) =>
    call.store(call.number(0), 4, 0),
  ),
  pthread_attr_setdetachstate: (call) => call.store(call.number(0), 4, call.number(1)),
  ...all(
    `pthread_attr_destroy pthread_attr_setstacksize pthread_attr_setscope
     pthread_attr_setschedpolicy pthread_attr_setschedparam pthread_attr_setinheritsched pthread_mutexattr_destroy
     pthread_mutexattr_setprotocol pthread_rwlockattr_destroy pthread_condattr_init pthread_condattr_destroy
     pthread_condattr_setclock pthread_setname_np pthread_setconcurrency pthread_key_delete tss_delete
     pthread_setcancelstate pthread_setcanceltype pthread_testcancel`,
    () => 0,
  ),
  // What glibc's macros for clean-up handlers expand to.
  __pthread_register_cancel: (call) => void call.cleanUps.push(call.number(0)),
  __pthread_unregister_cancel: (call) => void call.cleanUps.pop(),
  __pthread_unwind_next: (call) => call.continueExit(),
};
