/** A thread takes a semaphore that serves as a mutex, and takes it again before it posts. */
import {
  type Activation,
  binarySemaphores,
  type CallEdge,
  callsOf,
  type Event,
  type EventMark,
  isUnsureCall,
  lockOf,
  objectOf,
  type OperationEvent,
  operationsAt,
  overOperations,
  spell,
  stretchAfter,
  substitute,
  type Summaries,
  type Term,
  testsAbove,
} from "../analysis";
import { obtain } from "../../../shared/src/collections";
import type { Defect } from "./defect";
import { type Below, siteAfterCalls, siteOfUse } from "./lock-sites";

const MAX_DEPTH = 6;

export const semaphoreRelocks = overOperations(["take"], (view, take) => {
  const { summaries } = view;
  const isMutex = blocks(take.event) && binarySemaphores(view).has(lockOf(summaries, objectOf(take)).family);
  return isMutex ? relocksAfter(summaries, new Search(summaries), take) : [];
});

function blocks({ operation }: OperationEvent): boolean {
  return operation.kind === "take" && operation.patience === "forever";
}

function relocksAfter(summaries: Summaries, search: Search, take: EventMark<OperationEvent>): Defect[] {
  const { frame, event } = take;
  const context = frame.contexts.at(0);
  const again = context && search.after(context.activation, event, objectOf(take), MAX_DEPTH);
  if (!context || !again) return [];
  const subject = spell(summaries, objectOf(take));
  const inner = siteAfterCalls(summaries, context, again, `takes ${subject} again`);
  const outer = { ...siteOfUse(summaries, { context, event }, "outer", `takes ${subject} first`), blamed: false };
  const message = `the semaphore ${subject} serves as a mutex, and is taken while this thread already has it, so the thread waits for itself`;
  // A callee that goes on only if a flag says so is most often initialising, which has been done by then.
  const call = again.edges.at(1);
  const isFlagged = call && testsAbove(call.caller.frame, call.event.block).at(0)?.address.kind === "global";
  const confidence = isFlagged ? "possible" : "likely";
  return [{ code: "self-deadlock", confidence, subject, message, sites: [inner, outer] }];
}

class Search {
  private readonly known = new Map<Activation, Map<string, Below | null>>();

  constructor(private readonly summaries: Summaries) {}

  /** A take of the semaphore that can follow an event, or else the entry, with no post between. */
  after(activation: Activation, start: Event | undefined, semaphore: Term, depth: number): Below | undefined {
    const { frame } = activation;
    const own = (event: Event): OperationEvent[] =>
      operationsAt(frame, event).filter((each) => this.isSame(frame.close(each.object), semaphore));
    const { events } = stretchAfter(frame, start, (event) => own(event).length > 0);
    // The same take is only tried again, after a signal has interrupted it.
    const event = events.flatMap(own).find((each) => blocks(each) && each.index !== start?.index);
    if (event) return { activation, event, edges: [] };
    const passed = new Set(events.filter((each) => own(each).length === 0));
    for (const edge of depth > 0 ? callsOf(activation) : []) {
      const below = passed.has(edge.event) && !isUnsureCall(edge) && this.inside(edge, semaphore, depth - 1);
      if (below) return { ...below, edges: [edge, ...below.edges] };
    }
    return undefined;
  }

  private inside({ callee, caller, target }: CallEdge, semaphore: Term, depth: number): Below | null {
    if (!callee) return null;
    const passed = (term: Term): Term => caller.frame.close(substitute(term, target.symbol, target.arguments));
    const named = callee.frame.operations.find(({ object }) => passed(object) === semaphore);
    const inCallee = named ? callee.frame.close(named.object) : semaphore;
    const answers = obtain(this.known, callee, () => new Map());
    return obtain(answers, `${inCallee.id} ${depth}`, () => this.after(callee, undefined, inCallee, depth) ?? null);
  }

  private isSame(a: Term, b: Term): boolean {
    const { single } = lockOf(this.summaries, a);
    return a === b || (single !== undefined && single === lockOf(this.summaries, b).single);
  }
}
