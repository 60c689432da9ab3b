/**
 * Finds every thread and every context, breadth first from the entries. Contexts and their calls are kept from one
 * walk to the next, so after an edit a walk mostly repeats the answers in its ledger. It always goes in the
 * same order, so that call paths and the effects of its limits do not depend on history.
 */
import { listOf } from "../../../../shared/src/words";
import type { SymbolId } from "../../frontend/cfg";
import { nameOf } from "../../frontend/program";
import { obtain, sameItems, sameMembers } from "../collections";
import { nameOfChild, NO_CHILDREN } from "../flow/children";
import type { Flow } from "../flow/flow";
import { lockOf } from "../locks/identity";
import { Cell } from "../tracking";
import type { World } from "../world";
import { CallTable, NOWHERE } from "./call-table";
import type { Call, Context, Entry, Spawn } from "./context";
import { Entering, makeEntry } from "./entering";
import type { Frame } from "./frame";
import { Frames } from "./frames";
import { Ledger, NOBODY } from "./ledger";
import { keyOfNeeds } from "./passing";
import { Phases } from "./phases";
import { BUSY_THREAD, Routes, SMALL_LIMITS } from "./routes";
import { emptySurvey, type Survey, Thread } from "./thread";
import { settleLifetime } from "./thread-lifetimes";

const MAX_THREADS = 256;

/** A thread as the walk with this number is finding it. */
interface Trail {
  thread: Thread;
  routes: Routes;
  walk: number;
  survey: Survey;
  /** The frame of each of its contexts. */
  frames: Frame[];
  /** It makes calls beside children. */
  isParent: boolean;
}

export class Walk {
  /** Functions that have more contexts than were followed. */
  readonly truncated = new Set<SymbolId>();
  private readonly unfollowed = new Set<SymbolId>();
  private readonly threadList = new Cell<Thread[]>([], sameItems);
  private readonly frameList = new Cell<Frame[]>([], sameItems);
  private readonly ambient = new Cell(new Set<string>(), sameMembers);
  private readonly entering: Entering;
  private readonly knownFrames: Frames;
  private readonly phases: Phases;
  private readonly trailsByKey = new Map<string, Trail>();
  private readonly ledger = new Ledger();
  private trails: Trail[] = [];
  /** Its contexts are also the queue. */
  private table = new CallTable();
  /** The contexts of the last whole walk, and of the cancelled ones since. */
  private earlier: number[][] = [];
  /** The trail of each context in the queue. */
  private queuedTrails: Trail[] = [];

  constructor(private readonly world: World) {
    this.entering = new Entering(world);
    this.knownFrames = new Frames(world);
    this.phases = new Phases(world.pointers);
  }

  get threads(): Thread[] {
    return this.threadList.get();
  }

  /** The frames that some context is in, in the order in which they were reached. */
  get frames(): Frame[] {
    return this.frameList.get();
  }

  /** The families of the locks that some thread holds nearly wherever it goes, which says nothing of any one datum. */
  get ambientLocks(): Set<string> {
    return this.ambient.get();
  }

  framesOf(symbol: SymbolId): Frame[] {
    return this.knownFrames.of(symbol);
  }

  /** Returns the frames whose contexts are not as before. After a cancellation, it must run again before any use. */
  run(checkpoint: () => void): Frame[] {
    this.begin();
    this.startEntries();
    for (let order = 0; order < this.table.ids.length; order++) this.expand(order, checkpoint);
    this.retireUnreached();
    this.settleContexts();
    for (const { thread, survey, frames } of this.trails) {
      survey.activeFrames = this.knownFrames.distinct(frames).filter(({ isActive }) => isActive);
      settleLifetime(thread, survey, this.world.pointers);
      thread.update(survey);
    }
    for (const { thread, walk } of this.trailsByKey.values())
      if (walk !== this.ledger.walk) thread.update(emptySurvey());

    this.threadList.set(this.trails.map(({ thread }) => thread));
    this.frameList.set(this.knownFrames.distinct(this.table.ids.map((id) => this.ledger.contexts.frame[id]!)));
    this.ambient.set(this.findAmbientLocks());
    return this.knownFrames.settle();
  }

  limits(): string[] {
    const { truncated, unfollowed } = this;
    const some = (symbols: Set<SymbolId>): string => listOf([...symbols].map(nameOf));
    const limits: string[] = [];
    if (truncated.size > 0) limits.push(`not every way to reach ${some(truncated)} was followed`);
    if (unfollowed.size > 0)
      limits.push(`calls through pointers in ${some(unfollowed)} were followed only for the main thread`);
    return limits;
  }

