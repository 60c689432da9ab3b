/**
 * Finds every thread and every context, breadth first from the entries. Contexts and their calls are kept from one
 * walk to the next, so after an edit a walk is little more than following pointers. It always goes in the same
 * order, so that call paths and the effects of its limits do not depend on history.
 */
import type { SymbolId } from "../../frontend/cfg";
import { nameOf } from "../../frontend/program";
import { append, obtain } from "../collections";
import { keyOfChildren, nameOfChild, sequence } from "../flow/children";
import { lockOf } from "../locks/identity";
import { listOf } from "../names";
import { idsOf, type Term } from "../terms";
import type { World } from "../world";
import { type Adoption, type Call, Context, type Entry, type Spawn } from "./context";
import { Entering, makeEntry } from "./entering";
import { Frame } from "./frame";
import { spreadPhases } from "./phases";
import { isRunning, lineageOf, type Thread } from "./thread";

/** Per function and thread: past the first number arguments are left open, and past the second calls are dropped. */
const SMALL_LIMITS = { bound: 48, all: 128 };
const LARGE_LIMITS = { bound: 4, all: 12 };
/** For a thread that has more contexts than this already. */
const BUSY_THREAD = 2500;
const BUSY_LIMITS = { bound: 1, all: 3 };
const MAX_THREADS = 256;

/** One thread's contexts in one function, and how many of them the walk with this number has reached. */
interface Shelf {
  contexts: Map<string, Context>;
  walk: number;
  count: number;
}

interface ThreadMemo {
  thread: Thread;
  walk: number;
  shelves: Map<SymbolId, Shelf>;
}

export class Walk {
  threads: Thread[] = [];
  /** The frames that some context is in, in the order in which they were reached. */
  frames: Frame[] = [];
  /** Functions that have more contexts than were followed. */
  readonly truncated = new Set<SymbolId>();
  /** Equal for two walks in which the same threads can overlap. */
  threadOrder = "";
  ambientLocks = new Set<string>();
  private number = 0;
  private queue: Context[] = [];
  private readonly entering: Entering;
  private readonly knownFrames = new Map<SymbolId, Map<string, Frame>>();
  private readonly memos = new Map<string, ThreadMemo>();
  private reached = new Map<Frame, Context[]>();

  constructor(private readonly world: World) {
    this.entering = new Entering(world);
  }

  framesOf(symbol: SymbolId): Frame[] {
    const frames = [...(this.knownFrames.get(symbol)?.values() ?? [])];
    return frames
      .filter((frame) => frame.contexts.length > 0)
      .sort((a, b) => a.contexts[0].order - b.contexts[0].order);
  }

  /** Walks again after the flows of some functions changed. Returns the frames whose contexts are not as before. */
  run(changed: Iterable<SymbolId>, checkpoint: () => void): Frame[] {
    for (const symbol of changed) {
      this.knownFrames.delete(symbol);
      // What a caller passes on depends on what the callee needs.
      for (const caller of this.world.graph.callersOf(symbol)) {
        for (const frame of this.framesOf(caller)) for (const context of frame.contexts) context.calls = undefined;
      }
    }
    this.number++;
    this.threads = [];
    this.queue = [];
    this.reached = new Map();
    this.truncated.clear();
    this.startEntries();
    for (const context of this.queue) {
      if (!context.calls) checkpoint();
      this.expand(context);
    }
    const rephased = this.world.small
      ? []
      : this.threads.flatMap((thread) => spreadPhases(thread, this.world.pointers));
    for (const thread of this.threads) this.settle(thread);
    this.ambientLocks = this.findAmbientLocks();
    this.threadOrder = [...this.threads.map(describeOrder), ...this.ambientLocks].join("\n");
    return this.sweep(new Set(rephased.map(({ frame }) => frame)));
  }

  private startEntries(): void {
    const { main, library, declared } = this.world.entries;
    const root = this.thread("main", main[0] ?? "", undefined, "");
    for (const symbol of main) this.start(root, makeEntry(symbol));
    if (library.length > 0) {
      const users = this.thread("library", "", root.thread, "library");
      users.thread.repeated = true;
      for (const symbol of library) this.start(users, makeEntry(symbol));
    }
    for (const { symbol, several } of declared) {
      const memo = this.thread("declared", symbol, root.thread, "declared");
      memo.thread.repeated = several;
      this.start(memo, makeEntry(symbol));
    }
  }

