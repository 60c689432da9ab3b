/** Finds the threads, parents first, and works out how many of each can run and for how long. */
import type { SymbolId } from "../../frontend/cfg";
import { obtain } from "../../../../shared/src/collections";
import type { Leaf } from "../terms";
import { derive, type Derived } from "../tracking";
import type { Activation, SpawnEdge } from "./activation";
import type { Situation } from "./entry";
import type { Grafts } from "./grafting";
import { phaseAfter } from "./phases";
import type { Reached } from "./reach";
import { emptySurvey, isRunning, type Survey, Thread, type ThreadKind } from "./thread";

const MAX_THREADS = 256;
/** A create that more threads than this reach has no thread of its own for the others. */
const MAX_PARENTS = 2;
const MAX_ENTRIES = 48;

/** A role that no create starts. */
export interface Root<Start = Activation> {
  kind: ThreadKind;
  routine: SymbolId;
  several: boolean;
  entries: Start[];
}

/** A thread as one walk is finding it. */
interface Found {
  thread: Thread;
  survey: Survey;
  spawns: SpawnEdge[];
}

export class ThreadTree {
  /** The routines of the threads that were left out. */
  readonly omitted = new Set<SymbolId>();
  private readonly known = new Map<string, Thread>();
  private found = new Map<Thread, Found>();
  /** By create and routine: its thread under each parent. */
  private readonly versions = new Map<string, Found[]>();

  /** The first root is the first thread. Each activation is told which threads arrive. */
  grow([first, ...others]: Root[], follow: (thread: Thread, entries: Activation[]) => Reached): void {
    this.found = new Map();
    this.versions.clear();
    this.omitted.clear();
    const main = this.addRoot(first, undefined);
    for (const root of others) this.addRoot(root, main);
    const guessed: [Thread, SpawnEdge][] = [];
    let followed = 0;
    for (const { thread, survey } of this.found.values()) {
      followed++;
      const { activations, spawns } = follow(thread, survey.entries);
      survey.activations = activations;
      for (const { spawn, isGuess } of spawns) {
        if (isGuess) guessed.push([thread, spawn]);
        else this.start(thread, spawn);
      }
      // A guess starts only what nothing else does.
      while (followed === this.found.size && guessed.length > 0) {
        const [parent, spawn] = guessed.shift()!;
        if (!this.versions.has(keyOfSpawn(spawn))) this.start(parent, spawn);
      }
    }
  }

  /** Takes the place of `grow` where only some activations were replaced. It comes before those have settled. */
  graft(grafts: Grafts): void {
    for (const { survey } of this.found.values()) {
      // A thread tells a change by comparing with the lists that it was given.
      survey.entries = survey.entries.map((entry) => grafts.get(entry) ?? entry);
      survey.activations = survey.activations.slice();
    }
    for (const [old, successor] of grafts) {
      for (const { thread } of old.presences) {
        const { activations } = this.found.get(thread)!.survey;
        activations[activations.indexOf(old)] = successor;
      }
    }
  }

  /** Comes after the activations have settled. Returns the threads. */
  settle(): Thread[] {
    for (const { thread, survey, spawns } of this.found.values()) {
      const { parent } = thread;
      const creations = spawns.map(({ caller, event, situation }) => {
        const context = caller.contextIn(parent!);
        return { ...situation, phase: phaseAfter(context.inherited, situation.phase, caller.pointers), context, event };
      });
      const findsItRunning = ({ phase }: Situation): boolean => isRunning(phase, thread);
      const repeated = survey.repeated || (thread.kind === "thread" && creations.some(findsItRunning));
      const outlivesParent = survey.outlivesParent || (spawns.length > 0 && endsOf(parent!).some(findsItRunning));
      thread.update({ ...survey, creations, repeated, outlivesParent });
    }
    for (const thread of this.known.values()) if (!this.found.has(thread)) thread.update(emptySurvey());
    return [...this.found.keys()];
  }

  private addRoot({ kind, routine, several, entries }: Root, parent: Thread | undefined): Thread {
    const { thread, survey } = this.add(kind, routine, parent, parent ? kind : "");
    survey.entries.push(...entries);
    survey.repeated = several;
    return thread;
  }

  private add(kind: ThreadKind, routine: SymbolId, parent: Thread | undefined, name: string, path?: Leaf[]): Found {
    const key = `${parent?.key ?? ""}/${name}:${routine}`;
    const thread = obtain(this.known, key, () => new Thread(key, kind, routine, parent, name, path));
    return obtain(this.found, thread, () => ({ thread, survey: emptySurvey(), spawns: [] }));
  }

  private start(parent: Thread, spawn: SpawnEdge): void {
    const versions = obtain(this.versions, keyOfSpawn(spawn), () => []);
    const ancestor = versions.find(({ thread }) => parent.lineage.includes(thread));
    if (ancestor) {
      ancestor.survey.repeated = ancestor.survey.outlivesParent = true;
      return;
    }
    let child = versions.find(({ thread }) => thread.parent === parent);
    if (!child && versions.length >= MAX_PARENTS) {
      const { otherParents } = versions[0].survey;
      if (!otherParents.includes(parent)) otherParents.push(parent);
      return;
    }
    if (!child && this.found.size >= MAX_THREADS) return void this.omitted.add(spawn.routine);
    if (!child) {
      child = this.add(spawn.event.as, spawn.routine, parent, spawn.child.name, spawn.child.path);
      child.survey.repeated = spawn.event.as === "pool";
      child.survey.argument = spawn.argument;
      versions.push(child);
    }
    const { entries } = child.survey;
    if (child.spawns.length < MAX_ENTRIES) child.spawns.push(spawn);
    if (entries.length < MAX_ENTRIES && !entries.includes(spawn.callee!)) entries.push(spawn.callee!);
  }
}

function keyOfSpawn({ child, routine }: SpawnEdge): string {
  return `${child.name}:${routine}`;
}

const endings = new WeakMap<Thread, Derived<Situation[]>>();

function endsOf(thread: Thread): Situation[] {
  return derive(endings, thread, () => {
    const returns = thread.entries.flatMap((context) => {
      const { frame } = context;
      const states = frame.body.blocks.flatMap(({ exit }, block) =>
        exit.kind === "return" ? frame.statesAtEnd(block) : [],
      );
      return context.situationsIn(states);
    });
    const exits = (thread.parent ? thread.activeFrames : []).flatMap((frame) =>
      frame.operations
        .filter(({ operation }) => operation.kind === "exit-thread")
        .flatMap((event) => frame.contextsIn(thread).flatMap((context) => context.situationsAt(event))),
    );
    return [...returns, ...exits];
  });
}
