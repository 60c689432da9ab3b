/** The functions of POSIX and of its C libraries for which a row is not enough. */
import { RESULT, type Step, type Steps } from "./steps";

const O_CREAT = 0o100;
const CREATES = { argument: 2, hasBits: O_CREAT };
const QUERIES = { argument: 2, equals: 0 };

/** `SIGEV_THREAD`, under glibc's name for the member and under the standard's. Notifications can overlap. */
const notifications = ["_function", "sigev_notify_function"].map((member): Step => ({
  kind: "set-callback",
  object: { argument: 3 },
  routine: { argument: 2, member },
  argument: { argument: 2, member: "sigev_value" },
  when: { argument: 2, member },
}));

export const posixSteps: Steps = {
  sem_open: [
    { kind: "allocate", makes: "semaphore", when: CREATES },
    { kind: "init-semaphore", semaphore: RESULT, count: 4, when: CREATES },
  ],

  setlocale: [
    { kind: "access", reads: ["the locale"], when: QUERIES },
    { kind: "access", writes: ["the locale"], unless: QUERIES },
  ],

  // A timer is made disarmed.
  timer_create: [{ kind: "allocate", makes: "timer", handle: 3, success: "unknown" }, ...notifications],
  timer_settime: [{ kind: "access", reads: [3], writes: [4] }, { kind: "start-callback" }],

  // What musl's macros for clean-up handlers expand to.
  _pthread_cleanup_push: [{ kind: "set-callback", routine: 2, argument: 3, immediate: true }],
  _pthread_cleanup_pop: [{ kind: "start-callback", unless: { argument: 2, equals: 0 } }],
};