  /** The function has a newer flow than this one. */
  forget(flow: Flow): void {
    const { symbol } = flow.body;
    this.knownFrames.forget(symbol);
    // What a caller passes on depends on what the callee needs.
    const needsOtherThings = keyOfNeeds(flow) !== keyOfNeeds(this.world.flows.of(symbol));
    for (const route of [...this.trailsByKey.values()].flatMap(({ routes }) => routes.into(symbol))) {
      route.own = undefined;
      route.voidAnswer();
      if (needsOtherThings) for (const { caller } of [...route.calls]) caller.unlink();
    }
  }

  private begin(): void {
    this.earlier.push(this.table.ids);
    this.ledger.walk++;
    this.trails = [];
    this.table = new CallTable(this.table);
    this.queuedTrails = [];
    this.truncated.clear();
    this.unfollowed.clear();
  }

  private startEntries(): void {
    const { main, library, declared } = this.world.entries;
    const root = this.trailOf("main", main[0] ?? "", undefined, "");
    for (const symbol of main) this.start(root, makeEntry(symbol), undefined);
    if (library.length > 0) {
      const users = this.trailOf("library", "", root.thread, "library");
      users.survey.repeated = true;
      for (const symbol of library) this.start(users, makeEntry(symbol), undefined);
    }
    for (const { symbol, several } of declared) {
      const trail = this.trailOf("declared", symbol, root.thread, "declared");
      trail.survey.repeated = several;
      this.start(trail, makeEntry(symbol), undefined);
    }
  }

  private trailOf(kind: Thread["kind"], routine: SymbolId, parent: Thread | undefined, child: string): Trail {
    const key = `${parent?.key ?? ""}/${child}:${routine}`;
    const trail = obtain(this.trailsByKey, key, () => {
      const thread = new Thread(key, kind, routine, parent, child);
      const routes = new Routes(this.world, thread, this.knownFrames, this.entering, this.ledger);
      return { thread, routes, walk: 0, survey: emptySurvey(), frames: [], isParent: false };
    });
    if (trail.walk !== this.ledger.walk) {
      trail.walk = this.ledger.walk;
      trail.survey = { ...emptySurvey(), repeated: kind === "pool" };
      trail.isParent = false;
      trail.frames = [];
      trail.routes.reached = 0;
      this.trails.push(trail);
    }
    return trail;
  }

  private start(trail: Trail, entry: Entry, origin: Spawn | undefined): void {
    const context = trail.routes.contextOf(trail.routes.of(entry), entry);
    if (context.isReached) return;
    this.visit(trail, context, origin);
    trail.survey.entries.push(context);
  }

  private visit(trail: Trail, context: Context, origin: Call | Spawn | undefined): void {
    if (this.ledger.contexts.walk[context.id] === 0) {
      this.knownFrames.noteArrival(context);
      trail.thread.holdings.count(this.world, context, 1);
    }
    if (context.arrive(origin)) this.knownFrames.noteMove(context);
    this.enqueue(trail, context.id);
  }

  private enqueue(trail: Trail, id: number): void {
    const { table, ledger } = this;
    const context = ledger.contexts.object[id]!;
    ledger.reach(id, table.ids.length);
    table.ids.push(id);
    table.contexts.push(context);
    this.queuedTrails.push(trail);
    trail.routes.reached++;
    trail.survey.contexts.push(context);
    trail.frames.push(ledger.contexts.frame[id]!);
  }

  private expand(order: number, checkpoint: () => void): void {
    const { table, ledger } = this;
    const { contexts, routes } = ledger;
    const id = table.ids[order];
    const context = table.contexts[order];
    const trail = this.queuedTrails[order];
    if (!contexts.routesOut[id]) {
      checkpoint();
      const calls = this.entering.callsOf(context);
      for (const call of calls) call.route = trail.routes.of(call.entry);
      context.link(calls, this.entering.spawnsOf(context));
    }
    const routesOut = contexts.routesOut[id]!;
    for (let position = 0; position < routesOut.length; position++) {
      const route = routesOut[position];
      if (routes.walk[route] !== ledger.walk) {
        if (!this.followAsBefore(trail, id, route)) this.follow(trail, context.distinctCalls[position]);
        if (routes.callee[route] === NOBODY) this.truncated.add(ledger.shelves.symbol[routes.shelf[route]]);
        routes.walk[route] = ledger.walk;
      }
      table.addCall(contexts.order[routes.callee[route]]);
    }
    table.endContext(contexts.callsBesideChildren[id]);
    trail.isParent ||= contexts.callsBesideChildren[id];
    if (!contexts.isSpecial[id]) return;
    if (context.skipsCalls) this.unfollowed.add(context.entry.symbol);
    for (const spawn of context.spawns) this.spawn(spawn);
  }