  private thread(kind: Thread["kind"], routine: SymbolId, parent: Thread | undefined, child: string): ThreadMemo {
    const key = `${parent?.key ?? ""}/${child}:${routine}`;
    const fresh = { creations: [], entries: [], contexts: [], repeated: kind === "pool", outlivesParent: false };
    const memo = obtain(this.memos, key, () => {
      return {
        thread: { key, kind, routine, parent, child, ...fresh },
        walk: 0,
        shelves: new Map(),
      };
    });
    if (memo.walk !== this.number) {
      memo.walk = this.number;
      this.threads.push(Object.assign(memo.thread, fresh));
    }
    return memo;
  }

  private start(memo: ThreadMemo, entry: Entry): void {
    const context = this.contextFor(memo, entry);
    if (context.walk === this.number) return;
    this.visit(memo, context, undefined);
    memo.thread.entries.push(context);
  }

  private shelfOf({ shelves }: ThreadMemo, symbol: SymbolId): Shelf {
    const shelf = shelves.get(symbol) ?? obtain(shelves, symbol, () => ({ contexts: new Map(), walk: 0, count: 0 }));
    if (shelf.walk !== this.number) Object.assign(shelf, { walk: this.number, count: 0 });
    return shelf;
  }

  private contextFor(memo: ThreadMemo, entry: Entry): Context {
    const flow = this.world.flows.of(entry.symbol);
    const { contexts } = this.shelfOf(memo, entry.symbol);
    const known = contexts.get(entry.key);
    const isCurrent = ({ caller }: Adoption): boolean => this.world.bodies.get(caller.symbol) === caller;
    if (known?.frame.flow === flow && known.entry.adoptions.every(isCurrent)) return known;
    const frames = obtain(this.knownFrames, entry.symbol, () => new Map());
    const frame = obtain(frames, idsOf(entry.bindings), () => new Frame(this.world, flow, entry.bindings));
    const context = new Context(memo.thread, frame, entry, this.world.pointers);
    contexts.set(entry.key, context);
    return context;
  }

  private visit(memo: ThreadMemo, context: Context, via: Context["via"]): void {
    context.walk = this.number;
    context.order = this.queue.length;
    context.via = via;
    this.queue.push(context);
    memo.thread.contexts.push(context);
    this.shelfOf(memo, context.entry.symbol).count++;
    append(this.reached, context.frame, context);
  }

  private expand(context: Context): void {
    const memo = this.memos.get(context.thread.key)!;
    if (!context.calls) {
      context.calls = this.entering.callsOf(context);
      context.spawns = this.entering.spawnsOf(context);
    }
    for (const call of context.calls) {
      // Most calls lead to a context that an earlier one has reached.
      if (call.callee?.walk === this.number && call.callee.entry === call.entry) continue;
      const callee = (call.callee = this.calleeOf(memo, context, call));
      if (callee?.entry.key === call.entry.key && call.entry.adoptions.length === 0) call.entry = callee.entry;
      if (callee && callee.walk !== this.number) this.visit(memo, callee, { context, call });
    }
    for (const spawn of context.spawns) this.spawn(context, spawn);
  }

  private calleeOf(memo: ThreadMemo, caller: Context, call: Call): Context | undefined {
    const { small } = this.world;
    const limits = small ? SMALL_LIMITS : limitsAfter(memo.thread.contexts.length);
    const { count, contexts } = this.shelfOf(memo, call.entry.symbol);
    const reached = ({ key }: Entry): Context | undefined => {
      const known = contexts.get(key);
      return known?.walk === this.number ? known : undefined;
    };
    // A context whose arguments are all shared does whatever one with private arguments would.
    const covering = (entry: Entry): Context | undefined => {
      if (small || entry.ownership.length === 0 || count === 0) return reached(entry);
      return reached(entry) ?? reached((entry.unowned ??= makeEntry(entry.symbol, { ...entry, ownership: [] })));
    };
    const exact = covering(call.entry);
    if (exact || count < limits.bound) return exact ?? this.contextFor(memo, call.entry);
    const general = (call.general ??= this.entering.generalise(caller, call));
    const near = covering(general);
    if (near || count < limits.all) return near ?? this.contextFor(memo, general);
    this.truncated.add(call.entry.symbol);
    return undefined;
  }

