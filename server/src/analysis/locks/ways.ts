/** How far the calls that lead from a lock's acquisition to a later event can be believed. */
import type { Field, Type } from "../../frontend/types";
import type { Body, CallEvent, Event } from "../body/body";
import { decidingEdges, type Edge } from "../body/dominance";
import { callAt } from "../body/instructions";
import type { CallEdge } from "../contexts/activation";
import type { Moment } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { type Taking, takingsOf } from "../contexts/paths";
import { assume, type Facts, NO_FACTS } from "../flow/facts";
import type { Hold } from "../flow/state";
import {
  baseOf,
  constant,
  contains,
  lastField,
  loadOf,
  mentions,
  operation,
  substitute,
  type Term,
  UNKNOWN,
} from "../terms";
import type { Summaries } from "../summaries/summaries";
import { isSwitchedOff } from "./mode-flags";
import { addressesIn, conditionOf, stretchAfter } from "./stretches";
import { accessesAt } from "../body/addresses";
import { oncePerBody } from "./derived";

/** How deep and how large the functions are that only count references. */
const MAX_COUNTING_DEPTH = 2;
const MAX_COUNTING_EVENTS = 16;
const MAX_SURE_CASES = 12;

/** No way from the acquisition of a lock that is held at the moment can be believed. */
export function isHeldInDoubt(summaries: Summaries, moment: Moment, hold: Hold): boolean {
  return (
    hold.path.length === 0 &&
    takingsOf(summaries, moment.context, hold).every((each) => isDoubtful(summaries, each, moment, hold))
  );
}

export function isDoubtful(
  summaries: Summaries,
  { isGuessed, edges, context }: Taking,
  moment: Moment,
  hold: Hold,
): boolean {
  // Of the layers that a table offers, one is not built on itself.
  const picksCaller = (edge: CallEdge): boolean =>
    hasSeveralTargets(edge) && summaries.graph.callersOf(context.entry.symbol).includes(edge.target.symbol);
  // A global lock often guards a container, whose reference may well be the last.
  const [lock] = hold.names;
  const isOfObject = baseOf(lock).kind !== "global" && !(lock.kind === "load" && lock.base.kind === "global");
  const steps = [
    ...edges.map(({ caller, event }) => ({ frame: caller.frame, event })),
    { frame: moment.context.frame, event: moment.event },
  ];
  if (isOfObject && steps.slice(1).some(({ frame, event }) => followsLastDrop(summaries, frame, event))) return true;
  if ((isOfObject && edges.slice(1).some(isCaseOfTag)) || isSwitchedOff(summaries, edges, moment)) return true;
  // The process has already failed, as when memory runs out.
  if (edges.some(({ target }) => summaries.flows.of(target.symbol).effect.outcomes.length === 0)) return true;
  if (edges.some((edge) => isOfOtherMember(summaries, edge))) return true;
  return isGuessed || edges.some(isUnlikelyTarget) || edges.some(picksCaller) || contradictsItself(edges, moment);
}

/** It was taken in a loop, and only some of the paths from there still hold it: a search that keeps what it has found. */
export function isKeptBySearch({ context: { frame }, edges, point, wrappers }: Taking, { event }: Moment): boolean {
  const start = wrappers.at(0) ?? point;
  const taking = [...frame.body.sites.values()].find(({ first }) => first === start.first);
  const next = edges.at(0)?.event ?? event;
  const loop = taking && frame.body.blocks[taking.block].loop;
  if (!loop || loop.blocks.has(next.block)) return false;
  // With no test after the loop, the path that has found something goes on like the others.
  const isNext = ({ index }: Event): boolean => index === next.index;
  if (stretchAfter(frame, taking, isNext, (_, block) => !loop.blocks.has(block)).events.some(isNext)) return false;
  return frame.statesAt(next).some(({ held }) => !held.some(({ path }) => path[0] === taking.site));
}

export function hasSeveralTargets({ caller, event }: CallEdge): boolean {
  return (
    event.callee.kind !== "function" &&
    caller.frame.calls.some((each) => each.event === event && each.callees.length > 1)
  );
}

/** Only the last reference leads to the call, and who holds an object's lock nearly always has a reference too. */
function followsLastDrop(summaries: Summaries, frame: Frame, event: Event): boolean {
  const isDrop = (part: Term): boolean => {
    if (isDecremented(frame.body, part)) return true;
    const call = frame.body.sites.get(part);
    return call?.kind === "call" && countsDown(summaries, call, MAX_COUNTING_DEPTH);
  };
  return decidingEdges(frame.body, event.block).some(({ from }) =>
    mentions(conditionOf(frame, from) ?? UNKNOWN, isDrop),
  );
}

/** The function takes one from a member, which leaves this value. */
function isDecremented(body: Body, value: Term): boolean {
  if (value.kind !== "operation" || value.left.kind !== "load" || value.left.base.kind !== "field") return false;
  const address = value.left.base;
  const isLessOne = value === operation("+", loadOf(address, false), constant(-1));
  return isLessOne && accessesAt(body, address).some((event) => event.value === value);
}

function countsDown(summaries: Summaries, event: Event, depth: number): boolean {
  if (event.kind === "operation") return event.operation.kind === "atomic" && event.operation.action === "sub";
  const body = event.kind === "call" && event.callee.kind === "function" && summaries.bodies.get(event.callee.owner);
  if (!body || depth === 0 || body.events.length > MAX_COUNTING_EVENTS) return false;
  return body.events.some((inner) => countsDown(summaries, inner, depth - 1));
}

