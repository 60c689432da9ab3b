/** Where a context stands among the others: its place in the walk, its callers and its callees. */
import { NO_CHILDREN } from "../flow/children";
import { Source } from "../tracking";
import type { Call, Context, Spawn } from "./context";
import type { Route } from "./routes";

/** A call by which a context is entered. */
export interface WayIn {
  context: Context;
  call: Call;
}

const NONE: never[] = [];

export class Position {
  /** The number of the last walk that got here. */
  walk = 0;
  isLinked = false;
  /** The first call of each route and phase, which is all that a walk needs. */
  distinctCalls: Call[] = NONE;
  /** The routes of those, so that a walk need not look at most calls. */
  routesOut: Route[] = NONE;
  spawns: Spawn[] = NONE;
  /** Some of its calls through pointers are too uncertain to follow. */
  skipsCalls = false;
  /** It makes a call after starting or joining a thread. */
  callsBesideChildren = false;
  private index = 0;
  /** What led the last walk here first. */
  private origin: Call | Spawn | undefined = undefined;
  private firstCall: Call | undefined = undefined;
  /** The last walk came here by another chain of calls than the one before it. */
  private moved = false;
  private callIn: Call | undefined = undefined;
  private wayIn: WayIn | undefined = undefined;
  private ownCalls: Call[] = NONE;
  private routesIn: Route[] = NONE;
  private readonly rank = new Source();
  private readonly way = new Source();
  private readonly outgoing = new Source();
  private readonly incoming = new Source();

  /** Its place in the walk. Only comparisons are tracked: contexts that have not moved keep their order. */
  get order(): number {
    this.rank.read();
    return this.index;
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

  /** Returns whether it has moved. */
  reach(walk: number, order: number, origin: Call | Spawn | undefined): boolean {
    this.walk = walk;
    this.index = order;
    this.moved = origin !== this.origin || (origin !== undefined && origin.caller.moved);
    if (this.moved) {
      this.origin = origin;
      this.firstCall = origin && "target" in origin ? origin : undefined;
      this.rank.change();
    }
    return this.moved;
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
    this.routesOut = distinct.map(({ route }) => route!);
    this.spawns = spawns;
    this.callsBesideChildren = calls.some(({ phase }) => phase !== NO_CHILDREN);
    this.isLinked = true;
    this.outgoing.change();
  }

  unlink(): void {
    for (const call of this.ownCalls) call.route!.remove(call);
    this.ownCalls = this.distinctCalls = this.routesOut = this.spawns = NONE;
    this.isLinked = false;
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
    this.origin = this.firstCall = this.callIn = this.wayIn = undefined;
    this.rank.change();
    this.way.change();
  }
}
