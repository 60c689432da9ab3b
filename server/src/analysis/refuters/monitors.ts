/**
 * Locks that a program builds for itself out of waiting loops: each thread waits before the access, and afterwards
 * changes what the other one waits on.
 */
import type { Event } from "../body/body";
import { sameItems } from "../../../../shared/src/collections";
import type { Context } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import type { Thread } from "../contexts/thread";
import type { Mark, Timeline } from "../contexts/timeline";
import { lockOf } from "../names/locks";
import type { Location, MemoryRef } from "../memory/refs";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { derive, type Derived } from "../tracking";
import { initialValue, isRelaxed } from "./shared-data";
import { submissionsOf } from "./tasks";
import { type Test, testsIn, waitAround } from "./tests";
import { type EventMark, operationsIn, surelyAfter, Timelines } from "./timelines";

/** The way out of a waiting loop. */
type Entry = Mark & { monitor: string };
/** An event that lets others go on. */
type Release = EventMark & { changes: Location[] };

/** Stands for the mutex of a loop that spins on atomics. */
const NO_MUTEX = "";

function isInWaitingLoop(test: Test): boolean {
  const { blocks, events } = test.frame.body;
  const { loop } = blocks[test.block];
  if (!loop || !test.read.event.atomic) return waitAround(test) !== undefined;
  const isWork = (event: Event): boolean =>
    loop.blocks.has(event.block) && event.kind === "access" && !event.atomic && event.address.kind !== "local";
  return !isRelaxed(test.read) && !events.some(isWork);
}

export class Monitors implements Refuter {
  private readonly waits = new Map<Thread, Derived<Test[]>>();
  private readonly timelines = new Timelines<Entry | Release>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const monitor = a.ref.frame.exact && b.ref.frame.exact ? this.monitorAround(a, b.thread) : undefined;
    if (monitor === undefined || monitor !== this.monitorAround(b, a.thread)) return undefined;
    return "the threads probably take turns, since each waits before the access and lets the other go on after it";
  }

  /** The mutex of the wait that the access follows, if the thread goes on to change what its rival waits for. */
  private monitorAround({ thread, context, event, held }: Access, rival: Thread): string | undefined {
    if (held.length > 0 || this.waitsOf(thread).length === 0 || submissionsOf(context)) return undefined;
    const timeline = this.timelineOf(thread);
    const latest = timeline.before(context, event);
    if (!surelyAfter(latest, (mark) => "monitor" in mark)) return undefined;
    const awaited = this.waitsOf(rival).map(({ read }) => read.location);
    const endsTurn = ({ frame, event: release, changes }: Release): boolean => {
      const follows = (each: Context): boolean =>
        timeline.before(each, release).marks.some((mark) => latest.marks.includes(mark));
      return changes.some((location) => awaited.includes(location)) && frame.contextsIn(thread).some(follows);
    };
    return this.releasesOf(thread).some(endsTurn) ? (latest.marks[0] as Entry).monitor : undefined;
  }

  private waitsOf(thread: Thread): Test[] {
    const admitsSeveral = ({ read }: Test): boolean => {
      const initial = initialValue(this.view, read);
      return initial.kind === "constant" && initial.value > 1;
    };
    const find = (): Test[] =>
      testsIn(this.view, thread).filter((test) => isInWaitingLoop(test) && !admitsSeveral(test));
    return derive(this.waits, thread, find, sameItems);
  }

  private timelineOf(thread: Thread): Timeline<Entry | Release> {
    const entries = (): Entry[] => this.waitsOf(thread).flatMap((test) => this.exitsOf(test));
    return this.timelines.of(thread, "", () => [...entries(), ...this.releasesOf(thread)]);
  }

  private exitsOf(test: Test): Entry[] {
    const { frame } = test;
    const { blocks } = frame.body;
    const wait = waitAround(test);
    const monitor = wait ? lockOf(this.view.summaries, frame.close(wait.object)).family : NO_MUTEX;
    const inside = blocks[test.block].loop!.blocks;
    return [...inside].flatMap((from) =>
      blocks[from].successors.filter((to) => !inside.has(to)).map((to) => ({ frame, from, to, monitor })),
    );
  }

  /** Its signals, with what it writes from the last lock before them on, and its atomic writes. */
  private releasesOf(thread: Thread): Release[] {
    const writesIn = (frame: Frame): MemoryRef[] =>
      this.view.locations.refsOf(frame).filter(({ event }) => event.write);
    const signals = operationsIn(thread, "signal").map(({ frame, event }) => {
      const lock = frame.operations.findLast((each) => each.operation.kind === "acquire" && each.index < event.index);
      const writes = writesIn(frame).filter((ref) => ref.event.index > (lock?.index ?? -1));
      return { frame, event, changes: writes.map(({ location }) => location) };
    });
    const atomics = thread.activeFrames
      .flatMap(writesIn)
      .filter((ref) => ref.event.atomic && !isRelaxed(ref))
      .map(({ frame, event, location }) => ({ frame, event, changes: [location] }));
    return [...signals, ...atomics];
  }
}
