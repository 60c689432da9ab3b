/**
 * Joins by counting: each worker or task changes a counter when it is done, and a thread waits until the counter says
 * that all are. The work must be counted in before it starts, or the waiter must first see all of it start.
 */
import { groupBy, obtain } from "../collections";
import type { Thread } from "../contexts/thread";
import type { Mark } from "../contexts/timeline";
import type { Touch } from "../memory/touches";
import { nameAt } from "../names";
import type { Access } from "../races/accesses";
import type { Refuter, Scene } from "../races/refuter";
import { ZERO } from "../terms";
import {
  framesIn,
  initialValue,
  isEarly,
  isRunBy,
  marksOf,
  stepOf,
  surelyAfter,
  Timelines,
  writesBeside,
} from "./marks";
import { submissionsOf } from "./tasks";
import { isWaiting, successorFor, synchronises, type Test, testsOf } from "./tests";

type CountMark = Mark & { role: "all done" | "all started" | "started" | "done" };

interface Counter {
  name: string;
  /** The exits of the loops that wait for zero, and of those that wait for a total. */
  atZero: CountMark[];
  atTotal: CountMark[];
  ups: Touch[];
  downs: Touch[];
}

export class Counters implements Refuter {
  private readonly counters = new Map<Thread, Counter[]>();
  private readonly timelines = new Timelines<CountMark>();
  private readonly names = new Map<Counter, Map<string, object>>();

  constructor(private readonly scene: Scene) {}

  refute(a: Access, b: Access): string | undefined {
    const counter = this.waitedFor(a, b) ?? this.waitedFor(b, a);
    return counter && `the work is waited for by counting ${counter.name}`;
  }

  private waitedFor(work: Access, after: Access): Counter | undefined {
    if (work.thread === after.thread) return undefined;
    const counters = obtain(this.counters, after.thread, () => this.countersOf(after.thread));
    return counters.find((counter) => {
      const countsDown = counter.downs.length > 0;
      const ends = (countsDown ? counter.downs : counter.ups).filter((touch) => isRunBy(touch, work.thread));
      if (ends.length === 0 || counter.ups.some(({ location }) => location === work.touch.location)) return false;
      const waits = countsDown ? counter.atZero : counter.atTotal;
      const waiter = (): CountMark[] => [...waits, ...this.startsOf(work, after.thread)];
      if (
        !surelyAfter(
          this.latest(after, counter, `waiter ${work.thread.key}`, waiter),
          ({ role }) => role === "all done",
        )
      )
        return false;

      const ownUps = countsDown ? counter.ups.filter((touch) => isRunBy(touch, work.thread)) : [];
      const worker = (): CountMark[] => [...marksOf(ends, "done"), ...marksOf(ownUps, "started")];
      const latest = this.latest(work, counter, "worker", worker);
      if (submissionsOf(work.context)) return true;
      if (latest.marks.some(({ role }) => role === "done")) return false;
      if (ownUps.length === 0) return !countsDown || counter.ups.length > 0;
      // A worker that counts itself in may not have done so yet when the waiter looks.
      const started = (): CountMark[] => counter.atTotal;
      return !latest.fromStart && surelyAfter(this.latest(after, counter, "started", started));
    });
  }

  private latest(
    access: Access,
    counter: Counter,
    name: string,
    marks: () => CountMark[],
  ): ReturnType<Timelines<CountMark>["before"]> {
    const names = obtain(this.names, counter, () => new Map());
    return this.timelines.before(
      access,
      obtain(names, name, () => ({})),
      marks,
    );
  }

  /** Where the waiter starts more of the work: the create of its thread, or the submission of its task. */
  private startsOf(work: Access, waiter: Thread): CountMark[] {
    const creations = work.thread.creations.map(({ context, event }) => ({ frame: context.frame, event }));
    const sites = new Set<unknown>();
    for (const { calls } of framesIn(work.thread)) {
      for (const { event, callees } of calls) {
        if (event.callee.kind !== "function")
          for (const { site } of callees.flatMap(({ deferred = [] }) => deferred)) sites.add(site);
      }
    }
    const submissions = (sites.size > 0 ? framesIn(waiter) : []).flatMap((frame) =>
      frame.calls.filter(({ event }) => sites.has(event.site)).map(({ event }) => ({ frame, event })),
    );
    return [...creations, ...submissions].map((mark) => ({ ...mark, role: "started" }));
  }

  private countersOf(thread: Thread): Counter[] {
    const waits = framesIn(thread).flatMap((frame) =>
      testsOf(this.scene, frame).filter((test) => (this.scene.world.small ? test.exit !== undefined : isWaiting(test))),
    );
    return [...groupBy(waits, ({ read }) => read.location).values()].flatMap((tests) => this.counterOf(tests) ?? []);
  }

  private counterOf(tests: Test[]): Counter | undefined {
    const { scene } = this;
    const { world } = scene;
    const [{ read }] = tests;
    const writes = writesBeside(read).filter(
      (touch) => !touch.event.life && (stepOf(touch) !== undefined || !isEarly(scene, touch)),
    );
    const ups = writes.filter((touch) => stepOf(touch) === 1);
    const downs = writes.filter((touch) => stepOf(touch) === -1);
    if (writes.length === 0 || ups.length + downs.length < writes.length || initialValue(scene, read) !== ZERO)
      return undefined;
    const presets = writesBeside(read).filter(
      (touch) => isEarly(scene, touch) && touch.event.value && touch.event.value !== ZERO,
    );
    const ordered = tests.filter((test) => writes.every((write) => synchronises(scene, write, test.read)));
    const exitOf = (test: Test, role: CountMark["role"]): CountMark => ({
      frame: test.frame,
      from: test.block,
      to: test.exit!,
      role,
    });
    return {
      name: nameAt(world, read.event.address),
      atZero: ordered.filter((test) => successorFor(test, ZERO) === test.exit).map((test) => exitOf(test, "all done")),
      atTotal: ordered
        .filter((test) => successorFor(test, ZERO) !== test.exit)
        .map((test) => exitOf(test, downs.length > 0 ? "all started" : "all done")),
      ups: [...new Set([...ups, ...(downs.length > 0 ? presets : [])])],
      downs,
    };
  }
}
