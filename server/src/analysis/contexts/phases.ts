/** Combines the phases of callers and callees. Each walk combines much the same ones, so the results are kept. */
import { obtain } from "../../../../shared/src/collections";
import { Annex } from "../annex";
import { type Children, keyOfChildren, mergeChildren, NO_CHILDREN, sequence } from "../flow/children";
import type { Pointers } from "../pointers/pointers";

/** By the second phase, and then by the first. Each phase but the empty one belongs to one analysis. */
const merges = new Annex<Children, Map<Children, Children>>();
const sequences = new Annex<Children, Map<Children, Children>>();

export function eitherPhase(a: Children, b: Children): Children {
  if (a === NO_CHILDREN || b === NO_CHILDREN || keyOfChildren(a) === keyOfChildren(b)) return mergeChildren(a, b);
  const known = merges.get(b) ?? obtain(merges, b, () => new Map());
  return known.get(a) ?? obtain(known, a, () => mergeChildren(a, b));
}

export function phaseAfter(first: Children, then: Children, pointers: Pointers): Children {
  if (then === NO_CHILDREN) return first;
  if (first === NO_CHILDREN || then.forked) return then;
  const known = sequences.get(then) ?? obtain(sequences, then, () => new Map());
  return known.get(first) ?? obtain(known, first, () => sequence(first, then, pointers));
}
