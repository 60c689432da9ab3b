/** Which thread a join ends, where the address of its handle does not tell. */
import type { Field } from "../../frontend/types";
import { returnsOf, type SpawnEvent } from "../body/body";
import { dominates } from "../body/dominance";
import { isPickedPointer } from "../contexts/arguments";
import type { Moment } from "../contexts/context";
import type { Thread } from "../contexts/thread";
import type { Callee } from "../pointers/pointers";
import type { Access } from "../races/accesses";
import { whyArgumentsDiffer } from "../races/giving";
import { baseOf, fieldOf, loadOf, replaced, rootOf, type Term, variableIndices } from "../terms";
import type { Summaries } from "../summaries/summaries";

/**
 * What the thread that the parent has just joined was given, in the parent's terms: the object that holds its handle,
 * or the element that the loop of joins has got to.
 */
export function joinedArguments(
  summaries: Summaries,
  { ref: { frame, event }, thread }: Access,
  child: Access,
): Term[] {
  const given = rootOf(child.ref.address);
  if (child.thread.parent !== thread || given.kind !== "given") return [];
  const argument = given.base;
  const picker = variableIndices(argument.kind === "load" ? argument.base : argument).at(0);
  const holdsHandle = (field: Field): boolean =>
    createdHandles(child.thread).includes(fieldOf(argument, field)) &&
    (isPickedPointer(summaries, given) || whyArgumentsDiffer(summaries, child, child, given) !== undefined);
  return frame.operations.flatMap(({ operation, sweep, index, block, object }) => {
    if (operation.kind !== "join" || index > event.index || (sweep && !sweep.blocks.has(event.block))) return [];
    if (!sweep && !dominates(frame.body, block, event.block)) return [];
    if (object.kind === "field" && holdsHandle(object.field)) return [frame.close(object.base)];
    if (sweep && object.kind === "field" && baseOf(object).kind === "load") return [frame.close(baseOf(object))];
    return picker && sweep?.counter ? [replaced(argument, picker, sweep.counter.term)] : [];
  });
}

function liesIn(address: Term, part: Term): boolean {
  return address === part || (address.kind === "field" && liesIn(address.base, part));
}

/** The parent touches the very block that the thread just joined was given. */
export function isOfJoinedInstance(summaries: Summaries, parent: Access, child: Access): boolean {
  const isBlock = (argument: Term): boolean =>
    argument === baseOf(parent.ref.address) || (argument.kind === "element" && liesIn(parent.ref.address, argument));
  return baseOf(child.ref.address).kind === "given" && joinedArguments(summaries, parent, child).some(isBlock);
}

/** The handle is stored elsewhere, returned, or passed to a function that does not join it. */
export function isCopied({ flows }: Summaries, { context: { frame }, event: { handle } }: Moment<SpawnEvent>): boolean {
  const value = handle && loadOf(handle, false);
  const joins = ({ symbol }: Callee): boolean =>
    flows.of(symbol).effect.outcomes.some(({ children }) => children.joins.length > 0);
  return (
    value !== undefined &&
    (returnsOf(frame.body).includes(value) ||
      frame.body.events.some((event) => event.kind === "access" && event.value === value) ||
      frame.calls.some(({ event, callees }) => event.arguments.includes(value) && !callees.some(joins)))
  );
}

export function createdHandles({ creations }: Thread): Term[] {
  return creations.flatMap(({ context, event }) => (event.handle ? [context.frame.close(event.handle)] : []));
}
