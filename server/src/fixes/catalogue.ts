/** The fixes that exist for each finding code. It is plain data, so an editor can list them without any analysis. */
import type { Code } from "../../../shared/src/findings";

/** Each fix's title for as long as nothing more is known of it. */
export const TITLES = {
  "swap-order": "Swap the two acquisitions",
  "address-order": "Take the two locks in address order",
  "hoist-lock": "Take the inner lock first",
  "shrink-section": "Leave the call out of the critical section",
  "gate-lock": "Add a gate lock",
  "release-around": "Let go of the lock around the call",
  "start-later": "Set it before the thread starts",
  "once-first": "Run the set-up before the read",
  "existing-lock": "Guard with the lock that guards the other accesses",
  "mask-interrupts": "Keep interrupts out",
  reentrant: "Call the reentrant function",
  "run-once": "Set it up once",
  "make-atomic": "Make it atomic",
  "own-lock": "Guard with the object's own lock",
  "new-lock": "Guard every access with a new lock",
  "drop-relock": "Do not take the lock again",
  "masking-lock": "Keep interrupts out while the lock is held",
  "locked-twin": "Call a function that does not take the lock",
  "unlock-on-exit": "Unlock on the leaking path",
  "remove-unlock": "Remove the unlock",
  broadcast: "Wake every waiter",
  "wake-up": "Make sure of the wake-up",
  "loop-wait": "Wait in a loop",
  "join-sections": "Test and change in one critical section",
  "unlock-later": "Keep the lock while the pointer is in use",
  "heap-copy": "Give the thread a copy on the heap",
  "unlock-before-end": "Unlock before the lock's end",
  "init-copy": "Set up a new lock in place of the copy",
  "lock-around-fork": "Hold the lock across the fork",
  "split-lock": "Split this lock",
  "remove-lock": "Remove unnecessary lock",
  suppress: "Suppress with a reason",
};

export type FixKind = keyof typeof TITLES;

/** The preferred fix of a finding is the first of these that is small and passes verification. */
const REPAIRS: Partial<Record<Code, FixKind[]>> = {
  "lock-order": ["swap-order", "address-order", "hoist-lock", "shrink-section", "gate-lock", "release-around"],
  "data-race": [
    "start-later",
    "once-first",
    "existing-lock",
    "mask-interrupts",
    "reentrant",
    "run-once",
    "make-atomic",
    "own-lock",
    "new-lock",
  ],
  "self-deadlock": ["drop-relock", "masking-lock", "locked-twin", "shrink-section", "release-around"],
  "lock-leak": ["unlock-on-exit"],
  "bad-unlock": ["remove-unlock"],
  "blocked-forever": ["broadcast", "wake-up", "shrink-section", "release-around"],
  "unlooped-wait": ["loop-wait"],
  "stale-check": ["join-sections", "unlock-later"],
  "dangling-argument": ["heap-copy"],
  "lock-lifetime": ["unlock-before-end", "init-copy"],
  "fork-with-lock": ["lock-around-fork"],
  "coarse-lock": ["split-lock", "remove-lock"],
  "needless-lock": ["remove-lock"],
};

/** The most lines that a small fix adds. */
export const SMALL = 20;

/** A cycle must have its gate, and a hint's fix is asked for by name, whatever they come to. */
export function isOfAnySize(kind: FixKind): boolean {
  return ["gate-lock", "split-lock", "remove-lock", "suppress"].includes(kind);
}

/** It takes no code out from under a lock. */
export function onlyGuards(kind: FixKind): boolean {
  return [
    "existing-lock",
    "mask-interrupts",
    "own-lock",
    "new-lock",
    "make-atomic",
    "hoist-lock",
    "gate-lock",
    "wake-up",
    "join-sections",
    "unlock-later",
  ].includes(kind);
}

export function unguards(kind: FixKind): boolean {
  return ["shrink-section", "release-around", "drop-relock"].includes(kind);
}

export function repairsOf(code: Code): FixKind[] {
  return REPAIRS[code] ?? [];
}

export function actionsOf(code: Code): FixKind[] {
  return [...repairsOf(code), "suppress"];
}
