/** A thread of the program. One may stand for several at run time. */
import type { SymbolId } from "../../frontend/cfg";
import type { SpawnEvent } from "../body/body";
import { sameBy, sameItems } from "../collections";
import { type Children, keyOfChildren, nameOfChild } from "../flow/children";
import type { Term } from "../terms";
import { Cell } from "../tracking";
import type { Context, Moment } from "./context";
import type { Frame } from "./frame";
import { Holdings } from "./holdings";

/** What one walk finds out about a thread. */
export interface Survey {
  creations: Moment<SpawnEvent>[];
  entries: Context[];
  contexts: Context[];
  activeFrames: Frame[];
  repeated: boolean;
  outlivesParent: boolean;
}

/** The function that a trampoline calls, and the calls that started its thread. */
interface Task {
  symbol: SymbolId;
  path: readonly Term[];
}

export function emptySurvey(): Survey {
  return { creations: [], entries: [], contexts: [], activeFrames: [], repeated: false, outlivesParent: false };
}

function isSamePhase(a: Children, b: Children): boolean {
  return keyOfChildren(a) === keyOfChildren(b);
}

function isSameCreation(a: Moment, b: Moment): boolean {
  return a.context === b.context && a.event === b.event && a.key === b.key && isSamePhase(a.phase, b.phase);
}

function isSameTask(a: Task | undefined, b: Task | undefined): boolean {
  return a && b ? a.symbol === b.symbol && sameItems(a.path, b.path) : a === b;
}

export class Thread {
  readonly holdings = new Holdings();
  /** From the first thread down to this one. */
  readonly lineage: Thread[];
  private readonly cells = {
    task: new Cell<Task | undefined>(undefined, isSameTask),
    creations: new Cell<Moment<SpawnEvent>[]>([], sameBy(isSameCreation)),
    startPhases: new Cell<Children[]>([], sameBy(isSamePhase)),
    entries: new Cell<Context[]>([], sameItems),
    contexts: new Cell<Context[]>([], sameItems),
    activeFrames: new Cell<Frame[]>([], sameItems),
    repeated: new Cell(false),
    outlivesParent: new Cell(false),
  };

  constructor(
    /** Unique in a program. */
    readonly key: string,
    /** `library` stands for the threads of a library's users, and `declared` for those that the project names. */
    readonly kind: "main" | "thread" | "pool" | "signal" | "library" | "declared",
    readonly routine: SymbolId,
    readonly parent: Thread | undefined,
    /** What its parent's `Children` call it. */
    readonly child: string,
  ) {
    this.lineage = [...(parent?.lineage ?? []), this];
  }

  /** Set where the routine is a trampoline. */
  get task(): Task | undefined {
    return this.cells.task.get();
  }

  get creations(): Moment<SpawnEvent>[] {
    return this.cells.creations.get();
  }

  /** The phases of its creations, which fewer edits change than the creations themselves. */
  get startPhases(): Children[] {
    return this.cells.startPhases.get();
  }

  get entries(): Context[] {
    return this.cells.entries.get();
  }

  get contexts(): Context[] {
    return this.cells.contexts.get();
  }

  /** In the order of the walk. */
  get activeFrames(): Frame[] {
    return this.cells.activeFrames.get();
  }

  /** One parent may have two of it running. */
  get repeated(): boolean {
    return this.cells.repeated.get();
  }

  /** It may still run after its parent has ended. */
  get outlivesParent(): boolean {
    return this.cells.outlivesParent.get();
  }

  assignTask(task: Task | undefined): void {
    this.cells.task.set(task);
  }

  update(survey: Survey): void {
    const { cells } = this;
    cells.creations.set(survey.creations);
    cells.startPhases.set(survey.creations.map(({ phase }) => phase));
    cells.entries.set(survey.entries);
    cells.contexts.set(survey.contexts);
    cells.activeFrames.set(survey.activeFrames);
    cells.repeated.set(survey.repeated);
    cells.outlivesParent.set(survey.outlivesParent);
  }
}

export function isSeveral(thread: Thread | undefined): boolean {
  return thread !== undefined && (thread.repeated || isSeveral(thread.parent));
}

export function isRunning(phase: Children, thread: Thread): boolean {
  return phase.started.some((child) => child.running && nameOfChild(child) === thread.child);
}
