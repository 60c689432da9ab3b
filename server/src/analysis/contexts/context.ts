/** One way for a thread to be inside a function. Calls that agree on everything here share a context. */
import type { SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent, Event, SpawnEvent } from "../body/body";
import { groupBy, obtain, uniqueBy } from "../collections";
import { adopt } from "../flow/calls";
import { type Child, type Children, keyOfChildren, NO_CHILDREN, sequence, translate } from "../flow/children";
import { NO_FACTS } from "../flow/facts";
import { type Hold, indexOfHold, keyOfHold, mergeStates, type State } from "../flow/state";
import type { Callee, Pointers } from "../pointers/pointers";
import type { Ownership } from "../pointers/privacy";
import type { Submission } from "../pointers/tasks";
import { substitute, type Term } from "../terms";
import type { Bindings, Frame } from "./frame";
import { Ledger } from "./ledger";
import { Position } from "./position";
import type { Route } from "./routes";
import type { Thread } from "./thread";

/** The locks that a thread holds, and the threads that it has started, since it began. */
export interface Situation {
  held: readonly Hold[];
  phase: Children;
  /** Equal for equal situations. */
  key: string;
}

/** A thread about to do an event. */
export interface Moment<E extends Event = Event> extends Situation {
  context: Context;
  event: E;
}

/** A call through which a function that starts threads for its callers was entered. */
export interface Adoption {
  call: CallEvent;
  caller: Body;
  callee: SymbolId;
  arguments: Term[];
}

/** All that a context is made from. */
export interface Entry {
  symbol: SymbolId;
  bindings: Bindings;
  ownership: readonly Ownership[];
  situation: Situation;
  /** Innermost first. */
  adoptions: readonly Adoption[];
  /** How many calls with many possible targets lead here. */
  guesses: number;
  /** Unique within a thread and a function. */
  key: string;
}

export interface Call {
  caller: Context;
  event: CallEvent;
  /** The caller's holds, in the order of the callee's. */
  held: readonly Hold[];
  /** The caller's own children at the call. */
  phase: Children;
  entry: Entry;
  target: Callee;
  /** Set when the caller is linked. */
  route?: Route;
  /** The route with its arguments left open, once that was needed. */
  general?: Route;
  deferred?: Submission[];
  /** Set by the last walk; unset where it gave up. */
  callee?: Context;
}

export interface Spawn {
  caller: Context;
  event: SpawnEvent;
  situation: Situation;
  child: Child;
  entry: Entry;
}

export function situationOf(held: readonly Hold[], phase: Children): Situation {
  return { held, phase, key: `${held.map(keyOfHold).join(";")}|${keyOfChildren(phase)}` };
}

const blended = new WeakMap<readonly State[], State[]>();

function blend(states: State[]): State {
  return states.reduce(mergeStates, { ...states[0], facts: NO_FACTS });
}

export const AT_START = situationOf([], NO_CHILDREN);

const UNWALKED = new Ledger();

export class Context extends Position {
  /** It has adoptions, which name its callers' bodies. */
  readonly isAdopted: boolean;
  private inheritance = NO_CHILDREN;
  private complete: Map<Situation, Situation> | undefined = undefined;
  private lists: Map<readonly State[], Situation[]> | undefined = undefined;
  private blends: Map<readonly State[], Situation[]> | undefined = undefined;
  private situations: Map<State, Situation> | undefined = undefined;

  constructor(
    readonly thread: Thread,
    readonly frame: Frame,
    readonly entry: Entry,
    private readonly pointers: Pointers,
    /** The route whose entry it is made from. Unset for a function that no walk reaches. */
    readonly route?: Route,
  ) {
    super(route?.ledger ?? UNWALKED);
    if (route) this.id = route.ledger.contexts.add(this, frame, route.shelf.id);
    this.isAdopted = entry.adoptions.length > 0;
  }

  /**
   * In a large program, contexts are not told apart by their threads' children. This is then what any caller has
   * started, and comes before the phases of `entry`, `calls` and `spawns`.
   */
  get inherited(): Children {
    this.frame.occupancy.read();
    return this.inheritance;
  }

  /** Returns whether that is news, which the frame must then be told. */
  inherit(children: Children): boolean {
    if (children === this.inheritance) return false;
    const isNews = keyOfChildren(children) !== keyOfChildren(this.inheritance);
    this.inheritance = children;
    if (isNews) this.complete = undefined;
    return isNews;
  }

  /** No walk will reach it again. */
  retire(): void {
    if (this.route!.own === this) this.route!.own = undefined;
    this.leave();
    this.route!.retireIfUnused();
  }

  readonly completed = (own: Situation): Situation => {
    if (this.inherited === NO_CHILDREN) return own;
    return obtain((this.complete ??= new Map()), own, () =>
      situationOf(own.held, sequence(this.inherited, own.phase, this.pointers)),
    );
  };

  /** Empty where the event cannot be reached. */
  situationsAt(event: Event): Situation[] {
    return this.situationsIn(this.frame.statesAt(event));
  }

  situationsIn(states: readonly State[]): Situation[] {
    return this.ownSituations(states).map(this.completed);
  }

  /** Without what is inherited. */
  ownSituations(states: readonly State[]): Situation[] {
    if (states.length < 2) return states.length === 0 ? [] : [this.situationIn(states[0])];
    return obtain((this.lists ??= new Map()), states, () =>
      uniqueBy(
        states.map((state) => this.situationIn(state)),
        (situation) => situation.key,
      ),
    );
  }

  /**
   * As one situation, in which a lock that only some paths hold is doubtful. In a large program such paths are
   * mostly told apart by data that the analysis does not follow.
   */
  ownBlendAt(event: Event): Situation[] {
    const states = this.frame.statesAt(event);
    if (states.length < 2) return this.ownSituations(states);
    return obtain((this.blends ??= new Map()), states, () => {
      const sides = obtain(blended, states, () =>
        [...groupBy(states, ({ children }) => children.forked).values()].map(blend),
      );
      return sides.map((side) => this.situationIn(side));
    });
  }

  momentsAt<E extends Event>(event: E): Moment<E>[] {
    return this.situationsAt(event).map((situation) => ({ ...situation, context: this, event }));
  }

  private situationIn(state: State): Situation {
    const { situation } = this.entry;
    if (state.held.length + state.released.length === 0 && state.children === NO_CHILDREN) return situation;
    return obtain((this.situations ??= new Map()), state, () => {
      const phase = sequence(situation.phase, this.childrenInThread(state.children), this.pointers);
      return situationOf(this.heldIn(state), phase);
    });
  }

  /** Names this function's children as the whole thread knows them. */
  childrenInThread(children: Children): Children {
    if (children === NO_CHILDREN) return children;
    let named = children;
    for (const { call, caller, callee, arguments: values } of this.entry.adoptions) {
      const inCaller = (term: Term): Term => substitute(term, callee, values);
      named = translate(named, inCaller, (child) => adopt(child, call, caller));
    }
    return translate(named, this.frame.close, (child) => ({ ...child, open: false }));
  }

  private heldIn(state: State): Hold[] {
    const { close } = this.frame;
    const held = [...this.entry.situation.held];
    for (const lock of state.released) {
      const index = indexOfHold(held, close(lock), this.pointers);
      if (index >= 0) held.splice(index, 1);
    }
    for (const hold of state.held) {
      held.push(hold.names.some((name) => name.open) ? { ...hold, names: hold.names.map(close) } : hold);
    }
    return held;
  }
}
