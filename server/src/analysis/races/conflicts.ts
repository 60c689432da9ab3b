/** The cheap half of the race check: the pairs of access groups that locks, threads and ownership leave unexplained. */
import { obtain } from "../collections";
import { mayOverlap } from "../contexts/overlap";
import { isSeveral } from "../contexts/thread";
import { type Exclusion, exclusionOf } from "../locks/guards";
import type { Location } from "../memory/touches";
import type { Address } from "../pointers/memory";
import { baseOf } from "../terms";
import type { Access } from "./accesses";
import { whyArgumentsDiffer } from "./giving";
import type { Group } from "./groups";
import { breaksHabit, findHabit, type Habit } from "./habits";
import { type Identity, identityOf } from "./identity";
import type { Scene } from "./refuter";

export interface Conflict {
  a: Group;
  b: Group;
  confidence: "likely" | "possible";
  /** The variable that both are in; unset for the heap, where the location says all that is known. */
  subject: Subject;
}

/** What one finding is about. */
export interface Subject {
  key: string;
  cell?: Address;
  offset: number;
}

export type Judgement = { safe: string | undefined } | Pick<Conflict, "confidence" | "subject">;

/** Skips the locations that cannot race whatever their locks are. */
function isContested(location: Location): boolean {
  let written = false;
  let first;
  let shared = false;
  for (const [frame, touches] of location.touches) {
    written ||= touches.some(({ event }) => event.write);
    for (const { thread } of shared ? [] : frame.contexts) {
      first ??= thread;
      shared ||= thread !== first || isSeveral(thread);
    }
  }
  return written && shared;
}

export class LocationCheck {
  private readonly kinds: Group[][];
  private readonly ambientLocks: Set<string>;
  private readonly habits = new Map<string, Habit | null>();

  constructor(
    private readonly scene: Scene,
    readonly location: Location,
  ) {
    this.ambientLocks = scene.walk.ambientLocks;
    this.kinds = isContested(location) ? scene.groups.of(location) : [];
  }

  get groups(): Group[] {
    return this.kinds.flat();
  }

  conflicts(possible: boolean): Conflict[] {
    const found: Conflict[] = [];
    const writers = this.kinds.filter(([[{ event }]]) => event.write);
    const readers = this.kinds.filter(([[{ event }]]) => !event.write);
    for (const [index, mine] of writers.entries()) {
      for (const theirs of [...writers.slice(index), ...readers]) {
        const exclusion = exclusionOf(mine[0][0].guards, theirs[0][0].guards);
        if (exclusion && (exclusion.sure || !possible)) continue;
        const judgement = this.judgeData(mine[0][0], theirs[0][0], exclusion);
        if ("safe" in judgement || (!possible && judgement.confidence === "possible")) continue;
        for (const [position, a] of mine.entries()) {
          for (const b of mine === theirs ? theirs.slice(position) : theirs) {
            const final = this.judgeThreads(a[0], b[0], judgement);
            if ("confidence" in final && (possible || final.confidence === "likely")) found.push({ a, b, ...final });
          }
        }
      }
    }
    return found;
  }

  /** For two accesses of which one writes. */
  judge(a: Access, b: Access): Judgement {
    return this.judgeThreads(a, b, this.judgeData(a, b, exclusionOf(a.guards, b.guards)));
  }

  /** What can be said without knowing the threads. */
  private judgeData(a: Access, b: Access, exclusion: Exclusion | undefined): Judgement {
    const { world } = this.scene;
    if (a.event.atomic && b.event.atomic) return { safe: "the accesses are atomic" };
    if (exclusion?.sure) return { safe: `${exclusion.guard.lock.name} keeps the accesses apart` };
    const identity = identityOf(world, a, b);
    if (identity.kind === "distinct") return { safe: identity.reason };
    const subject = subjectOf(identity);
    const mayBreakHabit = a.guards.length + b.guards.length > 0;
    const likely =
      !exclusion && (identity.kind === "traced" || (mayBreakHabit && breaksHabit(a, b, this.habitOf(subject))));
    return { confidence: likely ? "likely" : "possible", subject };
  }

  private judgeThreads(a: Access, b: Access, judgement: Judgement): Judgement {
    if (a.thread === b.thread && (!isSeveral(a.thread) || a.thread.kind === "signal")) return { safe: undefined };
    if (!mayOverlap(a, b, isOneFamily(a, b))) return { safe: "create and join keep the threads apart" };
    if ("safe" in judgement) return judgement;
    const apart = whyArgumentsDiffer(this.scene.world, a, b);
    if (apart) return { safe: apart };
    if (a.thread.kind !== "signal" && b.thread.kind !== "signal") return judgement;
    const onOneThread = [a, b].every(({ thread }) => thread.kind === "signal" || thread.kind === "main");
    if (onOneThread && [a, b].every(({ event }) => event.type?.volatile || event.atomic)) {
      return { safe: "a signal handler may set a volatile flag of the thread that it interrupts" };
    }
    return onOneThread || !this.scene.world.small ? { ...judgement, confidence: "possible" } : judgement;
  }

  accessesOf(subject: Subject): Access[] {
    return this.kindsAbout(subject).flat(2);
  }

  habitOf(subject: Subject): Habit | undefined {
    const find = (): Habit | null => findHabit(this.kindsAbout(subject), this.ambientLocks) ?? null;
    return obtain(this.habits, subject.key, find) ?? undefined;
  }

  private kindsAbout(subject: Subject): Group[][] {
    return this.kinds.filter(([[access]]) => isAbout(access, subject));
  }
}

function isAbout({ touch }: Access, { cell, offset }: Subject): boolean {
  return !cell || touch.cells.some(({ object }, index) => object === cell.object && touch.offsets[index] === offset);
}

export function subjectOf({ cell, offset }: Pick<Extract<Identity, { offset: number }>, "cell" | "offset">): Subject {
  const named = cell && (cell.object.kind !== "heap" || cell.object.type?.kind !== "record");
  return named ? { key: `${cell.object.term.id}+${offset}`, cell, offset } : { key: "", offset };
}

/** One is an access of a thread's own object and the other that of a child which was given it. */
function isOneFamily(a: Access, b: Access): boolean {
  const isHandedDown = ({ touch, ownership }: Access): boolean => {
    const base = baseOf(touch.address);
    return ownership === "published" || (base.kind === "given" && ["local", "result"].includes(baseOf(base.base).kind));
  };
  return a.thread !== b.thread && isHandedDown(a) && isHandedDown(b);
}
