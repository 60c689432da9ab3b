/** A function as one entry runs it: its locks before each event, its calls, and the threads that get there. */
import type { SymbolId } from "../../frontend/cfg";
import type { CallEvent, Event, SpawnEvent } from "../body/body";
import { groupBy, obtain, uniqueBy } from "../../../../shared/src/collections";
import { adopt } from "../flow/calls";
import { type Child, type Children, closeChildren, NO_CHILDREN, translate } from "../flow/children";
import { NO_FACTS } from "../flow/facts";
import { differInMemory, type Hold, indexOfHold, mergeStates, type State } from "../flow/state";
import type { Callee, Pointers } from "../pointers/pointers";
import type { Submission } from "../pointers/tasks";
import { substitute, type Term } from "../terms";
import { Cell, Source } from "../tracking";
import { Context } from "./context";
import { type Entry, hashOfEntry, type Situation, situationOf } from "./entry";
import type { Frame } from "./frame";
import type { Slot } from "./slots";
import type { Thread } from "./thread";
import { Annex } from "../annex";

export interface CallEdge {
  caller: Activation;
  event: CallEvent;
  /** The caller's holds, in the order of the callee's. */
  held: readonly Hold[];
  /** The children that the caller itself has started by then. */
  phase: Children;
  target: Callee;
  deferred: Submission[] | undefined;
  /** The call has several targets, and only the pointer analysis says that this is one. */
  isAmbiguous: boolean;
  /** The most exact way into the callee, and the others that were tried when its budget did not allow that. */
  slot: Slot;
  fallbacks: Slot[] | undefined;
  /** Set by each walk. */
  callee: Activation | undefined;
}

export interface SpawnEdge {
  caller: Activation;
  event: SpawnEvent;
  situation: Situation;
  child: Child;
  entry: Entry;
  /** The function that the thread is there to run, past any trampolines, and its argument. */
  routine: SymbolId;
  argument: Term | undefined;
  /** Set by each walk. */
  callee: Activation | undefined;
}

/** How one thread gets to an activation. Equal presences are one object. */
export interface Presence {
  thread: Thread;
  /** The children that its callers may have started. */
  inherited: Children;
  /** Only through a call whose target is a guess. */
  guessed: boolean;
}

/** The surest first. */
export function comparePresences(a: Presence, b: Presence): number {
  return Number(a.guessed) - Number(b.guessed) || a.thread.order - b.thread.order;
}

const NONE: never[] = [];

export class Activation {
  /** Breaks ties in a way that does not depend on history. */
  readonly order: number;
  /** Unset until a walk has worked them out. */
  calls: CallEdge[] | undefined = undefined;
  spawns: SpawnEdge[] = NONE;
  readonly outgoing = new Source();
  private readonly incoming = new Source();
  private readonly callerSet = new Set<CallEdge>();
  private readonly presenceList = new Cell<readonly Presence[]>(NONE);
  /** These three are overwritten in place by each walk, so that one which changes little allocates little. */
  private readonly arrivals: Presence[] = [];
  private readonly ways: (CallEdge | undefined)[] = [];
  private arrived = 0;
  private hasNewPresence = false;
  private hasNewWay = false;
  private contextsByThread: Map<Thread, Context> | undefined = undefined;
  private latest: Situation[] | undefined = undefined;
  private lists: Map<readonly State[], Situation[]> | undefined = undefined;
  private blends: Map<readonly State[], Situation[]> | undefined = undefined;
  private renamed: Map<Children, Children> | undefined = undefined;
  private situations: Map<State, Situation> | undefined = undefined;

  constructor(
    readonly frame: Frame,
    readonly entry: Entry,
    readonly pointers: Pointers,
  ) {
    this.order = hashOfEntry(entry);
  }

  get presences(): readonly Presence[] {
    return this.presenceList.get();
  }

  /** In no particular order. */
  get callers(): ReadonlySet<CallEdge> {
    this.incoming.read();
    return this.callerSet;
  }

  contextIn(thread: Thread): Context {
    let context = this.contextsByThread?.get(thread);
    if (!context) {
      const index = this.arrivalOf(thread);
      context = new Context(thread, this, this.arrivals[index], this.ways[index]);
      (this.contextsByThread ??= new Map()).set(thread, context);
    }
    return context;
  }

  link(calls: CallEdge[], spawns: SpawnEdge[]): void {
    this.calls = calls;
    this.spawns = spawns;
    this.outgoing.change();
  }

  unlink(): void {
    for (const edge of this.calls ?? NONE) this.lead(edge, undefined);
    this.calls = undefined;
    this.spawns = NONE;
    this.outgoing.change();
  }

  /** Points one of its calls at a callee. */
  lead(edge: CallEdge, callee: Activation | undefined): void {
    if (edge.callee === callee) return;
    edge.callee?.callerSet.delete(edge);
    edge.callee?.incoming.change();
    callee?.callerSet.add(edge);
    callee?.incoming.change();
    edge.callee = callee;
    this.outgoing.change();
  }

