/** A thread is given a local of a function that can return before the thread has used it. */
import {
  addressesIn,
  baseOf,
  type BodyBlock,
  type Child,
  contains,
  derivedPer,
  type Event,
  type Frame,
  nameAt,
  nameOfThread,
  parameter,
  pointAt,
  type ProgramView,
  stretchAfter,
  type Summaries,
  type Term,
  type Thread,
} from "../analysis";
import type { SymbolId } from "../frontend/cfg";
import type { Defect, DefectSite } from "./defect";

const MAX_CALLEES = 200;

const judged = derivedPer(judge);

export function danglingArguments(view: ProgramView): Defect[] {
  return view.walk.threads.filter(({ kind }) => kind === "thread").flatMap((thread) => judged(view, thread));
}

function judge({ summaries, walk }: ProgramView, thread: Thread): Defect[] {
  const argument = thread.argument?.kind === "given" ? thread.argument.base : thread.argument;
  const given = thread.entries.flatMap(({ entry }) => entry.bindings.slice(0, 1));
  const locals = [argument, ...given.map((each) => (each?.kind === "given" ? each.base : each))].flatMap((each) => {
    const base = each && baseOf(each);
    return base?.kind === "local" ? [base] : [];
  });
  // The process ends with `main`, and its other threads with it.
  return locals
    .filter(({ owner }) => owner !== "main" && usesArgument(thread))
    .flatMap((local) => walk.framesOf(local.owner).flatMap((frame) => outlivings(summaries, thread, frame, local)));
}

function usesArgument({ entries }: Thread): boolean {
  return entries.some(({ frame: { body } }) => {
    const isArgument = (term: Term): boolean => contains(term, parameter(body.symbol, 0));
    return body.events.some((event) =>
      event.kind === "access" ? isArgument(event.address) : event.arguments.some(isArgument),
    );
  });
}

function outlivings(summaries: Summaries, thread: Thread, frame: Frame, local: Term): Defect[] {
  const { body } = frame;
  const isGivenIt = ({ running, inputs, path }: Child): boolean =>
    running && inputs.slice(1).some((input) => baseOf(input) === local) && thread.path.includes(path.at(-1)!);
  return body.blocks.flatMap(({ exit }, block): Defect[] => {
    const states = exit.kind === "return" ? frame.statesAtEnd(block) : [];
    const child = states.flatMap(({ children }) => children.started).find(isGivenIt);
    const start = child && body.sites.get(child.path[0]);
    if (!start || (start.kind === "call" && mayWait(summaries, frame, start))) return [];
    const isWatched = (condition: Term, at: number): boolean =>
      body.blocks[at].loop !== undefined && (addressesIn(condition).length > 0 || contains(condition, local));
    const after = stretchAfter(frame, start, (event) => mayWait(summaries, frame, event), isWatched);
    if (!after.returns || after.events.some((event) => mayWait(summaries, frame, event))) return [];

    const subject = nameAt(summaries, local);
    const name = nameOfThread(thread);
    const sites: DefectSite[] = [
      {
        point: pointAt(body.symbol, start),
        role: "other",
        message: `gives ${subject} to ${name}`,
        calls: [],
        blamed: true,
      },
      { point: pointAt(body.symbol, exit), role: "exit", message: `${subject} ends here`, calls: [] },
    ];
    // Input, output and functions without a model may be how it waits for the thread.
    const isOpaque = body.opaqueCalls.some((call) => call.index > start.index && !call.known);
    const message = `${name} is given the local ${subject}, but ${body.cfg.name} can return before the thread has used it`;
    return [{ code: "dangling-argument", confidence: isOpaque ? "possible" : "likely", subject, message, sites }];
  });
}

/** It decides whether a loop goes on by reading a variable. */
function polls({ loop, exit }: BodyBlock): boolean {
  return loop !== undefined && exit.kind === "branch" && addressesIn(exit.condition).some(({ ground }) => ground);
}

/** It may be how the function learns that the thread is done with its argument. */
function mayWait(summaries: Summaries, frame: Frame, event: Event): boolean {
  const waits = (each: Event): boolean =>
    (each.kind === "call" && each.loop !== undefined) ||
    (each.kind === "operation" && ["wait", "take", "arrive", "join", "atomic"].includes(each.operation.kind));
  if (waits(event) || (event.kind === "operation" && event.operation.kind === "acquire")) return true;
  const callees = frame.calls.find((call) => call.event === event)?.callees ?? [];
  const reached = new Set<SymbolId>(callees.map(({ symbol }) => symbol));
  for (const symbol of reached) {
    const { events, blocks } = summaries.bodies.get(symbol)!;
    if (reached.size > MAX_CALLEES || events.some(waits) || blocks.some(polls)) return true;
    for (const callee of summaries.graph.calleesOf(symbol)) reached.add(callee);
  }
  return false;
}
