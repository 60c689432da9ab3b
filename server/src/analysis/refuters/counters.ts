/**
 * Joins by counting: each worker or task changes a counter when it is done, and a thread waits until the counter says
 * that all are. The work must be counted in before it starts, or the waiter must first see all of it start.
 */
import { groupBy, obtain, sameItems, unique } from "../../../../shared/src/collections";
import type { Thread } from "../contexts/thread";
import type { Mark } from "../contexts/timeline";
import type { MemoryRef } from "../memory/refs";
import { nameAt } from "../names/terms";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { type Term, ZERO } from "../terms";
import { derive, type Derived } from "../tracking";
import { initialValue, isEarly, isRunBy, stepOf, writesBeside } from "./shared-data";
import { submissionsOf } from "./tasks";
import { isWaiting, successorFor, synchronises, type Test, testsIn } from "./tests";
import { creationsOf, marksOf, surelyAfter, Timelines } from "./timelines";

type CountMark = Mark & { role: "all done" | "all started" | "started" | "done" };

interface Counter {
  name: string;
  /** The exits of the loops that wait for zero, and of those that wait for a total. */
  atZero: CountMark[];
  atTotal: CountMark[];
  ups: MemoryRef[];
  downs: MemoryRef[];
}

/** What a thread does to a counter when it ends a piece of work, and when it counts one in for itself. */
function stepsBy(worker: Thread, { ups, downs }: Counter): { ends: MemoryRef[]; ownUps: MemoryRef[] } {
  const isOwn = (ref: MemoryRef): boolean => isRunBy(ref, worker);
  return downs.length > 0
    ? { ends: downs.filter(isOwn), ownUps: ups.filter(isOwn) }
    : { ends: ups.filter(isOwn), ownUps: [] };
}

export class Counters implements Refuter {
  private readonly counters = new Map<Thread, Derived<Counter[]>>();
  private readonly timelines = new WeakMap<Counter, Timelines<CountMark>>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    const counter = this.waitedFor(a, b) ?? this.waitedFor(b, a);
    return counter && `the work is waited for by counting ${counter.name}`;
  }

  private waitedFor(work: Access, after: Access): Counter | undefined {
    const { thread: waiter } = after;
    if (work.thread === waiter) return undefined;
    const counters = derive(this.counters, waiter, () => this.countersOf(waiter), sameItems);
    return counters.find((counter) => this.isCountedBy(counter, work, after));
  }

  private isCountedBy(counter: Counter, work: Access, after: Access): boolean {
    const [worker, waiter] = [work.thread, after.thread];
    const countsDown = counter.downs.length > 0;
    const { ends, ownUps } = stepsBy(worker, counter);
    if (ends.length === 0 || counter.ups.some(({ location }) => location === work.ref.location)) return false;
    const timelines = obtain(this.timelines, counter, () => new Timelines());
    const waits = countsDown ? counter.atZero : counter.atTotal;
    const waited = timelines.before(after, `waiter ${worker.key}`, () => [...waits, ...this.startsOf(worker, waiter)]);
    if (!surelyAfter(waited, ({ role }) => role === "all done")) return false;
    if (submissionsOf(work.context)) return true;

    const latest = timelines.before(work, "worker", () => {
      const steps = stepsBy(worker, counter);
      return [...marksOf(steps.ends, "done"), ...marksOf(steps.ownUps, "started")];
    });
    if (latest.marks.some(({ role }) => role === "done")) return false;
    if (ownUps.length === 0) return !countsDown || counter.ups.length > 0;
    // A worker that counts itself in may not have done so yet when the waiter looks.
    return !latest.fromStart && surelyAfter(timelines.before(after, "started", () => counter.atTotal));
  }

  /** Where the waiter starts more of the work: the create of its thread, or the submission of its task. */
  private startsOf(worker: Thread, waiter: Thread): CountMark[] {
    const dispatches = worker.activeFrames.flatMap(({ calls }) =>
      calls.filter(({ event }) => event.callee.kind !== "function"),
    );
    const tasks = dispatches.flatMap(({ callees }) => callees.flatMap(({ deferred = [] }) => deferred));
    const sites = new Set<Term | undefined>(tasks.map(({ site }) => site));
    const submitters = unique(tasks.map(({ owner }) => owner)).flatMap((owner) => this.view.walk.framesOf(owner));
    const submissions = submitters
      .filter(({ contexts }) => contexts.some(({ thread }) => thread === waiter))
      .flatMap((frame) =>
        frame.calls.filter(({ event }) => sites.has(event.site)).map(({ event }) => ({ frame, event })),
      );
    return [...creationsOf(worker), ...submissions].map((mark) => ({ ...mark, role: "started" }));
  }

  private countersOf(thread: Thread): Counter[] {
    const waits = testsIn(this.view, thread).filter((test) =>
      test.frame.exact ? test.exit !== undefined : isWaiting(test),
    );
    return [...groupBy(waits, ({ read }) => read.location).values()].flatMap((tests) => this.counterOf(tests) ?? []);
  }

  private counterOf(tests: Test[]): Counter | undefined {
    const { view } = this;
    const { summaries } = view;
    const [{ read }] = tests;
    const writes = writesBeside(read).filter(
      (ref) => !ref.event.life && (stepOf(ref) !== undefined || !isEarly(view, ref)),
    );
    const ups = writes.filter((ref) => stepOf(ref) === 1);
    const downs = writes.filter((ref) => stepOf(ref) === -1);
    if (writes.length === 0 || ups.length + downs.length < writes.length || initialValue(view, read) !== ZERO)
      return undefined;
    const presets = writesBeside(read).filter(
      (ref) => isEarly(view, ref) && ref.event.value && ref.event.value !== ZERO,
    );
    const ordered = tests.filter((test) => writes.every((write) => synchronises(view, write, test.read)));
    const exitOf = (test: Test, role: CountMark["role"]): CountMark => ({
      frame: test.frame,
      from: test.block,
      to: test.exit!,
      role,
    });
    return {
      name: nameAt(summaries, read.event.address),
      atZero: ordered.filter((test) => successorFor(test, ZERO) === test.exit).map((test) => exitOf(test, "all done")),
      atTotal: ordered
        .filter((test) => successorFor(test, ZERO) !== test.exit)
        .map((test) => exitOf(test, downs.length > 0 ? "all started" : "all done")),
      ups: unique([...ups, ...(downs.length > 0 ? presets : [])]),
      downs,
    };
  }
}