  arrive(presence: Presence, way: CallEdge | undefined): void {
    const index = this.arrived++;
    if (index < this.arrivals.length && this.arrivals[index] === presence && this.ways[index] === way) return;
    this.hasNewPresence ||= this.arrivals[index] !== presence;
    this.hasNewWay ||= this.ways[index] !== way;
    this.arrivals[index] = presence;
    this.ways[index] = way;
  }

  /** The threads that got to an earlier version arrive here. `edges` has the successors of the calls that were replaced. */
  takeOver({ arrivals, ways }: Activation, edges: Map<CallEdge, CallEdge>): void {
    for (const [index, way] of ways.entries()) this.arrive(arrivals[index], way && (edges.get(way) ?? way));
  }

  /** Its threads stay, but some of the calls that lead here have been replaced. */
  reroute(edges: Map<CallEdge, CallEdge>): void {
    this.takeOver(this, edges);
    this.settle();
  }

  /** All threads of this walk have arrived. Returns whether it has gained its first thread or lost its last. */
  settle(): boolean {
    const { arrived, arrivals } = this;
    const wasRun = this.presenceList.get().length > 0;
    const changed = this.hasNewPresence || arrivals.length !== arrived;
    if (changed) {
      arrivals.length = this.ways.length = arrived;
      this.presenceList.set([...arrivals]);
    }
    if (changed || this.hasNewWay) for (const context of this.contextsByThread?.values() ?? NONE) this.inform(context);
    this.arrived = 0;
    this.hasNewPresence = this.hasNewWay = false;
    return wasRun !== arrived > 0;
  }

  private inform(context: Context): void {
    const index = this.arrivalOf(context.thread);
    context.update(this.arrivals[index], this.ways[index]);
  }

  /** Past the end if the thread does not get here. */
  private arrivalOf(thread: Thread): number {
    const index = this.arrivals.findIndex((each) => each.thread === thread);
    return index < 0 ? this.arrivals.length : index;
  }

  /** One for each kind of path. The phases are the function's own, without what a thread inherits. */
  situationsIn(states: readonly State[]): Situation[] {
    if (states.length === 0) return [];
    if (states.length === 1) {
      // Events come in runs that have one state.
      const situation = this.situationIn(states[0]);
      return this.latest?.[0] === situation ? this.latest : (this.latest = [situation]);
    }
    const list = (): Situation[] => states.map((state) => this.situationIn(state));
    return obtain((this.lists ??= new Map()), states, () => uniqueBy(list(), ({ key }) => key));
  }

  /**
   * Paths stay apart where all that tells them apart is known. Elsewhere they become one, in which a lock that only
   * some of them hold is doubtful.
   */
  blendAt(event: Event): Situation[] {
    const states = this.frame.statesAt(event);
    if (states.length < 2) return this.situationsIn(states);
    return obtain((this.blends ??= new Map()), states, () =>
      this.situationsIn(this.entry.exact && !differInMemory(states) ? states : blendsOf(states)),
    );
  }

  /** Names this function's children as the whole thread knows them. */
  childrenInThread(children: Children): Children {
    if (children === NO_CHILDREN) return children;
    return obtain((this.renamed ??= new Map()), children, () => {
      let named = children;
      for (const { call, caller, callee, arguments: values } of this.entry.adoptions) {
        const inCaller = (term: Term): Term => substitute(term, callee, values);
        named = translate(named, inCaller, (child) => adopt(child, call, caller));
      }
      return closeChildren(named, this.frame.close);
    });
  }

  private situationIn(state: State): Situation {
    const { situation } = this.entry;
    if (state.held.length + state.released.length === 0 && state.children === NO_CHILDREN && !state.retaken)
      return situation;
    const make = (): Situation => situationOf(this.heldIn(state), this.childrenInThread(state.children));
    return obtain((this.situations ??= new Map()), state, make);
  }

  private heldIn(state: State): Hold[] {
    const { close } = this.frame;
    const held = [...this.entry.situation.held];
    for (const lock of state.released) {
      const index = indexOfHold(held, close(lock), this.pointers);
      if (index >= 0) held.splice(index, 1);
    }
    const isNew = ({ names }: Hold): boolean => indexOfHold(held, close(names[0]), this.pointers) < 0;
    for (const hold of [...(state.retaken?.filter(isNew) ?? []), ...state.held]) {
      if (this.frame.isStray(hold)) continue;
      held.push(hold.names.some((name) => name.open) ? { ...hold, names: hold.names.map(close) } : hold);
    }
    return held;
  }
}

const blended = new Annex<readonly State[], State[]>();

function blendsOf(states: readonly State[]): State[] {
  const blend = (side: State[]): State => side.reduce(mergeStates, { ...side[0], facts: NO_FACTS });
  return obtain(blended, states, () => [...groupBy(states, ({ children }) => children.forked).values()].map(blend));
}
