/** A function that no thread is seen to run holds a lock, and calls a function that takes it. */
import {
  conditionOf,
  contains,
  type Context,
  decidingEdges,
  derivedPer,
  type Event,
  type Flow,
  type Frame,
  type Hold,
  mentions,
  type OperationEvent,
  operationsAt,
  pointAt,
  type ProgramView,
  spell,
  substitute,
  type Summaries,
  type Term,
  uncalledContextOf,
  UNKNOWN,
} from "../analysis";
import type { Point } from "../frontend/program";
import type { Defect } from "./defect";
import { siteOfHold, siteOfUse } from "./lock-sites";

/** An acquisition, with the direct calls that lead to it. */
interface Retaking {
  context: Context;
  event: OperationEvent;
  calls: Point[];
  /** Some callee goes on only if a test of a number allows it. */
  isConditional: boolean;
}

const MAX_DEPTH = 3;

const relocksIn = derivedPer(({ summaries, walk }, flow: Flow): Defect[] => {
  if (walk.framesOf(flow.body.symbol).length > 0) return [];
  const context = uncalledContextOf(summaries, flow);
  const isFirm = ({ sure, unnamed, style, names: [name] }: Hold): boolean =>
    sure && !unnamed && style === "lock" && !contains(name, UNKNOWN) && summaries.kinds.kindOf(name) === "plain";
  return context.frame.calls.flatMap(({ event }) => {
    const holds = context.situationsAt(event).flatMap(({ held }) => held.filter(isFirm));
    return holds.flatMap((hold) => {
      const again = retakingAt(summaries, context.frame, event, hold, (term) => term, MAX_DEPTH);
      return again ? [report(summaries, context, hold, again)] : [];
    });
  });
});

export function relocksInUncalled(view: ProgramView, flows: Flow[]): Defect[] {
  return flows.flatMap((flow) => relocksIn(view, flow));
}

/** `inFirst` puts a term of the calling function into those of the lock's holder. */
function retakingAt(
  summaries: Summaries,
  caller: Frame,
  call: Event,
  hold: Hold,
  inFirst: (term: Term) => Term,
  depth: number,
): Retaking | undefined {
  if (call.kind !== "call" || call.callee.kind !== "function" || operationsAt(caller, call).length > 0)
    return undefined;
  const symbol = call.callee.owner;
  // In a recursion, one term stands for the values of several calls.
  if (depth === 0 || !summaries.bodies.get(symbol) || symbol === hold.path[0]?.owner) return undefined;
  const context = uncalledContextOf(summaries, summaries.flows.of(symbol));
  const { frame } = context;
  const values = call.arguments.map(inFirst);
  const passed = (term: Term): Term => substitute(term, symbol, values);
  const via = (inner: Retaking, step: Event): Retaking => ({
    ...inner,
    calls: [pointAt(caller.body.symbol, call), ...inner.calls],
    isConditional: inner.isConditional || testsNumber(frame, step),
  });
  const event = frame.operations.find(({ object }) => hold.names.includes(passed(object)));
  if (event) return waitsFor(event, hold) ? via({ context, event, calls: [], isConditional: false }, event) : undefined;
  for (const { event: next } of frame.calls) {
    if (frame.statesAt(next).some(({ released }) => released.length > 0)) return undefined;
    const inner = retakingAt(summaries, frame, next, hold, passed, depth - 1);
    if (inner) return via(inner, next);
  }
  return undefined;
}

function waitsFor({ operation }: OperationEvent, hold: Hold): boolean {
  if (operation.kind !== "acquire" || operation.patience !== "forever" || operation.recursive) return false;
  return operation.mode === "exclusive" || hold.mode === "exclusive";
}

function testsNumber(frame: Frame, { block }: Event): boolean {
  const isNumber = (part: Term): boolean =>
    part.kind === "load"
      ? !part.pointer
      : part.kind === "parameter" && frame.body.cfg.locals[part.index].type.kind !== "pointer";
  return decidingEdges(frame.body, block).some(({ from }) => mentions(conditionOf(frame, from) ?? UNKNOWN, isNumber));
}

function report(summaries: Summaries, context: Context, hold: Hold, again: Retaking): Defect {
  const subject = spell(summaries, hold.names[0]);
  const inner = siteOfUse(summaries, again, "inner", `takes ${subject} again`);
  return {
    code: "self-deadlock",
    confidence: again.isConditional ? "possible" : "likely",
    subject,
    message: `${subject} is taken while this thread already holds it, so the thread waits for itself`,
    sites: [
      { ...inner, calls: [...again.calls, ...inner.calls] },
      ...siteOfHold(summaries, { context }, hold, `takes ${subject} first`),
    ],
  };
}
