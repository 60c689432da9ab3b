/** A thread is given a local of a function that can return before the thread has used it. */
import type { BodyBlock, Event } from "../analysis/body/body";
import { uniqueBy } from "../analysis/collections";
import type { Frame } from "../analysis/contexts/frame";
import { pointAt } from "../analysis/contexts/paths";
import type { Thread } from "../analysis/contexts/thread";
import type { Child } from "../analysis/flow/children";
import { addressesIn, stretchAfter } from "../analysis/locks/stretches";
import { nameAt, nameOfThread } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import { baseOf, contains, parameter, type Term } from "../analysis/terms";
import type { World } from "../analysis/world";
import type { SymbolId } from "../frontend/cfg";
import type { Defect, DefectSite } from "./defect";
import { keyOfSite } from "./lock-sites";

const MAX_CALLEES = 200;

export function danglingArguments(scene: Scene): Defect[] {
  const defects = scene.walk.threads.filter(({ kind }) => kind === "thread").flatMap((thread) => judge(scene, thread));
  return uniqueBy(defects, ({ sites }) => keyOfSite(sites[0]));
}

function judge({ world, walk }: Scene, thread: Thread): Defect[] {
  const argument = thread.argument?.kind === "given" ? thread.argument.base : thread.argument;
  const given = thread.entries.flatMap(({ entry }) => entry.bindings.slice(0, 1));
  const locals = [argument, ...given.map((each) => (each?.kind === "given" ? each.base : each))].flatMap((each) => {
    const base = each && baseOf(each);
    return base?.kind === "local" ? [base] : [];
  });
  // The process ends with `main`, and its other threads with it.
  return locals
    .filter(({ owner }) => owner !== "main" && usesArgument(thread))
    .flatMap((local) => walk.framesOf(local.owner).flatMap((frame) => outlivings(world, thread, frame, local)));
}

function usesArgument({ entries }: Thread): boolean {
  return entries.some(({ frame: { body } }) => {
    const isArgument = (term: Term): boolean => contains(term, parameter(body.symbol, 0));
    return body.events.some((event) =>
      event.kind === "access" ? isArgument(event.address) : event.arguments.some(isArgument),
    );
  });
}

function outlivings(world: World, thread: Thread, frame: Frame, local: Term): Defect[] {
  const { body } = frame;
  const isGivenIt = ({ running, inputs, path }: Child): boolean =>
    running && inputs.slice(1).some((input) => baseOf(input) === local) && thread.path.includes(path.at(-1)!);
  return body.blocks.flatMap(({ exit }, block): Defect[] => {
    const states = exit.kind === "return" ? frame.statesAtEnd(block) : [];
    const child = states.flatMap(({ children }) => children.started).find(isGivenIt);
    const start = child && body.sites.get(child.path[0]);
    if (!start || (start.kind === "call" && mayWait(world, frame, start))) return [];
    const isWatched = (condition: Term, at: number): boolean =>
      body.blocks[at].loop !== undefined && (addressesIn(condition).length > 0 || contains(condition, local));
    const after = stretchAfter(frame, start, (event) => mayWait(world, frame, event), isWatched);
    if (!after.returns || after.events.some((event) => mayWait(world, frame, event))) return [];

    const subject = nameAt(world, local);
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
function mayWait(world: World, frame: Frame, event: Event): boolean {
  const waits = (each: Event): boolean =>
    (each.kind === "call" && each.loop !== undefined) ||
    (each.kind === "operation" && ["wait", "take", "arrive", "join", "atomic"].includes(each.operation.kind));
  if (waits(event) || (event.kind === "operation" && event.operation.kind === "acquire")) return true;
  const callees = frame.calls.find((call) => call.event === event)?.callees ?? [];
  const reached = new Set<SymbolId>(callees.map(({ symbol }) => symbol));
  for (const symbol of reached) {
    const { events, blocks } = world.bodies.get(symbol)!;
    if (reached.size > MAX_CALLEES || events.some(waits) || blocks.some(polls)) return true;
    for (const callee of world.graph.calleesOf(symbol)) reached.add(callee);
  }
  return false;
}
