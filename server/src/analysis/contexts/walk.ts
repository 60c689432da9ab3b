/**
 * Finds every thread and every context, breadth first from the entries. Contexts and their calls are kept from one
 * walk to the next, so after an edit a walk is little more than following pointers. It always goes in the same
 * order, so that call paths and the effects of its limits do not depend on history.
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
import { keyOfNeeds } from "./passing";
import { Phases } from "./phases";
import { BUSY_THREAD, type Route, Routes, SMALL_LIMITS } from "./routes";
import { emptySurvey, type Survey, Thread } from "./thread";
import { settleLifetime } from "./thread-lifetimes";

const MAX_THREADS = 256;

/** A thread as the walk with this number is finding it. */
interface Trail {
  thread: Thread;
  routes: Routes;
  walk: number;
  survey: Survey;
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
  private number = 0;
  private trails: Trail[] = [];
  private reachedFrames: Frame[] = [];
  /** Its contexts are also the queue. */
  private table = new CallTable();
  /** The contexts of the last whole walk, and of the cancelled ones since. */
  private earlier: Context[][] = [];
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
    const queue = this.table.contexts;
    for (let order = 0; order < queue.length; order++) this.expand(this.queuedTrails[order], queue[order], checkpoint);
    this.retireUnreached();
    this.settleContexts();
    for (const { thread, survey } of this.trails) {
      settleLifetime(thread, survey, this.world.pointers);
      thread.update(survey);
    }
    for (const { thread, walk } of this.trailsByKey.values()) if (walk !== this.number) thread.update(emptySurvey());

    this.threadList.set(this.trails.map(({ thread }) => thread));
    this.frameList.set(this.reachedFrames);
    this.ambient.set(this.findAmbientLocks());
    return this.knownFrames.settle(this.number);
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
      if (needsOtherThings) for (const { caller } of [...route.calls]) caller.unlink();
    }
  }

  private begin(): void {
    this.earlier.push(this.table.contexts);
    this.number++;
    this.trails = [];
    this.table = new CallTable();
    this.queuedTrails = [];
    this.reachedFrames = [];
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
      const routes = new Routes(this.world, thread, this.knownFrames, this.entering);
      return { thread, routes, walk: 0, survey: emptySurvey(), isParent: false };
    });
    if (trail.walk !== this.number) {
      trail.walk = this.number;
      trail.survey = { ...emptySurvey(), repeated: kind === "pool" };
      trail.isParent = false;
      trail.routes.beginWalk(this.number);
      this.trails.push(trail);
    }
    return trail;
  }

  private start(trail: Trail, entry: Entry, origin: Spawn | undefined): void {
    const context = trail.routes.contextOf(trail.routes.of(entry), entry);
    if (context.walk === this.number) return;
    this.visit(trail, context, origin);
    trail.survey.entries.push(context);
  }

  private visit(trail: Trail, context: Context, origin: Call | Spawn | undefined): void {
    if (context.walk === 0) {
      this.knownFrames.noteArrival(context);
      trail.thread.holdings.count(this.world, context, 1);
    }
    const queue = this.table.contexts;
    if (context.reach(this.number, queue.length, origin)) this.knownFrames.noteMove(context);
    queue.push(context);
    this.queuedTrails.push(trail);
    trail.routes.count(context);
    trail.survey.contexts.push(context);
    const { frame } = context;
    if (frame.isActive) trail.survey.activeFrames.add(frame);
    if (frame.walk !== this.number) this.reachedFrames.push(frame);
    frame.walk = this.number;
  }

  private expand(trail: Trail, context: Context, checkpoint: () => void): void {
    if (!context.isLinked) {
      checkpoint();
      const calls = this.entering.callsOf(context);
      for (const call of calls) call.route = trail.routes.of(call.entry);
      context.link(calls, this.entering.spawnsOf(context));
    }
    if (context.skipsCalls) this.unfollowed.add(context.entry.symbol);
    trail.isParent ||= context.callsBesideChildren;
    const { routesOut } = context;
    for (let position = 0; position < routesOut.length; position++) {
      const route = routesOut[position];
      if (route.walk !== this.number) this.follow(trail, route, context.distinctCalls[position]);
      this.table.callees.push(route.calleeOrder);
    }
    this.table.endContext();
    for (const spawn of context.spawns) this.spawn(spawn);
  }

  private follow(trail: Trail, route: Route, call: Call): void {
    const callee = trail.routes.resolve(route, call);
    if (!callee) this.truncated.add(route.entry.symbol);
    else if (callee.walk !== this.number) this.visit(trail, callee, call);
    route.leadTo(callee);
    route.walk = this.number;
    route.calleeOrder = callee?.order ?? NOWHERE;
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
    const unreached = this.earlier.flatMap((contexts) => contexts.filter(({ walk }) => walk !== this.number));
    this.earlier = [];
    for (const context of new Set(unreached)) {
      this.knownFrames.noteMove(context);
      context.thread.holdings.count(this.world, context, -1);
      context.retire();
    }
  }

  /** In a small program each phase has contexts of its own, and nothing is inherited. */
  private settleContexts(): void {
    const parents = this.trails.filter(({ isParent }) => isParent && !this.world.small);
    const { phases, ways } = this.phases.spread(
      this.table,
      parents.map(({ survey }) => survey.entries),
    );
    this.table.contexts.forEach((context, order) => {
      if (context.inherit(phases[order] ?? NO_CHILDREN)) this.knownFrames.noteNewPhase(context);
      context.settleWayIn(ways[order]);
    });
  }

  private findAmbientLocks(): Set<string> {
    const busy = this.threads.filter(({ contexts }) => contexts.length >= BUSY_THREAD);
    const locks = busy.flatMap(({ holdings, contexts }) => holdings.heldInMoreThan(contexts.length / 2));
    return new Set(locks.map((lock) => lockOf(this.world, lock).family));
  }
}
