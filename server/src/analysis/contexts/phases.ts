/** Combines the phases of callers and callees. Each walk combines much the same ones, so the results are kept. */
import { obtain } from "../../../../shared/src/collections";
import { type Children, mergeChildren, NO_CHILDREN, sequence } from "../flow/children";
import type { Pointers } from "../pointers/pointers";

type Combination = (a: Children, b: Children) => Children;

function remembered(combine: Combination): Combination {
  const known = new WeakMap<Children, WeakMap<Children, Children>>();
  return (a, b) => {
    const withFirst = known.get(a) ?? obtain(known, a, () => new WeakMap());
    return withFirst.get(b) ?? obtain(withFirst, b, () => combine(a, b));
  };
}

const sequences = new WeakMap<Pointers, Combination>();

export const eitherPhase = remembered(mergeChildren);

export function phaseAfter(first: Children, then: Children, pointers: Pointers): Children {
  if (then === NO_CHILDREN) return first;
  return obtain(sequences, pointers, () => remembered((a, b) => sequence(a, b, pointers)))(first, then);
}
