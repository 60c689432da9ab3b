/** Flags by which callers keep their callees from taking a path. Their values are not followed, so such paths are doubted. */
import type { Event } from "../body/body";
import { decidingEdges } from "../body/dominance";
import type { CallEdge } from "../contexts/activation";
import type { Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { baseOf, substitute, type Term, testedForZero } from "../terms";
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
}

export function isSwitchedOff(edges: CallEdge[], moment: Moment): boolean {
  const levels = levelsOf(edges, moment);
  return levels.some((level, depth) => {
    const callers = levels.slice(0, depth);
    const isSwitch = (test: Test): boolean =>
      isModeOfVariable(level, test) || callers.some((caller) => decides(caller, level, test));
    return depth > 0 && testsOf(level).some(isSwitch);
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
  return decidingEdges(frame.body, event.block).flatMap(({ from }) => {
    const condition = conditionOf(frame, from);
    const value = condition && comparedValue(condition);
    return value?.kind === "load" && !value.pointer && addressesIn(value).length > 0
      ? [{ address: value.base, condition: condition! }]
      : [];
  });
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

/** A caller has set the tested value on its way to the call, or has put another question to it. */
function decides(caller: Level, { inFirst }: Level, { address, condition }: Test): boolean {
  const isTested = (other: Term): boolean => caller.inFirst(other) === inFirst(address);
  const { frame, event } = caller;
  const sets = (each: Event): boolean =>
    each.kind === "access" && each.write && isTested(each.address) && precedes(frame, each, event);
  const asksOtherwise = (test: Test): boolean =>
    isTested(test.address) && caller.inFirst(test.condition) !== inFirst(condition);
  return (address.ground && frame.body.events.some(sets)) || testsOf(caller).some(asksOtherwise);
}
