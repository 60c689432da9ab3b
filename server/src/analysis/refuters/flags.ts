/**
 * Hand-offs by a flag: one thread finishes with the data and then sets a flag, and the other touches the data only
 * after it has seen the flag set. The two may also take turns, each waiting for the other's value.
 */
import { blocksAfter } from "../body/body";
import { groupBy, obtain, sameItems } from "../../../../shared/src/collections";
import { isSeveral, type Thread } from "../contexts/thread";
import type { Mark } from "../contexts/timeline";
import type { MemoryRef } from "../memory/refs";
import { nameAt } from "../names/terms";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { initialValue, isEarly, isRunBy, stepOf, writesBeside } from "./shared-data";
import { isWaiting, successorFor, synchronises, type Test, testsIn } from "./tests";
import { marksOf, surelyAfter, Timelines } from "./timelines";

type FlagMark = Mark & { role: "seen" | "set" | "cleared" | "turn" };

interface Flag {
  name: string;
  read: MemoryRef;
  /** The edges that a thread takes only once the flag is set. */
  seen: FlagMark[];
  sets: MemoryRef[];
  clears: MemoryRef[];
  initial: Term;
}

export class Flags implements Refuter {
  private readonly flags = new Map<Thread, Derived<Flag[]>>();
  private readonly pairs = new Map<Thread, Map<Thread, Derived<Flag[]>>>();
  private readonly waiting = new Timelines<FlagMark>();
  private readonly setting = new Timelines<FlagMark>();
  private readonly turning = new Timelines<FlagMark>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    const flag = this.handOff(a, b) ?? this.handOff(b, a);
    return flag && `it is handed over by setting ${flag.name}`;
  }

  private handOff(first: Access, second: Access): Flag | undefined {
    return this.between(first.thread, second.thread).find((flag) => {
      if (flag.read.location === first.ref.location) return false;
      if (!surelyAfter(this.waiting.before(second, flag, () => flag.seen))) return false;
      return this.comesBeforeSetting(first, second, flag) || this.isOfOneObject(first, flag);
    });
  }

  /** The flags that one thread sets and the other looks at. */
  private between(setter: Thread, waiter: Thread): Flag[] {
    const bySetter = obtain(this.pairs, waiter, () => new Map());
    const find = (): Flag[] => {
      const seen = derive(this.flags, waiter, () => this.flagsSeenBy(waiter), sameItems);
      return seen.filter(({ sets }) => sets.every((set) => isRunBy(set, setter)));
    };
    return derive(bySetter, setter, find, sameItems);
  }

  private comesBeforeSetting(first: Access, second: Access, flag: Flag): boolean {
    const setters = flag.sets.flatMap(({ frame }) => frame.contexts.map(({ thread }) => thread));
    if (isSeveral(first.thread) || setters.some((thread) => thread !== first.thread)) return false;
    const marks = (): FlagMark[] => [...marksOf(flag.sets, "set"), ...this.turnsOf(first.thread, flag)];
    const latest = this.setting.before(first, flag, marks);
    if (latest.marks.some(({ role }) => role === "set")) return false;
    if (latest.marks.length === 0) return true;
    // It has its turn again, so the other must be done by the time that it clears the flag.
    const others = (): FlagMark[] => [...flag.seen, ...marksOf(flag.clears, "cleared")];
    return (
      !isSeveral(second.thread) && surelyAfter(this.turning.before(second, flag, others), ({ role }) => role === "seen")
    );
  }

  /** The flag lies in the same object as the data, as when a job is marked done. */
  private isOfOneObject({ ref, event }: Access, flag: Flag): boolean {
    const base = baseOf(ref.address);
    const { body } = ref.frame;
    const header = body.blocks[event.block].loop?.header ?? -1;
    return (
      !base.ground &&
      flag.sets.every(({ frame, address, event: set }) => {
        if (frame !== ref.frame || baseOf(address) !== base) return false;
        if (set.block === event.block) return event.index < set.index;
        return !blocksAfter(body, set.block, header).has(event.block) || event.block === header;
      })
    );
  }

  private turnsOf(thread: Thread, flag: Flag): FlagMark[] {
    return testsIn(this.view, thread).flatMap((test) => {
      const to = test.read.location === flag.read.location ? successorFor(test, flag.initial) : undefined;
      const ordered =
        to !== undefined &&
        flag.clears.length > 0 &&
        flag.clears.every((clear) => synchronises(this.view, clear, test.read));
      return ordered ? [{ frame: test.frame, from: test.block, to, role: "turn" as const }] : [];
    });
  }

  private flagsSeenBy(thread: Thread): Flag[] {
    const waits = testsIn(this.view, thread).filter((test) => test.frame.exact || isWaiting(test));
    const byFlag = groupBy(waits, ({ read }) => `${read.location.key} ${read.cells.map(({ id }) => id).join()}`);
    return [...byFlag.values()].flatMap((same) => this.flagOf(same) ?? []);
  }

  private flagOf(tests: Test[]): Flag | undefined {
    const { view } = this;
    const [{ read }] = tests;
    const writes = writesBeside(read);
    const early = writes.filter((ref) => isEarly(view, ref)).map(({ event }) => event.value);
    const initial = early.find((value) => value?.kind === "constant") ?? initialValue(view, read);
    if (early.some((value) => value !== undefined && value !== initial) || initial.kind !== "constant")
      return undefined;
    const later = writes.filter((ref) => !isEarly(view, ref) && !ref.event.life);
    const isClearing = (ref: MemoryRef): boolean => ref.event.value === initial || (stepOf(ref) ?? 0) < 0;
    const sets = later.filter((ref) => !isClearing(ref));
    const seen = tests.flatMap((test): FlagMark[] => {
      const unset = successorFor(test, initial);
      const to = test.frame.body.blocks[test.block].successors.find((next) => next !== unset);
      const ordered =
        unset !== undefined && to !== undefined && sets.every((set) => synchronises(view, set, test.read));
      return ordered ? [{ frame: test.frame, from: test.block, to, role: "seen" }] : [];
    });
    if (sets.length === 0 || seen.length === 0) return undefined;
    return {
      name: nameAt(view.summaries, read.event.address),
      read,
      seen,
      sets,
      clears: later.filter(isClearing),
      initial,
    };
  }
}
