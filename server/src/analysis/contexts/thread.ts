/** A role: a thread of the program, or those of a library's users. One may stand for several at run time. */
import type { SymbolId } from "../../frontend/cfg";
import type { SpawnEvent } from "../body/body";
import { mixHashes, obtain, sameBy, sameItems, unique } from "../../../../shared/src/collections";
import { hashOfName } from "../name-hash";
import { type Children, keyOfChildren } from "../flow/children";
import type { Leaf, Term } from "../terms";
import { Cell, Derived } from "../tracking";
import type { Activation, Presence } from "./activation";
import type { Context, Moment } from "./context";
import type { Frame } from "./frame";

/**
 * `library` stands for the threads of a library's users, and `lifecycle` for the same when they make or destroy one of
 * its objects. `callback` stands for whatever runs the functions that are handed to unseen code. `declared` threads are
 * those that the project names.
 */
export type ThreadKind = "main" | "thread" | "pool" | "signal" | "library" | "lifecycle" | "callback" | "declared";

/** What one walk finds out about a thread. */
export interface Survey {
  creations: Moment<SpawnEvent>[];
  entries: Activation[];
  activations: Activation[];
  argument: Term | undefined;
  repeated: boolean;
  outlivesParent: boolean;
  otherParents: Thread[];
}

export function emptySurvey(): Survey {
  const flags = { repeated: false, outlivesParent: false };
  return { creations: [], entries: [], activations: [], otherParents: [], argument: undefined, ...flags };
}

function isSamePhase(a: Children, b: Children): boolean {
  return keyOfChildren(a) === keyOfChildren(b);
}

function isSameCreation(a: Moment, b: Moment): boolean {
  return a.context === b.context && a.event === b.event && a.key === b.key && isSamePhase(a.phase, b.phase);
}

const DEEPEST_RANK = 7;

export class Thread {
  /** From the first thread down to this one. */
  readonly lineage: Thread[];
  /** Sorts parents before their children, in a way that does not depend on history. */
  readonly order: number;
  private readonly hash: number;
  private readonly presences = new Map<string, Presence>();
  private lastPresence: Presence | undefined = undefined;
  private readonly cells = {
    creations: new Cell<Moment<SpawnEvent>[]>([], sameBy(isSameCreation)),
    startPhases: new Cell<Children[]>([], sameBy(isSamePhase)),
    entries: new Cell<Activation[]>([], sameItems),
    activations: new Cell<Activation[]>([], sameItems),
    argument: new Cell<Term | undefined>(undefined),
    repeated: new Cell(false),
    outlivesParent: new Cell(false),
    otherParents: new Cell<Thread[]>([], sameItems),
  };
  private readonly active = new Derived(() => this.findActiveFrames(), sameItems);

  constructor(
    /** Unique in a program. */
    readonly key: string,
    readonly kind: ThreadKind,
    readonly routine: SymbolId,
    readonly parent: Thread | undefined,
    /** What its parent's `Children` call it. */
    readonly child: string,
    /** The calls that start it. */
    readonly path: readonly Leaf[] = [],
  ) {
    this.lineage = [...(parent?.lineage ?? []), this];
    const start = mixHashes(parent?.hash ?? 0, hashOfName(`${kind} ${routine}`));
    this.hash = path.reduce((hash, site) => mixHashes(hash, site.hash), start);
    this.order = Math.min(this.lineage.length, DEEPEST_RANK) * 2 ** 18 + (this.hash >>> 12);
  }

  get creations(): Moment<SpawnEvent>[] {
    return this.cells.creations.get();
  }

  /** The phases of its creations, which fewer edits change than the creations themselves. */
  get startPhases(): Children[] {
    return this.cells.startPhases.get();
  }

  get entries(): Context[] {
    return this.cells.entries.get().map((activation) => activation.contextIn(this));
  }

  get activations(): Activation[] {
    return this.cells.activations.get();
  }

  /** What its routine is given. */
  get argument(): Term | undefined {
    return this.cells.argument.get();
  }

  /** The frames in which it synchronises, starts a thread or calls through a pointer. */
  get activeFrames(): Frame[] {
    return this.active.get();
  }

  /** One parent may have two of it running. */
  get repeated(): boolean {
    return this.cells.repeated.get();
  }

  /** It may still run after its parent has ended. */
  get outlivesParent(): boolean {
    return this.cells.outlivesParent.get();
  }

  /** Those that start it too, and have no thread of their own for it. */
  get otherParents(): Thread[] {
    return this.cells.otherParents.get();
  }

  /** Its parent's creates and joins do not bound it. */
  get hasOtherParents(): boolean {
    return this.otherParents.length > 0;
  }

  presence(inherited: Children, guessed: boolean): Presence {
    const last = this.lastPresence;
    if (last?.inherited === inherited && last.guessed === guessed) return last;
    const key = `${keyOfChildren(inherited)}${guessed ? "?" : ""}`;
    return (this.lastPresence = obtain(this.presences, key, () => ({ thread: this, inherited, guessed })));
  }

  update(survey: Survey): void {
    const { cells } = this;
    cells.creations.set(survey.creations);
    cells.startPhases.set(survey.creations.map(({ phase }) => phase));
    cells.entries.set(survey.entries);
    cells.activations.set(survey.activations);
    cells.argument.set(survey.argument);
    cells.repeated.set(survey.repeated);
    cells.outlivesParent.set(survey.outlivesParent);
    cells.otherParents.set(survey.otherParents);
  }

  private findActiveFrames(): Frame[] {
    return unique(this.activations.filter(({ frame }) => frame.isActive).map(({ frame }) => frame));
  }
}

export function isSeveral(thread: Thread | undefined): boolean {
  return thread !== undefined && (thread.repeated || isSeveral(thread.parent));
}

/** No create shows it: it stands for threads of code that is not seen. */
export function isAssumed({ kind }: Thread): boolean {
  return kind === "library" || kind === "lifecycle" || kind === "callback";
}

export function isRunning(phase: Children, thread: Thread): boolean {
  return phase.started.some((child) => child.running && child.name === thread.child);
}
