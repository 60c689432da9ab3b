/** A function that has no model is given a callback under a lock which that callback takes. */
import {
  type Activation,
  type Body,
  callsOf,
  callsTo,
  type Frame,
  isUnsureCall,
  lockOf,
  objectOf,
  oncePerBody,
  overFrames,
  pointAt,
  type ProgramView,
  spell,
  statesAtCall,
} from "../analysis";
import type { SymbolId } from "../frontend/cfg";
import { nameOf } from "../frontend/program";
import { soundsLikeIterator } from "../model/names";
import type { Defect, DefectSite } from "./defect";
import { siteOfHold, siteOfUse } from "./lock-sites";

const MAX_ACTIVATIONS = 200;

type OpaqueCall = Body["opaqueCalls"][number];

/** Only the name tells a function that calls back at once from one that keeps the callback for later. */
function iterates({ known, name, arguments: values }: OpaqueCall): boolean {
  return !known && values.some(({ kind }) => kind === "function") && soundsLikeIterator(name);
}

const iterationsIn = oncePerBody(({ opaqueCalls }) => opaqueCalls.filter(iterates));

export const relocksInIterators = overFrames(
  ({ body }) => body.opaqueCalls.length > 0 && iterationsIn(body).length > 0,
  (view, frame) => iterationsIn(frame.body).flatMap((call) => relocksAt(view, frame, call)),
);

function relocksAt(view: ProgramView, frame: Frame, call: OpaqueCall): Defect[] {
  const { summaries } = view;
  const states = statesAtCall(frame, call);
  const callbacks = call.arguments.flatMap((value) => (value.kind === "function" ? [value.owner] : []));
  const holds = frame.contexts.flatMap((context) =>
    context.situationsIn(states).flatMap(({ held }) => held.map((hold) => ({ context, hold }))),
  );
  return holds.flatMap(({ context, hold }) => {
    const [name] = hold.names;
    const { single } = lockOf(summaries, name);
    if (!single || !hold.sure || hold.mode === "shared" || summaries.kinds.kindOf(name) === "recursive") return [];
    const subject = spell(summaries, name);
    return callbacks.flatMap((callback): Defect[] => {
      const inner = takingBelow(view, callback, single, `takes ${subject} again`);
      if (!inner) return [];
      const calls = [...callsTo(summaries, context), pointAt(frame.body.symbol, call), ...inner.calls];
      const sites = [{ ...inner, calls }, ...siteOfHold(summaries, { context }, hold, `takes ${subject} first`)];
      const message = `${call.name} is given ${nameOf(callback)} while this thread holds ${subject}, which that takes, so the thread waits for itself`;
      return sites.length > 1 ? [{ code: "self-deadlock", confidence: "likely", subject, message, sites }] : [];
    });
  });
}

function takingBelow(
  { summaries, walk }: ProgramView,
  callback: SymbolId,
  lock: string,
  message: string,
): DefectSite | undefined {
  const entries = walk.threads.flatMap((thread) => (thread.kind === "callback" ? thread.entries : []));
  const entry = entries.find((each) => each.entry.symbol === callback);
  const reached = new Set<Activation>(entry ? [entry.activation] : []);
  for (const activation of reached) {
    const { frame } = activation;
    for (const event of frame.operations) {
      if (event.operation.kind !== "acquire" && event.operation.kind !== "release") continue;
      if (lockOf(summaries, objectOf({ frame, event })).single !== lock) continue;
      // A callback that lets go of the lock first knows that it is held.
      if (event.operation.kind === "release" || event.operation.patience !== "forever") return undefined;
      return siteOfUse(summaries, { context: activation.contextIn(entry!.thread), event }, "inner", message);
    }
    for (const edge of callsOf(activation))
      if (edge.callee && !isUnsureCall(edge) && reached.size < MAX_ACTIVATIONS) reached.add(edge.callee);
  }
  return undefined;
}