/** A large switch on a member of an argument does for each kind of object what a table of methods would. */
function isCaseOfTag({ caller: { frame }, event }: CallEdge): boolean {
  return decidingEdges(frame.body, event.block).some(({ from }) => {
    const { exit } = frame.body.blocks[from];
    return (
      exit.kind === "switch" && exit.cases.length > MAX_SURE_CASES && addressesIn(exit.value).some(({ open }) => open)
    );
  });
}

/** The call may be of another function, for all that is known. */
export function isUnsureCall(edge: CallEdge): boolean {
  return edge.isAmbiguous || isUnlikelyTarget(edge);
}

function isUnlikelyTarget(edge: CallEdge): boolean {
  const { caller, event, deferred } = edge;
  const callee = caller.frame.close(event.callee);
  if (callee.kind === "function" || event.loop || deferred) return false;
  return (edge.isAmbiguous && isMethodCall(edge)) || hasOtherSignature(edge);
}

/** Which function it is depends on the kind of the object that is passed, and kinds are not told apart. */
function isMethodCall({ caller, event }: CallEdge): boolean {
  // The table of methods may come from a function that is given the object.
  const dependsOn = (object: Term): boolean =>
    mentions(event.callee, (part) => {
      const lookUp = caller.frame.body.sites.get(part);
      return part === object || (lookUp?.kind === "call" && lookUp.arguments.some((each) => contains(each, object)));
    });
  return event.arguments.some((value) => !value.ground && dependsOn(baseOf(value)));
}

function memberOf({ callee }: CallEvent): Field | undefined {
  return callee.kind === "load" ? lastField(callee.base) : undefined;
}

const callsByMemberIn = oncePerBody(({ events }) =>
  events.filter((event): event is CallEvent => event.kind === "call" && memberOf(event) !== undefined),
);

/** The target is also called through another member of the same record, so the two members were not told apart. */
function isOfOtherMember({ graph, bodies, pointers }: Summaries, edge: CallEdge): boolean {
  const member = memberOf(edge.event);
  if (!member) return false;
  const { symbol } = edge.target;
  const isRival = (call: CallEvent): boolean =>
    memberOf(call)!.record === member.record &&
    memberOf(call)!.name !== member.name &&
    pointers.callees(call).some((callee) => callee.symbol === symbol);
  return graph.callersOf(symbol).some((caller) => {
    const body = bodies.get(caller);
    return body !== undefined && callsByMemberIn(body).some(isRival);
  });
}

/** Callbacks of several kinds that are kept as `void *` all seem to be called wherever one kind is. */
function hasOtherSignature({ caller, event, callee }: CallEdge): boolean {
  const call = callAt(caller.frame.body.cfg, event)?.call;
  if (!call || !callee || call.callee.kind === "function") return false;
  const { locals, parameterCount, variadic } = callee.frame.body.cfg;
  if (!variadic && call.arguments.length !== parameterCount) return true;
  const differs = ({ type }: { type: Type }, index: number): boolean =>
    (type.kind === "pointer") !== (call.arguments.at(index)?.type.kind === "pointer");
  return locals.slice(0, parameterCount).some(differs);
}

/** The branches that lead to one of the calls rule out those that lead to a later one, or to the event. */
function contradictsItself(edges: CallEdge[], { context, event }: Moment): boolean {
  let facts: Facts | undefined = NO_FACTS;
  let inFirst = (term: Term): Term => term;
  const entered = new Set([context.entry.symbol]);
  for (const { caller, event: call, target } of edges) {
    // In a recursion, one term stands for the values of several calls.
    if (entered.has(caller.entry.symbol)) return false;
    entered.add(caller.entry.symbol);
    facts = factsAt(caller.frame, call, facts, inFirst);
    const values = target.arguments.map(inFirst);
    inFirst = (term) => substitute(term, target.symbol, values);
  }
  return edges.length > 0 && factsAt(context.frame, event, facts, inFirst) === undefined;
}

/** The two events are made under opposite outcomes of one test. */
export function excludeEachOther(frame: Frame, a: Event, b: Event): boolean {
  return factsAt(frame, b, factsAt(frame, a, NO_FACTS)) === undefined;
}

/** The later event is made wherever the earlier one was, as it stands under the same tests, which come again. */
export function repeatsConditionOf(body: Body, earlier: Event, later: Event): boolean {
  const [first, second] = [earlier, later].map(({ block }) => decidingEdges(body, block));
  const keysOf = (edges: readonly Edge[], others: readonly Edge[]): string[] =>
    edges
      .filter(({ from }) => !others.some((other) => other.from === from))
      .map(({ from, to }) => `${conditionOf({ body }, from)?.id} ${body.blocks[from].successors.indexOf(to)}`);
  const [own, repeated] = [keysOf(first, second), keysOf(second, first)];
  return own.length > 0 && own.every((key) => repeated.includes(key)) && repeated.every((key) => own.includes(key));
}

/** Adds what the branches that lead to an event say. Undefined if that contradicts the known facts. */
function factsAt(
  { body }: Frame,
  { block }: Event,
  known: Facts | undefined,
  rename = (term: Term): Term => term,
): Facts | undefined {
  let facts = known;
  for (const { from, to } of decidingEdges(body, block)) {
    const { exit, successors } = body.blocks[from];
    if (exit.kind !== "branch" || !facts) continue;
    facts = assume(facts, rename(withConstantLast(exit.condition)), to === successors[0] ? "nonzero" : 0);
  }
  return facts;
}

function withConstantLast(test: Term): Term {
  const isMirrored = test.kind === "operation" && test.left.kind === "constant" && ["==", "!="].includes(test.operator);
  return isMirrored ? operation(test.operator, test.right, test.left) : test;
}
