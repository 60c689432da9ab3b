/** Small random threaded programs, as C and as a model whose every interleaving can be tried without any reduction. */
import { randomNumbers } from "../../server/src/explore/interpreter/hash";

export function randomProgram(seed) {
  const random = randomNumbers(seed);
  const variables = 2 + random(3);
  const access = (variable) => {
    const kind = ["read", "write", "write", "check"][random(4)];
    if (kind === "check")
      return [
        { kind: "read", variable },
        { kind: "assert", value: 1 + random(3) },
      ];
    return [{ kind, variable, value: 1 + random(2), guarded: random(4) === 0 }];
  };
  const locked = (lock, body) => {
    const taking = random(5) === 0 ? { kind: "try", lock, skips: body.length + 1 } : { kind: "lock", lock };
    return [taking, ...body, { kind: "unlock", lock }];
  };
  const piece = () => {
    const variable = random(variables);
    const lock = variable % 2;
    const shape = random(12);
    if (shape === 0) return access(variable);
    if (shape === 1) return [{ kind: random(3) === 0 ? "take" : "post" }];
    if (shape === 2) return locked(lock, [{ kind: random(3) === 0 ? "wait" : "signal", lock }]);
    if (shape < 5) return locked(1 - lock, locked(lock, access(variable)));
    return locked(lock, access(variable));
  };
  const threads = 2 + random(2);
  return Array.from({ length: threads }, () => Array.from({ length: 5 - threads }, piece).flat());
}

function statementOf(step, label) {
  const guard = step.guarded ? "if (r) " : "";
  return {
    read: `${guard}r = v${step.variable};`,
    write: `${guard}v${step.variable} = r + ${step.value};`,
    assert: `assert(r != ${step.value} && "${label(0)}");`,
    lock: `pthread_mutex_lock(&m[${step.lock}]);`,
    try: `if (pthread_mutex_trylock(&m[${step.lock}])) goto ${label(step.skips + 1)};`,
    unlock: `pthread_mutex_unlock(&m[${step.lock}]);`,
    wait: `pthread_cond_wait(&c[${step.lock}], &m[${step.lock}]);`,
    signal: `pthread_cond_signal(&c[${step.lock}]);`,
    take: "sem_wait(&s);",
    post: "sem_post(&s);",
  }[step.kind];
}

export function sourceOf(threads) {
  const routines = threads.map((steps, thread) => {
    const lines = steps.map((step, at) => `at${thread}_${at}: ${statementOf(step, (by) => `at${thread}_${at + by}`)}`);
    return `void *run${thread}(void *unused) {\nint r = 0;\n${lines.join("\n")}\nat${thread}_${steps.length}: return 0; }`;
  });
  return `#include <assert.h>
#include <pthread.h>
#include <semaphore.h>
int v0, v1, v2, v3, v4; pthread_mutex_t m[2]; pthread_cond_t c[2]; sem_t s;
${routines.join("\n")}
int main(void) {
  pthread_t t[3];
  sem_init(&s, 0, 0);
  ${threads.map((_, thread) => `pthread_create(&t[${thread}], 0, run${thread}, 0);`).join("\n")}
  ${threads.map((_, thread) => `pthread_join(t[${thread}], 0);`).join("\n")}
}`;
}

/** The states that one step of a thread can lead to. */
function successors(state, thread, step, found) {
  const next = structuredClone(state);
  const self = next.threads[thread];
  const isFree = !state.locked[step.lock];
  const applies = !step.guarded || self.r !== 0;
  if (self.phase === "asleep") return [];
  if (step.kind === "lock" || self.phase === "woken") {
    if (!isFree) return [];
    next.locked[step.lock] = true;
    self.phase = "";
  } else if (step.kind === "wait") {
    next.locked[step.lock] = false;
    self.phase = "asleep";
    self.sleepsOn = step.lock;
    return [next];
  }
  if (step.kind === "assert" && self.r === step.value) {
    found.assertions.add(`at${thread}_${self.at}`);
    self.phase = "failed";
    return [next];
  }
  if (step.kind === "read" && applies) self.r = state.values[step.variable];
  if (step.kind === "write" && applies) next.values[step.variable] = self.r + step.value;
  if (step.kind === "try" && !isFree) self.at += step.skips;
  if (step.kind === "try" || step.kind === "unlock") next.locked[step.lock] = step.kind === "try";
  if (step.kind === "post") next.count++;
  if (step.kind === "take" && next.count-- === 0) return [];
  self.at++;
  const sleepers = [...next.threads.keys()].filter(
    (other) =>
      step.kind === "signal" && next.threads[other].phase === "asleep" && next.threads[other].sleepsOn === step.lock,
  );
  if (sleepers.length === 0) return [next];
  return sleepers.map((other) => ({
    ...next,
    threads: next.threads.with(other, { ...next.threads[other], phase: "woken" }),
  }));
}

/** A race is two conflicting accesses that are both about to happen. */
export function faultsOf(threads) {
  const found = { races: new Set(), assertions: new Set(), hangs: false };
  const first = {
    values: [0, 0, 0, 0, 0],
    locked: [false, false],
    count: 0,
    threads: threads.map(() => ({ at: 0, r: 0, phase: "" })),
  };
  const states = new Map([[JSON.stringify(first), first]]);
  for (const state of states.values()) {
    const steps = state.threads.map(({ at, phase }, thread) => (phase === "failed" ? undefined : threads[thread][at]));
    const accesses = steps.filter((step, thread) => step?.variable >= 0 && (!step.guarded || state.threads[thread].r));
    for (const write of accesses.filter(({ kind }) => kind === "write")) {
      if (accesses.some((other) => other !== write && other.variable === write.variable))
        found.races.add(`v${write.variable}`);
    }
    const following = steps.flatMap((step, thread) => (step ? successors(state, thread, step, found) : []));
    for (const next of following) states.set(JSON.stringify(next), states.get(JSON.stringify(next)) ?? next);
    const isEnding = state.threads.some(({ phase }) => phase === "failed");
    found.hangs ||= following.length === 0 && steps.some(Boolean) && !isEnding;
  }
  return found;
}
