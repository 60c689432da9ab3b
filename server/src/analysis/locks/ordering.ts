/** Recognises two locks of one kind that are taken in a fixed order: by address, by id or from parent to child. */
import type { Body, Event, OperationEvent } from "../body/body";
import { decidingEdges } from "../body/dominance";
import { baseOf, contains, mentions, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { LockUse } from "./uses";

const ORDERING = new Set(["<", "<=", ">", ">="]);

/** Why the pair cannot be taken the other way round; undefined if nothing says so. */
export function orderOf(summaries: Summaries, outer: Term, inner: LockUse): string | undefined {
  const { term } = inner;
  if ([outer, term].some((lock) => mentions(lock, (part) => isChoice(summaries, part)))) {
    return "a comparison chooses which lock comes first";
  }
  if (isAbove(outer, term)) return "the locks are taken in the order of their indices";
  const [first, second] = [selectorOf(outer), selectorOf(term)];
  if (first === second) return undefined;
  if (breaksSymmetry(inner, [first, second])) return "the thread's argument chooses which lock comes first";
  const { frame } = inner.context;
  const isTwin = (other: OperationEvent): boolean =>
    other !== inner.event &&
    other.operation.kind === "acquire" &&
    other.object === inner.event.object &&
    frame.statesAt(other).every(({ held }) => held.some(({ names }) => frame.close(names[0]) === outer));
  // Whichever way the comparison goes, the order is the same.
  if (frame.operations.some(isTwin)) return undefined;
  let event: Event = inner.event;
  for (let { context } = inner; ; context = context.via!.context) {
    const compares = (condition: Term): boolean => {
      const closed = context.frame.close(condition);
      return (
        closed.kind === "operation" &&
        ORDERING.has(closed.operator) &&
        contains(closed, first) &&
        contains(closed, second)
      );
    };
    if (conditionsAbove(context.frame.body, event.block).some(compares))
      return "a comparison chooses which lock comes first";
    if (!context.via) return undefined;
    event = context.via.call.event;
  }
}

/** Threads that each take two neighbouring locks do not all start with the same side. */
function breaksSymmetry({ context: { frame }, event }: LockUse, selectors: Term[]): boolean {
  const { body, close } = frame;
  const isOfArgument = (term: Term): boolean => mentions(close(term), ({ kind }) => kind === "given");
  const dependsOnArgument = (block: number): boolean =>
    decidingEdges(body, block).some(({ from }) => {
      const { exit } = body.blocks[from];
      return exit.kind === "branch" && isOfArgument(exit.condition);
    });
  const isChosen = (selector: Term): boolean => {
    const merge = body.merges.get(selector);
    if (!merge || body.blocks[merge.block].loop?.header === merge.block) return false;
    return [...merge.sources.values()].some(isOfArgument) && [...merge.sources.keys()].some(dependsOnArgument);
  };
  if (selectors.every(isChosen)) return true;
  const isTakenFirstElsewhere = frame.operations.some(
    (other) =>
      other.operation.kind === "acquire" &&
      other.object === event.object &&
      frame.statesAt(other).every(({ held }) => held.length === 0) &&
      dependsOnArgument(other.block),
  );
  return selectors.every(isOfArgument) && dependsOnArgument(event.block) && isTakenFirstElsewhere;
}

/** The second object was found from the first, as when a list or a tree is locked hand over hand. */
export function isLinked(outer: Term, inner: Term): boolean {
  const [first, second] = [baseOf(outer), baseOf(inner)];
  return first !== second && !first.ground && contains(second, first);
}

/** What picks the lock among its kind: an index, or the pointer to its object. */
function selectorOf(lock: Term): Term {
  let term = lock;
  while (term.kind === "field") term = term.base;
  return term.kind === "element" ? term.index : term;
}

function isAbove(outer: Term, inner: Term): boolean {
  const [first, second] = [selectorOf(outer), selectorOf(inner)];
  return (
    second.kind === "operation" && second.operator === "+" && second.left === first && second.right.kind === "constant"
  );
}

/** A variable that is set to one of two objects or indices, and whose twin in the same function gets the other. */
function isChoice(summaries: Summaries, term: Term): boolean {
  const body = term.kind === "merge" ? summaries.bodies.get(term.owner) : undefined;
  const merge = body?.merges.get(term);
  if (!body || !merge || body.blocks[merge.block].loop?.header === merge.block) return false;
  const sources = new Set(merge.sources.values());
  const hasTwin = [...body.merges.values()].some(
    (other) =>
      other !== merge &&
      other.sources.size === merge.sources.size &&
      [...other.sources.values()].every((each) => sources.has(each)),
  );
  const isComparison = (condition: Term): boolean => condition.kind === "operation";
  return (
    hasTwin && [...merge.sources.keys()].some((block) => conditionsAbove(body, block).slice(0, 1).some(isComparison))
  );
}

/** The conditions of the branches that come before a block, nearest first, without going round loops. */
function conditionsAbove(body: Body, block: number): Term[] {
  const MAX_BLOCKS = 64;
  const conditions: Term[] = [];
  const seen = new Set([block]);
  for (const each of seen) {
    const { exit, predecessors } = body.blocks[each];
    if (each !== block && exit.kind === "branch") conditions.push(exit.condition);
    for (const before of predecessors) if (before < each && seen.size < MAX_BLOCKS) seen.add(before);
  }
  return conditions;
}
