/** The merges, locals and results that a body mentions. */
import { obtain } from "../../../../shared/src/collections";
import { isTerm, type Leaf, mentions, type Term } from "../terms";
import type { Body } from "./body";

const known = new WeakMap<Body, Set<Leaf>>();

/** Such a leaf lives in one version of one function. */
export function isBodyLeaf(term: Term): term is Leaf {
  return term.kind === "merge" || term.kind === "local" || term.kind === "result";
}

export function leavesOf(body: Body): ReadonlySet<Leaf> {
  return obtain(known, body, () => {
    const leaves = new Set<Leaf>();
    const note = (part: Term): boolean => {
      if (isBodyLeaf(part)) leaves.add(part);
      return false;
    };
    for (const term of termsIn(body)) mentions(term, note);
    return leaves;
  });
}

function termsIn({ events, blocks, merges, pointees, registrations, attachments, copies, opaqueCalls }: Body): Term[] {
  const parts = [
    ...events,
    ...blocks.map(({ exit }) => exit),
    ...registrations,
    ...attachments,
    ...copies,
    ...opaqueCalls,
  ];
  const merged = [...merges.values()].flatMap(({ term, sources }) => [term, ...sources.values()]);
  const values: unknown[] = parts.flatMap((part) => Object.values(part).flat());
  return [...values.filter(isTerm), ...merged, ...pointees.keys()];
}
