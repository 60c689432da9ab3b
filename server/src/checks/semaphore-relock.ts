/** A thread takes a semaphore that serves as a mutex, and takes it again before it posts. */
import type { Event, OperationEvent } from "../analysis/body/body";
import { obtain } from "../analysis/collections";
import type { Activation, CallEdge } from "../analysis/contexts/activation";
import { callsTo, pointAt } from "../analysis/contexts/paths";
import { lockOf, spell } from "../analysis/locks/identity";
import { binarySemaphores } from "../analysis/locks/semaphores";
import { operationsAt, stretchAfter, testsAbove } from "../analysis/locks/stretches";
import { isUnsureCall } from "../analysis/locks/ways";
import type { Scene } from "../analysis/races/refuter";
import { type EventMark, objectOf } from "../analysis/refuters/timelines";
import { substitute, type Term } from "../analysis/terms";
import type { World } from "../analysis/world";
import type { Defect } from "./defect";
import { siteOfUse } from "./lock-sites";

/** A take, with the calls that lead to it. */
interface Retake {
  activation: Activation;
  event: OperationEvent;
  edges: CallEdge[];
}

const MAX_DEPTH = 6;

export function semaphoreRelocks(scene: Scene): Defect[] {
  return [...binarySemaphores(scene).values()].flatMap((marks) => {
    const search = new Search(scene.world);
    const takes = marks.filter(({ event }) => event.operation.kind === "take" && blocks(event));
    return takes.flatMap((take) => relocksAfter(scene.world, search, take));
  });
}

function blocks({ operation }: OperationEvent): boolean {
  return operation.kind === "take" && operation.patience === "forever";
}

function relocksAfter(world: World, search: Search, take: EventMark<OperationEvent>): Defect[] {
  const { frame, event } = take;
  const context = frame.contexts.at(0);
  const again = context && search.after(context.activation, event, objectOf(take), MAX_DEPTH);
  if (!context || !again) return [];
  const subject = spell(world, objectOf(take));
  const there = again.activation.contextIn(context.thread);
  const inner = siteOfUse(world, { context: there, event: again.event }, "inner", `takes ${subject} again`);
  const between = again.edges.map((edge) => pointAt(edge.caller.entry.symbol, edge.event));
  const calls = [...callsTo(world, context), ...between, ...inner.calls.slice(callsTo(world, there).length)];
  const outer = { ...siteOfUse(world, { context, event }, "outer", `takes ${subject} first`), blamed: false };
  const message = `the semaphore ${subject} serves as a mutex, and is taken while this thread already has it, so the thread waits for itself`;
  // Such as lazy initialisation, which has been done by then.
  const isFlagged = again.edges.slice(0, 2).some(
    ({ caller, event: call }, depth) =>
      depth > 0 &&
      testsAbove(caller.frame, call.block)
        .slice(0, 1)
        .some(({ address }) => address.kind === "global"),
  );
  const confidence = isFlagged ? "possible" : "likely";
  return [{ code: "self-deadlock", confidence, subject, message, sites: [{ ...inner, calls }, outer] }];
}

class Search {
  private readonly known = new Map<Activation, Map<string, Retake | null>>();

  constructor(private readonly world: World) {}

  /** A take of the semaphore that can follow an event, or else the entry, with no post between. */
  after(activation: Activation, start: Event | undefined, semaphore: Term, depth: number): Retake | undefined {
    const { frame } = activation;
    const own = (event: Event): OperationEvent[] =>
      operationsAt(frame, event).filter((each) => this.isSame(frame.close(each.object), semaphore));
    // A take that a signal has interrupted is tried again.
    const { events } = stretchAfter(frame, start, (event) => own(event).length > 0);
    const event = events.flatMap(own).find((each) => blocks(each) && each.index !== start?.index);
    if (event) return { activation, event, edges: [] };
    const passed = new Set(events.filter((each) => own(each).length === 0));
    for (const edge of depth > 0 ? (activation.calls ?? []) : []) {
      const below = passed.has(edge.event) && !isUnsureCall(edge) && this.inside(edge, semaphore, depth - 1);
      if (below) return { ...below, edges: [edge, ...below.edges] };
    }
    return undefined;
  }

  private inside({ callee, caller, target }: CallEdge, semaphore: Term, depth: number): Retake | null {
    if (!callee) return null;
    const passed = (term: Term): Term => caller.frame.close(substitute(term, target.symbol, target.arguments));
    const named = callee.frame.operations.find(({ object }) => passed(object) === semaphore);
    const inCallee = named ? callee.frame.close(named.object) : semaphore;
    const answers = obtain(this.known, callee, () => new Map());
    return obtain(answers, `${inCallee.id} ${depth}`, () => this.after(callee, undefined, inCallee, depth) ?? null);
  }

  private isSame(a: Term, b: Term): boolean {
    const { single } = lockOf(this.world, a);
    return a === b || (single !== undefined && single === lockOf(this.world, b).single);
  }
}
