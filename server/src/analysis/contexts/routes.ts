/**
 * Decides which context a call leads to. The calls of one thread that enter a function alike share a route, which
 * each walk resolves once: to a context of its own or, where the function has too many, to a more general one.
 */
import type { SymbolId } from "../../frontend/cfg";
import { obtain } from "../collections";
import type { World } from "../world";
import { type Adoption, type Call, Context, type Entry } from "./context";
import { type Entering, makeEntry } from "./entering";
import type { Frames } from "./frames";
import { type Ledger, NOBODY } from "./ledger";
import type { Thread } from "./thread";

/** Per function and thread: past the first number arguments are left open, and past the second calls are dropped. */
export const SMALL_LIMITS = { bound: 48, all: 128 };
const LARGE_LIMITS = { bound: 4, all: 12 };
/** For a thread that has more contexts than this already. */
export const BUSY_THREAD = 2500;
const BUSY_LIMITS = { bound: 1, all: 3 };

/** One thread's routes into one function. */
interface Shelf {
  id: number;
  routes: Map<string, Route>;
}

export class Route {
  /** Its number in the ledger, while some call takes it. */
  id = NOBODY;
  /** Where the last walk led it; unset where it gave up. */
  callee: Context | undefined = undefined;
  /** The context that is made from its entry. */
  own: Context | undefined = undefined;
  /** The route with every argument shared, once that was needed. */
  unowned: Route | undefined = undefined;
  readonly calls = new Set<Call>();
  /** It has left its shelf, where another may have taken its key. */
  retired = false;

  constructor(
    readonly ledger: Ledger,
    readonly shelf: Shelf,
    readonly entry: Entry,
  ) {}

  leadTo(callee: Context | undefined): void {
    if (callee === this.callee) return;
    this.callee?.removeRoute(this);
    callee?.addRoute(this);
    this.callee = callee;
    for (const call of this.calls) {
      call.callee = callee;
      call.caller.noteNewCallee();
    }
  }

  /** The next walk must work out anew where it leads. */
  voidAnswer(): void {
    this.ledger.routes.askedBy[this.id] = NOBODY;
  }

  add(call: Call): void {
    if (this.calls.size === 0) this.id = this.ledger.routes.add(this.shelf.id);
    this.calls.add(call);
    call.callee = this.callee;
    this.callee?.noteNewCallers();
  }

  remove(call: Call): void {
    this.calls.delete(call);
    this.callee?.noteNewCallers();
    this.voidAnswer();
    if (this.calls.size === 0) {
      this.leadTo(undefined);
      this.ledger.routes.remove(this.id);
      this.id = NOBODY;
    }
    this.retireIfUnused();
    call.general?.retireIfUnused();
  }

  retireIfUnused(): void {
    if (this.retired || this.calls.size > 0 || this.own) return;
    this.retired = true;
    this.shelf.routes.delete(this.entry.key);
    this.unowned?.retireIfUnused();
  }
}

/** The routes of one thread. */
export class Routes {
  private readonly shelves = new Map<SymbolId, Shelf>();
  /** How many of its contexts the walk has reached. */
  reached = 0;

  constructor(
    private readonly world: World,
    private readonly thread: Thread,
    private readonly frames: Frames,
    private readonly entering: Entering,
    private readonly ledger: Ledger,
  ) {}

  into(symbol: SymbolId): Route[] {
    return [...(this.shelves.get(symbol)?.routes.values() ?? [])];
  }

  of(entry: Entry): Route {
    const { ledger } = this;
    const shelf = obtain(this.shelves, entry.symbol, () => ({
      id: ledger.shelves.add(entry.symbol),
      routes: new Map(),
    }));
    return obtain(shelf.routes, entry.key, () => new Route(ledger, shelf, entry));
  }

  /** Stands for all that `resolve` takes from the walk so far. */
  circumstancesOn(shelf: number): number {
    return 2 * this.ledger.stateOf(shelf) + (this.reached < BUSY_THREAD ? 0 : 1);
  }

  /** Undefined if the function has as many contexts as it may. */
  resolve(route: Route, call: Call): Context | undefined {
    const count = this.ledger.countOn(route.shelf.id);
    const limits = this.limits();
    const exact = count > 0 ? this.covering(route) : undefined;
    if (exact || count < limits.bound) return exact ?? this.standing(route) ?? this.contextOf(route, call.entry);

    if (!call.general || call.general.retired) call.general = this.of(this.entering.generalise(call));
    const near = this.covering(call.general);
    if (near || count >= limits.all) return near;
    return this.standing(call.general) ?? this.contextOf(call.general, this.entering.generalise(call));
  }

  contextOf(route: Route, entry: Entry): Context {
    const known = this.standing(route);
    if (known) return known;
    route.own = new Context(this.thread, this.frames.obtain(entry), entry, this.world.pointers, route);
    return route.own;
  }

  private standing({ own }: Route): Context | undefined {
    const isCurrent = ({ caller }: Adoption): boolean => this.world.bodies.get(caller.symbol) === caller;
    return own && (!own.isAdopted || own.entry.adoptions.every(isCurrent)) ? own : undefined;
  }

  private limits(): typeof SMALL_LIMITS {
    if (this.world.small) return SMALL_LIMITS;
    return this.reached < BUSY_THREAD ? LARGE_LIMITS : BUSY_LIMITS;
  }

  /** A context whose arguments are all shared does whatever one with private arguments would. */
  private covering(route: Route): Context | undefined {
    if (route.own?.isReached) return route.own;
    if (this.world.small) return undefined;
    if (!route.unowned || route.unowned.retired) {
      const { entry } = route;
      route.unowned = this.of(
        entry.ownership.length > 0 ? makeEntry(entry.symbol, { ...entry, ownership: [] }) : entry,
      );
    }
    const { own } = route.unowned;
    return own?.isReached ? own : undefined;
  }
}