  private spawn(context: Context, { event, situation, child, entry }: Spawn): void {
    const name = nameOfChild(child);
    const ancestor = lineageOf(context.thread).find((each) => each.child === name && each.routine === entry.symbol);
    if (ancestor) {
      ancestor.repeated = true;
      ancestor.outlivesParent = true;
      return;
    }
    if (this.threads.length >= MAX_THREADS) return void this.truncated.add(entry.symbol);
    const memo = this.thread(event.as, entry.symbol, context.thread, name);
    const task = child.inputs.at(2);
    memo.thread.task = task?.kind === "function" ? { symbol: task.owner, path: child.path } : undefined;
    memo.thread.creations.push({ ...situation, context, event });
    if (memo.thread.entries.length < SMALL_LIMITS.bound) this.start(memo, entry);
  }

  /** Works out whether two of a thread can run at once, and whether its parent can end while it runs. */
  private settle(thread: Thread): void {
    for (const creation of thread.creations)
      creation.phase = sequence(creation.context.inherited, creation.phase, this.world.pointers);
    thread.repeated ||= thread.kind === "thread" && thread.creations.some(({ phase }) => isRunning(phase, thread));
    for (const context of thread.parent?.entries ?? []) {
      const { frame } = context;
      const ends = frame.body.blocks.flatMap(({ exit }, block) =>
        exit.kind === "return" ? frame.statesAtEnd(block) : [],
      );
      thread.outlivesParent ||= context.situationsIn(ends).some(({ phase }) => isRunning(phase, thread));
    }
    for (const context of thread.parent?.parent ? thread.parent.contexts : []) {
      for (const event of context.frame.operations) {
        if (event.operation.kind !== "exit-thread") continue;
        thread.outlivesParent ||= context.situationsAt(event).some(({ phase }) => isRunning(phase, thread));
      }
    }
  }

  /** Forgets what this walk did not reach, and tells each frame its contexts. */
  private sweep(rephased: Set<Frame>): Frame[] {
    const changed = this.frames.filter((frame) => !this.reached.has(frame));
    for (const frame of changed) {
      frame.contexts = [];
      const frames = this.knownFrames.get(frame.body.symbol);
      if (frames?.get(idsOf(frame.bindings)) === frame) frames.delete(idsOf(frame.bindings));
    }
    for (const [frame, contexts] of this.reached) {
      const known = frame.contexts;
      const isSame = known.length === contexts.length && known.every(({ walk }) => walk === this.number);
      if (isSame && !rephased.has(frame)) contexts.forEach((context, index) => (known[index] = context));
      else {
        changed.push(frame);
        frame.contexts = contexts;
      }
    }
    this.frames = [...this.reached.keys()];
    for (const [key, memo] of this.memos) {
      if (memo.walk !== this.number) this.memos.delete(key);
      for (const { contexts, walk, count } of memo.shelves.values()) {
        if (walk === this.number && count === contexts.size) continue;
        for (const [name, context] of contexts) if (context.walk !== this.number) contexts.delete(name);
      }
    }
    return changed;
  }

  /** The families of the locks that some thread holds nearly wherever it goes, which says nothing of any one datum. */
  private findAmbientLocks(): Set<string> {
    const ambient = new Set<string>();
    for (const { contexts } of this.threads.filter((thread) => thread.contexts.length >= BUSY_THREAD)) {
      const counts = new Map<Term, number>();
      for (const { entry } of contexts) {
        for (const { names } of entry.situation.held) counts.set(names[0], (counts.get(names[0]) ?? 0) + 1);
      }
      for (const [lock, count] of counts) if (2 * count > contexts.length) ambient.add(lockOf(this.world, lock).family);
    }
    return ambient;
  }

  limits(): string[] {
    const unfollowed = new Set(this.queue.filter(({ skipsCalls }) => skipsCalls).map(({ entry }) => entry.symbol));
    const some = (symbols: Set<SymbolId>): string => listOf([...symbols].map(nameOf));
    return [
      ...(this.truncated.size > 0 ? [`not every way to reach ${some(this.truncated)} was followed`] : []),
      ...(unfollowed.size > 0
        ? [`calls through pointers in ${some(unfollowed)} were followed only for the main thread`]
        : []),
    ];
  }
}

function limitsAfter(contexts: number): typeof LARGE_LIMITS {
  return contexts < BUSY_THREAD ? LARGE_LIMITS : BUSY_LIMITS;
}

function describeOrder({ key, repeated, outlivesParent, creations }: Thread): string {
  return `${key} ${repeated} ${outlivesParent} ${creations.map(({ phase }) => keyOfChildren(phase)).join(" ")}`;
}
