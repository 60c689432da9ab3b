/**
 * What a walk needs to know of each context, route and shelf, in flat arrays by their numbers. The objects lie all over
 * the heap, so a walk that looks only at the few that an edit has touched is several times quicker.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Children } from "../flow/children";
import { NOWHERE } from "./call-table";
import type { Context } from "./context";
import type { Frame } from "./frame";

/** The number of nothing: of a context that has retired, or of a route that no call takes. */
export const NOBODY = 0;

/** The state of a shelf on which the walk has reached no context yet. */
const EMPTY = 0;
const NEVER = -1;

/** Hands out numbers from 1, and again those that were given back. */
class Numbering {
  private readonly free: number[] = [];
  private next = 1;

  take(): number {
    return this.free.pop() ?? this.next++;
  }

  giveBack(id: number): void {
    this.free.push(id);
  }
}

class ContextColumns {
  readonly object: (Context | undefined)[] = [undefined];
  readonly frame: (Frame | undefined)[] = [undefined];
  readonly shelf = [NOBODY];
  /** The number of the last walk that got here, and the place in it. */
  readonly walk = [NEVER];
  readonly order = [NOWHERE];
  /** The route by which that walk came first. */
  readonly routeIn = [NOBODY];
  /** The number of the last walk that came here by another chain of calls than the one before it. */
  readonly movedIn = [0];
  /** The routes of its distinct calls. Unset while it is not linked. */
  readonly routesOut: (number[] | undefined)[] = [undefined];
  /** The distinct calls of all contexts are numbered; this is its first. */
  readonly firstCall = [0];
  /** It starts threads or skips calls, which only the object can tell of. */
  readonly isSpecial = [false];
  /** It makes a call after starting or joining a thread. */
  readonly callsBesideChildren = [false];
  /** What it was last told to inherit, unless it has moved since. */
  readonly inheritance: (Children | undefined)[] = [undefined];
  /** The number of the call that it was last told to prefer as its way in. */
  readonly way = [NEVER];
  /** The states of its shelf around its last arrival. */
  readonly stateBefore = [NEVER];
  readonly stateAfter = [NEVER];
  private readonly ids = new Numbering();
  private calls = 0;

  add(context: Context, frame: Frame, shelf: number): number {
    const id = this.ids.take();
    this.object[id] = context;
    this.frame[id] = frame;
    this.shelf[id] = shelf;
    this.walk[id] = this.order[id] = this.movedIn[id] = this.firstCall[id] = 0;
    this.routeIn[id] = NOBODY;
    this.routesOut[id] = this.inheritance[id] = undefined;
    this.isSpecial[id] = this.callsBesideChildren[id] = false;
    this.stateBefore[id] = this.stateAfter[id] = this.way[id] = NEVER;
    return id;
  }

  link(id: number, routesOut: number[]): void {
    this.routesOut[id] = routesOut;
    this.firstCall[id] = this.calls;
    this.calls += routesOut.length;
  }

  remove(id: number): void {
    this.object[id] = this.frame[id] = this.inheritance[id] = undefined;
    this.ids.giveBack(id);
  }
}

/** A route leads where it did last time if the same context takes it first, and finds its shelf as it was then. */
class RouteColumns {
  readonly shelf = [NOBODY];
  /** The number of the last walk that resolved it. */
  readonly walk = [NEVER];
  /** The context that took it first then; `NOBODY` once the answer is void. */
  readonly askedBy = [NOBODY];
  /** See `Routes.circumstancesOn`. */
  readonly circumstances = [NEVER];
  readonly callee = [NOBODY];
  private readonly ids = new Numbering();

  add(shelf: number): number {
    const id = this.ids.take();
    this.shelf[id] = shelf;
    this.walk[id] = this.circumstances[id] = NEVER;
    this.askedBy[id] = this.callee[id] = NOBODY;
    return id;
  }

  remove(id: number): void {
    this.ids.giveBack(id);
  }
}

class ShelfColumns {
  readonly symbol: SymbolId[] = [""];
  /** The walk of which `count` and `state` speak. */
  readonly walk = [NEVER];
  /** How many of its contexts were reached. */
  readonly count = [0];
  /** Equal only for the same contexts, reached in the same order. */
  readonly state = [EMPTY];

  add(symbol: SymbolId): number {
    this.walk.push(NEVER);
    this.count.push(0);
    this.state.push(EMPTY);
    return this.symbol.push(symbol) - 1;
  }
}

export class Ledger {
  /** The number of the walk that is under way, or else of the last. */
  walk = 0;
  readonly contexts = new ContextColumns();
  readonly routes = new RouteColumns();
  readonly shelves = new ShelfColumns();
  private states = EMPTY;

  countOn(shelf: number): number {
    return this.shelves.walk[shelf] === this.walk ? this.shelves.count[shelf] : 0;
  }

  stateOf(shelf: number): number {
    return this.shelves.walk[shelf] === this.walk ? this.shelves.state[shelf] : EMPTY;
  }

  /** The walk has got to a context. */
  reach(id: number, order: number): void {
    const { contexts, shelves } = this;
    const shelf = contexts.shelf[id];
    const state = this.stateOf(shelf);
    if (contexts.stateBefore[id] !== state) {
      contexts.stateBefore[id] = state;
      contexts.stateAfter[id] = ++this.states;
    }
    shelves.count[shelf] = this.countOn(shelf) + 1;
    shelves.state[shelf] = contexts.stateAfter[id];
    shelves.walk[shelf] = contexts.walk[id] = this.walk;
    contexts.order[id] = order;
  }
}
