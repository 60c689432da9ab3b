/** Calls the `_r` twin of a library function that keeps state of its own, with that state in a local. */
import { unique } from "../../../shared/src/collections";
import { listOf } from "../../../shared/src/words";
import { baseOf, type Term } from "../analysis";
import type { Span } from "../frontend/cfg";
import { POSIX, type Reentrant, reentrantFor } from "../model/dialects";
import { dialectIn } from "./dialect";
import { directCalls } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { racersOf } from "./races/racers";
import { Irrelevant, refuse } from "./refusal";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";
import { callOf } from "./text/statements";

export function reentrant(task: Task): Attempt[] {
  const writers = racersOf(task).filter(({ write }) => write);
  const events = writers.flatMap((racer) => racer.events).filter(({ write }) => write);
  const hasTwins = events.every(({ address, by }) => address.kind === "hidden" && reentrantFor(by ?? ""));
  if (events.length === 0 || !hasTwins || dialectIn(task.sources) !== POSIX)
    throw new Irrelevant("no function with a reentrant twin is the cause");
  const names = unique(events.map(({ by }) => by!));
  return [() => replace(task, unique(writers.map(({ source }) => source)), names)];
}

function replace(task: Task, users: FunctionSource[], names: string[]): Draft {
  const patch = new Patch();
  for (const name of names) {
    const twin = reentrantFor(name)!;
    if (twin.continues) requireOwnSequences(task, name);
    for (const source of users) {
      const calls = directCalls(source.cfg).filter((call) => call.name === name);
      if (calls.length > 0 && !twin.continues) requireResultStays(task, source, name);
      if (calls.length > 0) replaceIn(patch, source, calls, twin);
    }
  }
  return patch.finish(`Call ${listOf(names.map((name) => reentrantFor(name)!.name))} instead`);
}

/** They share one variable, as they shared the library's. */
function replaceIn(patch: Patch, source: FunctionSource, calls: Span[], twin: Reentrant): void {
  const { file } = source;
  const variable = patch.local(source, twin.variable);
  patch.declare(source, twin.declare(variable));
  for (const call of calls) {
    if (source.isFromMacro(call.first)) refuse(`the call at ${source.whereIs(call)} is inside a macro`);
    const tokens = file.tokensIn(source.extentOf(call));
    const { end } = tokens.at(-2)!;
    patch.replace(file, tokens[0], twin.name);
    patch.replace(file, { start: end, end }, `, ${twin.pass(variable)}`);
  }
}

/** The result will point into the function's own frame. */
function requireResultStays({ analysis }: Task, source: FunctionSource, name: string): void {
  const { events, blocks, merges } = analysis.summaries.bodies.get(source.cfg.symbol)!;
  const isResult = (value: Term | undefined): boolean =>
    value !== undefined &&
    [value, ...(merges.get(value)?.sources.values() ?? [])].some((each) => baseOf(each).kind === "hidden");
  const isStored = events.some(
    (event) =>
      event.kind === "access" &&
      event.type?.kind === "pointer" &&
      isResult(event.value) &&
      baseOf(event.address).kind !== "local",
  );
  if (isStored || blocks.some(({ exit }) => exit.kind === "return" && isResult(exit.value)))
    refuse(`the result of ${name} outlives ${source.cfg.name}`);
}

/** No function may go on from where another has stopped. */
function requireOwnSequences({ sources }: Task, name: string): void {
  for (const [symbol, { cfg }] of sources.program.functions) {
    const [first] = directCalls(cfg)
      .filter((call) => call.name === name)
      .sort((a, b) => a.first - b.first);
    if (!first) continue;
    const source = sources.functionOf(symbol);
    const call = callOf(source.file, { ...source.extentOf(first), kind: "simple", children: [] });
    if (/^(NULL|0)$/.test(call?.arguments[0] ?? "0")) refuse(`${cfg.name} goes on from another function's ${name}`);
  }
}
