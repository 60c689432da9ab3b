/** Where a context stands among the others: its place in the walk, its callers and its callees. */
import { NO_CHILDREN } from "../flow/children";
import { Source } from "../tracking";
import type { Call, Context, Spawn } from "./context";
import { type Ledger, NOBODY } from "./ledger";
import type { Route } from "./routes";

/** A call by which a context is entered. */
export interface WayIn {
  context: Context;
  call: Call;
}

const NONE: never[] = [];

export class Position {
  /** Its number in the ledger. */
  id = NOBODY;
  /** The first call of each route and phase, which is all that a walk needs. */
  distinctCalls: Call[] = NONE;
  spawns: Spawn[] = NONE;
  /** Some of its calls through pointers are too uncertain to follow. */
  skipsCalls = false;
  /** What led the last walk here first. */
  private origin: Call | Spawn | undefined = undefined;
  private firstCall: Call | undefined = undefined;
  private callIn: Call | undefined = undefined;
  private wayIn: WayIn | undefined = undefined;
  private ownCalls: Call[] = NONE;
  private routesIn: Route[] = NONE;
  private readonly rank = new Source();
  private readonly way = new Source();
  private readonly outgoing = new Source();
  private readonly incoming = new Source();

  constructor(private readonly ledger: Ledger) {}

  /** The walk that is under way, or else the last, has got here. */
  get isReached(): boolean {
    return this.ledger.contexts.walk[this.id] === this.ledger.walk;
  }

  /** Its place in the walk. Only comparisons are tracked: contexts that have not moved keep their order. */
  get order(): number {
    this.rank.read();
    return this.ledger.contexts.order[this.id];
  }

  /** A shortest way in. Unset at a thread's entry. */
  get via(): WayIn | undefined {
    this.way.read();
    return this.wayIn;
  }

  get calls(): Call[] {
    this.outgoing.read();
    return this.ownCalls;
  }

  /** The calls that lead here, in no particular order. */
  get callsIn(): Call[] {
    this.incoming.read();
    return this.routesIn.flatMap(({ calls }) => [...calls]);
  }

  /** Comes before the ledger hears of the arrival. Returns whether it has moved. */
  arrive(origin: Call | Spawn | undefined): boolean {
    const { walk, movedIn, routeIn, inheritance } = this.ledger.contexts;
    const moved = origin !== this.origin || (origin !== undefined && movedIn[origin.caller.id] > walk[this.id]);
    if (moved) {
      movedIn[this.id] = this.ledger.walk;
      inheritance[this.id] = undefined;
      this.origin = origin;
      this.firstCall = origin && "target" in origin ? origin : undefined;
      this.rank.change();
    }
    routeIn[this.id] = this.firstCall?.route!.id ?? NOBODY;
    return moved;
  }

  settleWayIn(preferred: Call | undefined): void {
    const call = preferred ?? this.firstCall;
    if (call === this.callIn) return;
    this.callIn = call;
    this.wayIn = call && { context: call.caller, call };
    this.way.change();
  }

  /** The calls must have their routes. */
  link(calls: Call[], spawns: Spawn[]): void {
    const distinct: Call[] = [];
    const lastOnRoute = new Map<Route, Call>();
    for (const call of calls) {
      const route = call.route!;
      route.add(call);
      if (lastOnRoute.get(route)?.phase !== call.phase) distinct.push(call);
      lastOnRoute.set(route, call);
    }
    this.ownCalls = calls;
    this.distinctCalls = distinct.length < calls.length ? distinct : calls;
    this.spawns = spawns;
    const { contexts } = this.ledger;
    const routesOut = distinct.map(({ route }) => route!.id);
    contexts.link(this.id, routesOut);
    contexts.isSpecial[this.id] = spawns.length > 0 || this.skipsCalls;
    contexts.callsBesideChildren[this.id] = calls.some(({ phase }) => phase !== NO_CHILDREN);
    this.outgoing.change();
  }

  unlink(): void {
    for (const call of this.ownCalls) call.route!.remove(call);
    this.ownCalls = this.distinctCalls = this.spawns = NONE;
    this.ledger.contexts.routesOut[this.id] = undefined;
    this.outgoing.change();
  }

  addRoute(route: Route): void {
    this.routesIn = [...this.routesIn, route];
    this.incoming.change();
  }

  removeRoute(route: Route): void {
    this.routesIn = this.routesIn.filter((other) => other !== route);
    this.incoming.change();
  }

  noteNewCallers(): void {
    this.incoming.change();
  }

  noteNewCallee(): void {
    this.outgoing.change();
  }

  /** Lets go of all other contexts, so that a stale result which mentions this one keeps no more alive. */
  protected leave(): void {
    this.unlink();
    for (const route of this.routesIn) route.voidAnswer();
    this.ledger.contexts.remove(this.id);
    this.id = NOBODY;
    this.origin = this.firstCall = this.callIn = this.wayIn = undefined;
    this.rank.change();
    this.way.change();
  }
}
