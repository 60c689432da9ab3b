/** The fixes that exist for each finding code. It is plain data, so an editor can list them without any analysis. */
import type { Code } from "../../../shared/src/findings";

/** Each fix's title for as long as nothing more is known of it. */
export const TITLES = {
  "swap-order": "Swap the two acquisitions",
  "address-order": "Take the two locks in address order",
  "gate-lock": "Add a gate lock",
  "existing-lock": "Guard with the lock that guards the other accesses",
  "make-atomic": "Make it atomic",
  "new-lock": "Guard every access with a new lock",
  "unlock-on-exit": "Unlock on the leaking path",
  broadcast: "Wake every waiter",
  "split-lock": "Split this lock",
  "remove-lock": "Remove unnecessary lock",
  suppress: "Suppress with a reason",
};

export type FixKind = keyof typeof TITLES;

/** The preferred fix of a finding is the first of these that passes verification. */
const REPAIRS: Partial<Record<Code, FixKind[]>> = {
  "lock-order": ["swap-order", "address-order", "gate-lock"],
  "data-race": ["existing-lock", "make-atomic", "new-lock"],
  "lock-leak": ["unlock-on-exit"],
  "blocked-forever": ["broadcast"],
  "coarse-lock": ["split-lock", "remove-lock"],
  "needless-lock": ["remove-lock"],
};

export function repairsOf(code: Code): FixKind[] {
  return REPAIRS[code] ?? [];
}

export function actionsOf(code: Code): FixKind[] {
  return [...repairsOf(code), "suppress"];
}
