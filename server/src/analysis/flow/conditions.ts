/** Which values are worth remembering on the way through a function. Most branches teach nothing that is used again. */
import type { Body, CallEvent } from "../body/body";
import { obtain } from "../../../../shared/src/collections";
import { loadOf, mentions, type Term } from "../terms";

/** The parts of a condition that are not computed from others. */
function atomsOf(term: Term): Term[] {
  if (term.kind === "operation") return [...atomsOf(term.left), ...atomsOf(term.right)];
  return term.kind === "constant" || term.kind === "unknown" ? [] : [term];
}

/**
 * The conditions, merges and flags whose values can decide something later: they are tested again, returned or
 * passed to one of `effective` calls, or a caller can know them, or a lock operation directly depends on them.
 */
export function tellingConditions(body: Body, effective: Set<CallEvent>): Set<Term> {
  const uses = new Map<Term, { count: number }>();
  const use = (term: Term): void => atomsOf(term).forEach((atom) => obtain(uses, atom, () => ({ count: 0 })).count++);
  const conditions = body.blocks.flatMap(({ exit, successors }) => {
    if (exit.kind === "return" && exit.value) use(exit.value);
    if (exit.kind !== "branch" && exit.kind !== "switch") return [];
    const condition = exit.kind === "branch" ? exit.condition : exit.value;
    use(condition);
    const guardsEffect = successors.some((next) =>
      body.blocks[next].events.some((event) =>
        event.kind === "call" ? effective.has(event) : event.kind !== "access",
      ),
    );
    return [{ condition, guardsEffect }];
  });
  for (const call of effective) call.arguments.forEach(use);
  const live = new Set([...uses.keys()].filter((term) => body.merges.has(term)));
  for (const term of live) {
    for (const source of body.merges.get(term)!.sources.values()) {
      use(source);
      for (const atom of atomsOf(source)) if (body.merges.has(atom)) live.add(atom);
    }
  }

  const telling = new Set<Term>([...uses.keys()].filter(({ kind }) => kind === "merge"));
  for (const event of body.events) {
    const flag = event.kind === "access" && event.value?.kind === "constant" ? loadOf(event.address, false) : undefined;
    if (flag && uses.has(flag)) telling.add(flag);
  }
  for (const { condition, guardsEffect } of conditions) {
    const atoms = atomsOf(condition);
    const isReused = atoms.length > 0 && atoms.every((atom) => uses.get(atom)!.count > 1);
    const isLocal = mentions(condition, ({ kind }) => kind === "merge" || kind === "result" || kind === "local");
    const isArgument = atoms.every(({ kind }) => kind === "parameter");
    if (isReused || isArgument || (guardsEffect && !isLocal)) telling.add(condition);
  }
  return telling;
}
