/** Gives a thread a copy of its argument on the heap, in place of its parent's local. The thread frees it. */
import { baseOf, type Body, type Event, parameter, type Summaries, type Term } from "../analysis";
import type { Heap } from "../model/dialects";
import { dialectIn } from "./dialect";
import type { Attempt, Draft, Task } from "./fix";
import { Irrelevant, refuse } from "./refusal";
import { does, type Spot, spotOf } from "./sites";
import { enclose } from "./text/enclose";
import type { FunctionSource } from "./text/function-source";
import { include } from "./text/includes";
import { Patch } from "./text/patch";
import { depthChange, type Extent } from "./text/source-file";
import { declaration, ifHeader, nameLike } from "./text/spelling";
import { assignedIn, isLoop, lineage } from "./text/statements";

export function heapCopy(task: Task): Attempt[] {
  const spot = spotOf(task, task.defect.sites[0]);
  const start = spot.events.find((event) => event.kind === "spawn");
  const { heap } = dialectIn(task.sources);
  if (!heap || start?.routine.kind !== "function") throw new Irrelevant("the thread is not started by its name");
  const { owner } = start.routine;
  return [() => copyArgument(task, heap, spot, start.arguments[0], task.sources.functionOf(owner))];
}

function copyArgument(task: Task, heap: Heap, spot: Spot, argument: Term, routine: FunctionSource): Draft {
  const { summaries } = task.analysis;
  const { source, statement } = spot;
  const { file, cfg } = source;
  const body = summaries.bodies.get(cfg.symbol)!;
  const index = body.locals.get(argument) ?? refuse("the thread is given only a part of a variable");
  const { name, type } = cfg.locals[index];
  const address = onlyAddressIn(spot, name);
  if (lineage(statement).slice(1).some(isLoop) || isLoop(statement))
    refuse(`the threads that the loop starts may be meant to share ${name}`);
  const others = body.events.filter((event) => !spot.events.includes(event));
  if (others.some((event) => keeps(summaries, event, argument) || setsUpLock(event, argument)))
    refuse(`${name} cannot be copied, since its address is in use`);
  requireOneStart(task, routine);

  const patch = new Patch();
  const copy = patch.local(source, nameLike(cfg.name, [name, "copy"]));
  patch.before(source, statement, [
    `${declaration(type, `*${copy}`)} = ${heap.allocate(`sizeof *${copy}`)};`,
    ifHeader(file, `!${copy}`),
    `\t${heap.giveUp};`,
    `*${copy} = ${name};`,
  ]);
  patch.replace(file, address, copy);
  freeAfterLastUse(summaries, patch, routine, heap);
  const users = [source, routine].sort((a, b) => a.start - b.start);
  for (const user of routine.file === file ? users.slice(0, 1) : users)
    include(patch, task.sources, user.file, heap.header, user.start);
  return patch.finish(`Give the thread a copy of ${name} on the heap`);
}

/** The `&name` of the start, which must be the last that its function says of the variable. */
function onlyAddressIn({ source, statement }: Spot, name: string): Extent {
  const tokens = source.file.tokensIn({ start: statement.start, end: source.body.end });
  const [first, again] = [...tokens.keys()].filter((index) => tokens[index].text === name);
  if (again !== undefined) refuse(`${name} is used again at ${source.where(tokens[again])}`);
  if (tokens[first - 1]?.text !== "&") refuse(`the start at ${source.where(statement)} does not pass &${name}`);
  return { start: tokens[first - 1].start, end: tokens[first].end };
}

/** Whether a pointer into the object may outlast the event. */
function keeps({ pointers }: Summaries, event: Event, object: Term): boolean {
  if (event.kind === "access")
    return event.value !== undefined && event.type?.kind !== "record" && baseOf(event.value) === object;
  const given = [...event.arguments.keys()].filter((index) => baseOf(event.arguments[index]) === object);
  if (event.kind !== "call") return given.length > 0 && event.kind === "spawn";
  const captures = event.callee.kind === "function" ? pointers.captures.get(event.callee.owner) : undefined;
  return given.some((index) => !captures || captures.kept.has(index) || captures.returned.has(index));
}

function setsUpLock(event: Event, object: Term): boolean {
  return event.kind === "access" && event.life === "init" && baseOf(event.address) === object;
}

/** Any other caller would have to pass a block of the heap too. Outside braces, the name is only declared. */
function requireOneStart({ sources }: Task, { cfg: { name } }: FunctionSource): void {
  let uses = 0;
  for (const file of sources.filesWith(name)) {
    let depth = 0;
    for (const [index, { text }] of file.tokens.entries()) {
      depth += depthChange(text);
      if (text === name && (depth > 0 || file.tokens[index + 1]?.text !== "(")) uses++;
    }
  }
  if (uses > 1) refuse(`${name} is used elsewhere too, where its argument must not be freed`);
}

function freeAfterLastUse(summaries: Summaries, patch: Patch, routine: FunctionSource, heap: Heap): void {
  const { file, cfg } = routine;
  const body = summaries.bodies.get(cfg.symbol)!;
  const argument = parameter(cfg.symbol, 0);
  const { name } = cfg.locals[0];
  if (isPassedOn(summaries, body, argument) || assignedIn(file, routine.body).includes(name))
    refuse(`${cfg.name} passes its argument on, so it cannot tell when to free it`);
  const isIn = (term: Term): boolean => baseOf(term) === argument;
  const uses = [
    ...body.events.filter((event) => (event.kind === "access" ? isIn(event.address) : event.arguments.some(isIn))),
    ...body.opaqueCalls.filter((call) => call.arguments.some(isIn)),
  ];
  const end = Math.max(...uses.map((use) => routine.extentOf(use).end));
  const run = routine.body.children.filter(({ start }) => start < end);
  if (run.length === 0) refuse(`it is not seen where ${cfg.name} uses its argument`);
  const exit = body.events.find((event) => does(event, "exit-thread") && routine.extentOf(event).start < end);
  if (exit) refuse(`the thread can end at ${routine.whereIs(exit)} without freeing it`);
  enclose(patch, routine, run, { lock: "", unlock: heap.free(name) }, { heldBefore: true });
}

function isPassedOn(summaries: Summaries, body: Body, argument: Term): boolean {
  const values = [
    ...body.blocks.flatMap(({ exit }) => (exit.kind === "return" && exit.value ? [exit.value] : [])),
    ...[...body.merges.values()].flatMap(({ sources }) => [...sources.values()]),
    ...body.opaqueCalls.filter(({ known }) => !known).flatMap((call) => call.arguments),
    ...body.events.filter((event) => does(event, "exit-thread")).flatMap((event) => event.arguments),
  ];
  return (
    values.some((value) => baseOf(value) === argument) || body.events.some((event) => keeps(summaries, event, argument))
  );
}
