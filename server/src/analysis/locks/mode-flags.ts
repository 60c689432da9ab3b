/** Flags by which callers keep their callees from taking a path. Their values are not followed, so such paths are doubted. */
import { blocksAfter, type BodyBlock, type Event } from "../body/body";
import { decidingEdges, dominates, type Edge } from "../body/dominance";
import type { CallEdge } from "../contexts/activation";
import type { Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { successorsGiven } from "../flow/edges";
import { assume, type Known, NO_FACTS, valueOf } from "../flow/facts";
import { baseOf, constant, loadOf, replaced, substitute, type Term, testedForZero, UNKNOWN } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { addressesIn, conditionOf, precedes } from "./stretches";

/** One function on the way from an acquisition to a later event. */
interface Level {
  frame: Frame;
  /** The call that leads on, or the event itself. */
  event: Event;
  /** Puts one of its terms into those of the function that took the lock. */
  inFirst: (term: Term) => Term;
}

/** A test of a number in memory that decides whether a level goes on. */
interface Test {
  address: Term;
  condition: Term;
  /** The condition is true on the way. */
  holds: boolean;
  /** The block that the way goes on to. */
  next: number;
}

export function isSwitchedOff(summaries: Summaries, edges: CallEdge[], moment: Moment): boolean {
  const levels = levelsOf(edges, moment);
  return levels.some((level, depth) => {
    const callers = levels.slice(0, depth);
    const isSwitch = (test: Test): boolean =>
      isModeOfVariable(level, test) ||
      isFirstTime(level, test) ||
      callers.some((caller) => decides(caller, level, test));
    if (depth === 0) return false;
    const isSet = (address: Term): boolean => callers.some((caller) => sets(caller, level.inFirst(address)));
    return (
      testsOf(level).some(isSwitch) ||
      statesAskedBy(summaries, level).some(isSet) ||
      isRuledOutBy(edges[depth - 1], level)
    );
  });
}

function levelsOf(edges: CallEdge[], { context, event }: Moment): Level[] {
  const levels: Level[] = [];
  let inFirst = (term: Term): Term => term;
  for (const { caller, event: call, target } of edges) {
    levels.push({ frame: caller.frame, event: call, inFirst });
    const values = target.arguments.map(inFirst);
    inFirst = (term) => substitute(term, target.symbol, values);
  }
  return [...levels, { frame: context.frame, event, inFirst }];
}

function testsOf({ frame, event }: Level): Test[] {
  return decidingEdges(frame.body, event.block).flatMap(({ from, to }) => {
    const { exit, successors } = frame.body.blocks[from];
    const condition = exit.kind === "branch" ? exit.condition : undefined;
    const value = condition && comparedValue(condition);
    return value?.kind === "load" && !value.pointer && addressesIn(value).length > 0
      ? [{ address: value.base, condition: condition!, holds: to === successors[0], next: to }]
      : [];
  });
}

/** The variables that decide the way, by themselves or through a function that returns one. */
function statesAskedBy(summaries: Summaries, { frame: { body }, event }: Level): Term[] {
  return decidingEdges(body, event.block).flatMap(({ from }) => {
    const value = comparedValue(conditionOf({ body }, from) ?? UNKNOWN);
    const call = body.sites.get(value);
    const getter = call?.kind === "call" && call.callee.kind === "function" && summaries.bodies.get(call.callee.owner);
    const returned = getter ? getter.blocks.map(({ exit }) => (exit.kind === "return" ? exit.value : undefined)) : [];
    return [value, ...returned].flatMap((each) =>
      each?.kind === "load" && !each.pointer && each.base.ground ? [each.base] : [],
    );
  });
}

/** It writes to the address on its way to the call. */
function sets({ frame, event, inFirst }: Level, address: Term): boolean {
  return frame.body.events.some(
    (each) => each.kind === "access" && each.write && inFirst(each.address) === address && precedes(frame, each, event),
  );
}

/** A constant argument turns the callee away, or picks a case of its own in which it may return early. */
function isRuledOutBy({ target }: CallEdge, { frame: { body }, event }: Level): boolean {
  const constants = target.arguments.map((value) => (value.kind === "constant" ? value : undefined));
  if (!constants.some(Boolean)) return false;
  const given = (term: Term): Known | undefined => valueOf(substitute(term, target.symbol, constants), NO_FACTS);
  const edges = decidingEdges(body, event.block);
  const isClosed = ({ from, to }: Edge): boolean =>
    !successorsGiven(body.blocks[from].exit, body.blocks[from].successors, given).includes(to);
  const isOwnCase = ({ exit, successors }: BodyBlock, block: number): boolean => {
    if (exit.kind !== "branch" || exit.condition.kind !== "operation" || exit.condition.operator !== "==") return false;
    if (given(exit.condition) !== 1 || block >= event.block || edges.some(({ from }) => from === block)) return false;
    const returnsEarly = (next: number): boolean =>
      body.blocks[next].exit.kind === "return" && dominates(body, successors[0], next);
    return [successors[0], ...blocksAfter(body, successors[0])].some(returnsEarly);
  };
  return edges.some(isClosed) || body.blocks.some(isOwnCase);
}

/** What is left of a condition without its constants. */
function comparedValue(condition: Term): Term {
  return condition.kind === "operation" && condition.right.kind === "constant"
    ? comparedValue(condition.left)
    : condition;
}

/** A function for all objects of a kind tests a flag of the one variable that the lock's holder has given it. */
function isModeOfVariable({ inFirst }: Level, { address, condition }: Test): boolean {
  const isFlag = testedForZero(condition) !== undefined && address.kind === "field";
  return isFlag && address.open && baseOf(inFirst(address)).kind === "global";
}

/** As in `if (!started) { started = 1; ... }`, which is over by the time that the function is called with a lock. */
function isFirstTime({ frame: { body } }: Level, { address, condition, holds, next }: Test): boolean {
  const goesOnWith = (value: Term): boolean | undefined => {
    const outcome = valueOf(replaced(condition, loadOf(address, false), value), NO_FACTS);
    return outcome === undefined ? undefined : (outcome !== 0) === holds;
  };
  const closesWay = (event: Event): boolean =>
    event.kind === "access" &&
    event.address === address &&
    event.value?.kind === "constant" &&
    // A negative value marks something as closed, which it was not at first.
    event.value.value > 0 &&
    goesOnWith(event.value) === false &&
    dominates(body, next, event.block);
  return address.kind === "global" && goesOnWith(constant(0)) === true && body.events.some(closesWay);
}

/** A caller has tested the value with an outcome that rules this one out. */
function decides(caller: Level, { inFirst }: Level, test: Test): boolean {
  const isTested = (other: Term): boolean => caller.inFirst(other) === inFirst(test.address);
  const conflicts = (other: Test): boolean =>
    isTested(other.address) && (rulesOut(test, other) || rulesOut(other, test));
  return testsOf(caller).some(conflicts);
}

/** The first test leaves one value, with which the second goes the other way. */
function rulesOut(first: Test, second: Test): boolean {
  const known = assume(NO_FACTS, first.condition, first.holds ? "nonzero" : 0)?.get(loadOf(first.address, false));
  if (typeof known !== "number") return false;
  const outcome = valueOf(replaced(second.condition, loadOf(second.address, false), constant(known)), NO_FACTS);
  return outcome !== undefined && (outcome !== 0) !== second.holds;
}
