/** One thread inside one activation. A context is made only when a question needs it. */
import { sameItems } from "../../../../shared/src/collections";
import type { Event } from "../body/body";
import { type Children, NO_CHILDREN } from "../flow/children";
import type { State } from "../flow/state";
import { Cell, Derived } from "../tracking";
import type { Activation, CallEdge, Presence } from "./activation";
import { type Entry, type Situation, situationOf } from "./entry";
import type { Frame } from "./frame";
import { phaseAfter } from "./phases";
import type { Thread } from "./thread";

/** A thread about to do an event. */
export interface Moment<E extends Event = Event> extends Situation {
  context: Context;
  event: E;
}

export interface Call extends Pick<CallEdge, "event" | "held" | "deferred"> {
  caller: Context;
  callee: Context | undefined;
}

/** A call by which a context is entered. */
export interface WayIn {
  context: Context;
  call: CallEdge;
}

function compareEdges(a: CallEdge, b: CallEdge): number {
  return a.caller.order - b.caller.order || a.event.index - b.event.index || a.held.length - b.held.length;
}

export class Context {
  readonly frame: Frame;
  readonly entry: Entry;
  /** Sorts contexts in a way that does not depend on history. */
  readonly order: number;
  private readonly presence: Cell<Presence | undefined>;
  private readonly way: Cell<CallEdge | undefined>;
  private wayIn: WayIn | undefined = undefined;
  private outgoing: Derived<Call[]> | undefined = undefined;
  private incoming: Derived<CallEdge[]> | undefined = undefined;
  private callers: Derived<Call[]> | undefined = undefined;

  constructor(
    readonly thread: Thread,
    readonly activation: Activation,
    presence?: Presence,
    way?: CallEdge,
  ) {
    // Setting them later would count as a change, after which every derived value looks at its sources again.
    this.presence = new Cell(presence);
    this.way = new Cell(way);
    this.frame = activation.frame;
    this.entry = activation.entry;
    this.order = thread.order * 2 ** 32 + activation.order;
  }

  update(presence: Presence | undefined, way: CallEdge | undefined): void {
    this.presence.set(presence);
    this.way.set(way);
  }

  /** The children that its callers may have started. */
  get inherited(): Children {
    return this.presence.get()?.inherited ?? NO_CHILDREN;
  }

  /** A shortest way in, on which the thread's children run if any does. Unset at a thread's entry. */
  get via(): WayIn | undefined {
    const call = this.way.get();
    if (call !== this.wayIn?.call) this.wayIn = call && { context: call.caller.contextIn(this.thread), call };
    return this.wayIn;
  }

  get calls(): Call[] {
    this.outgoing ??= new Derived(() => {
      this.activation.outgoing.read();
      return (this.activation.calls ?? []).map((edge) => this.callOf(edge));
    });
    return this.outgoing.get();
  }

  /** The calls by which its thread gets here, in an order that does not depend on history. */
  get edgesIn(): readonly CallEdge[] {
    this.incoming ??= new Derived(() => {
      const isOurs = ({ caller }: CallEdge): boolean => caller.presences.some(({ thread }) => thread === this.thread);
      return [...this.activation.callers].filter(isOurs).sort(compareEdges);
    }, sameItems);
    return this.incoming.get();
  }

  /** The same, between contexts. */
  get callsIn(): readonly Call[] {
    this.callers ??= new Derived(() => this.edgesIn.map((edge) => this.callOf(edge)));
    return this.callers.get();
  }

  /** Empty where the event cannot be reached. */
  situationsAt(event: Event): Situation[] {
    return this.situationsIn(this.frame.statesAt(event));
  }

  situationsIn(states: readonly State[]): Situation[] {
    const { inherited, activation } = this;
    const own = activation.situationsIn(states);
    if (inherited === NO_CHILDREN) return own;
    return own.map(({ held, phase }) => situationOf(held, phaseAfter(inherited, phase, activation.pointers)));
  }

  momentsAt<E extends Event>(event: E): Moment<E>[] {
    return this.situationsAt(event).map((situation) => ({ ...situation, context: this, event }));
  }

  private callOf({ caller, event, held, deferred, callee }: CallEdge): Call {
    return { caller: caller.contextIn(this.thread), event, held, deferred, callee: callee?.contextIn(this.thread) };
  }
}
