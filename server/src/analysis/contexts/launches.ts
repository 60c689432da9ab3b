/** Trampolines: thread routines that call a function which was stored in their argument. */
import type { SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent } from "../body/body";
import type { Child } from "../flow/children";
import type { Callee } from "../pointers/pointers";
import { fieldKey } from "../pointers/solver";
import { given, substitute, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { Entry, Launch } from "./entry";

const MAX_TRAMPOLINES = 4;
/** A routine with more events than this has a job of its own, whatever it calls back. */
const MAX_TRAMPOLINE_EVENTS = 40;

function launched(term: Term, launch: Launch): Term | undefined {
  return term.kind === "load" ? launch.get(fieldKey(term.base)) : undefined;
}

/** What a call runs, if it reads its function from where the thread's starter put it. */
export function launchedCallee(call: CallEvent, launch: Launch): Callee | undefined {
  const routine = launched(call.callee, launch);
  if (routine?.kind !== "function") return undefined;
  return { symbol: routine.owner, arguments: call.arguments.map((value) => launched(value, launch) ?? value) };
}

function dispatchesIn(body: Body, launch: Launch): { call: CallEvent; callee: Callee }[] {
  return [...body.sites.values()].flatMap((call) => {
    const callee = call.kind === "call" && launchedCallee(call, launch);
    return callee ? [{ call, callee }] : [];
  });
}

/** The launch, if the function has a use for it. */
export function launchFor(body: Body, launch: Launch | undefined): Launch | undefined {
  return launch && dispatchesIn(body, launch).length > 0 ? launch : undefined;
}

export function launchOf({ inputs, fields }: Child): Launch | undefined {
  return fields.length > 0 ? new Map(fields.map((field, index) => [field, given(inputs[index + 2])])) : undefined;
}

/** The function that a thread is there to run, and its argument. */
export function pastTrampolines(
  summaries: Summaries,
  { symbol, bindings, launch }: Entry,
): [SymbolId, Term | undefined] {
  let [routine, argument] = [symbol, bindings.at(0)];
  for (let depth = 0; launch && depth < MAX_TRAMPOLINES; depth++) {
    const body = summaries.bodies.get(routine)!;
    if (body.events.length > MAX_TRAMPOLINE_EVENTS) break;
    const [only, ...others] = dispatchesIn(body, launch);
    if (!only || others.length > 0 || body.blocks[only.call.block].loop || !summaries.bodies.has(only.callee.symbol))
      break;
    const passed = only.callee.arguments.at(0);
    [routine, argument] = [only.callee.symbol, passed?.open ? argument : passed];
  }
  return [calledThroughArgument(summaries, routine, argument) ?? routine, argument];
}

/** The one function that a routine calls, if it does nothing else and finds that in a variable which it is given. */
function calledThroughArgument(
  summaries: Summaries,
  routine: SymbolId,
  argument: Term | undefined,
): SymbolId | undefined {
  const body = summaries.bodies.get(routine)!;
  const [call, ...others] = body.sites.values();
  if (!argument || call?.kind !== "call" || others.length > 0 || body.loops.length > 0 || !call.callee.open)
    return undefined;
  const [callee, ...rivals] = summaries.pointers.routines(substitute(call.callee, routine, [argument]));
  return rivals.length === 0 ? callee : undefined;
}