  /** Does what `follow` would from the ledger alone, or returns false if anything may have changed. */
  private followAsBefore(trail: Trail, caller: number, route: number): boolean {
    const { contexts, routes, walk } = this.ledger;
    if (routes.askedBy[route] !== caller) return false;
    if (routes.circumstances[route] !== trail.routes.circumstancesOn(routes.shelf[route])) return false;
    const callee = routes.callee[route];
    if (callee === NOBODY || contexts.walk[callee] === walk) return true;
    if (contexts.routeIn[callee] !== route || contexts.movedIn[caller] > contexts.walk[callee]) return false;
    this.enqueue(trail, callee);
    return true;
  }

  private follow(trail: Trail, call: Call): void {
    const { routes } = this.ledger;
    const route = call.route!;
    routes.circumstances[route.id] = trail.routes.circumstancesOn(route.shelf.id);
    const callee = trail.routes.resolve(route, call);
    if (callee && !callee.isReached) this.visit(trail, callee, call);
    route.leadTo(callee);
    routes.callee[route.id] = callee?.id ?? NOBODY;
    // An adopted context also goes when one of its callers is edited.
    routes.askedBy[route.id] = callee?.isAdopted ? NOBODY : call.caller.id;
  }

  private spawn(spawn: Spawn): void {
    const { caller: context, event, situation, child, entry } = spawn;
    const name = nameOfChild(child);
    const ancestor = context.thread.lineage.find((each) => each.child === name && each.routine === entry.symbol);
    if (ancestor) {
      const { survey } = this.trailsByKey.get(ancestor.key)!;
      survey.repeated = survey.outlivesParent = true;
      return;
    }
    if (this.trails.length >= MAX_THREADS) return void this.truncated.add(entry.symbol);
    const trail = this.trailOf(event.as, entry.symbol, context.thread, name);
    const task = child.inputs.at(2);
    trail.thread.assignTask(task?.kind === "function" ? { symbol: task.owner, path: child.path } : undefined);
    trail.survey.creations.push({ ...situation, context, event });
    if (trail.survey.entries.length < SMALL_LIMITS.bound) this.start(trail, entry, spawn);
  }

  private retireUnreached(): void {
    const { contexts, walk } = this.ledger;
    const unreached = this.earlier.flatMap((ids) => ids.filter((id) => contexts.walk[id] !== walk));
    this.earlier = [];
    for (const id of new Set(unreached)) {
      const context = contexts.object[id]!;
      this.knownFrames.noteMove(context);
      context.thread.holdings.count(this.world, context, -1);
      context.retire();
    }
  }

  /** In a small program each phase has contexts of its own, and nothing is inherited. */
  private settleContexts(): void {
    const { table } = this;
    const { inheritance, way, firstCall } = this.ledger.contexts;
    const parents = this.trails.filter(({ isParent }) => isParent && !this.world.small);
    const entries = parents.map(({ survey }) => survey.entries);
    const { phases, callers, positions } = this.phases.spread(table, entries);
    table.ids.forEach((id, order) => {
      const phase = phases[order] ?? NO_CHILDREN;
      const caller = callers[order];
      const call = caller === NOWHERE ? NOWHERE : firstCall[table.ids[caller]] + positions[order];
      if (inheritance[id] === phase && way[id] === call) return;
      inheritance[id] = phase;
      way[id] = call;
      const context = table.contexts[order];
      if (context.inherit(phase)) this.knownFrames.noteNewPhase(context);
      context.settleWayIn(caller === NOWHERE ? undefined : table.callAt(caller, positions[order]));
    });
  }

  private findAmbientLocks(): Set<string> {
    const busy = this.threads.filter(({ contexts }) => contexts.length >= BUSY_THREAD);
    const locks = busy.flatMap(({ holdings, contexts }) => holdings.heldInMoreThan(contexts.length / 2));
    return new Set(locks.map((lock) => lockOf(this.world, lock).family));
  }
}
