/**
 * Fractional permissions. The data has one unit; a write needs all of it and a read some. Semaphores and creates move
 * shares between threads and never make any. If a linear program can balance the books, the two accesses cannot meet.
 * Unknowns are what a thread holds after each of its synchronising events, and what each semaphore's post carries.
 */
import { listOf } from "../../../../shared/src/words";
import type { Event, OperationEvent } from "../body/body";
import { obtain, sameItems, unique } from "../../../../shared/src/collections";
import type { Context } from "../contexts/context";
import type { Thread } from "../contexts/thread";
import type { Latest, Timeline } from "../contexts/timeline";
import { lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { derive, type Derived, VolatileSource } from "../tracking";
import { type EventMark, objectOf, operationsIn, Timelines } from "./timelines";

/** Maximises the objective of a program in the CPLEX LP format. Undefined if there is no solution. */
export type LinearSolver = (program: string) => number | undefined;

/** Less than this is rounding noise. */
const LEAST_SHARE = 1e-6;
const MAX_PROGRAMS = 200;

export class Permissions implements Refuter {
  /** In this check there was something to solve, and no solver. */
  wantsSolver = false;
  private solve: LinearSolver | undefined;
  private readonly timelines = new Timelines<EventMark>();
  private readonly semaphores = new Map<Thread, Derived<string[]>>();
  /** The books cover all threads, so they and what follows from them are drawn up anew in each check. */
  private readonly check = new VolatileSource();
  private readonly unknowns = new Map<string, string>();
  private readonly answers = new Map<string, boolean>();
  private books: string[] | undefined;

  constructor(private readonly view: ProgramView) {}

  beginCheck(solver: LinearSolver | undefined): void {
    this.solve = solver;
    this.wantsSolver = false;
    this.books = undefined;
    this.unknowns.clear();
    this.answers.clear();
    this.check.change();
  }

  refute(a: Access, b: Access): string | undefined {
    const common = this.semaphoresOf(a.thread).filter((name) => this.semaphoresOf(b.thread).includes(name));
    if (common.length === 0) return undefined;
    this.check.read();
    this.wantsSolver = !this.solve;
    if (!this.solve) return undefined;
    this.books ??= this.view.walk.threads.flatMap((thread) => this.booksOf(thread));
    const needs = [a, b].flatMap(({ thread, context, event }) =>
      this.holdings(thread, this.timelineOf(thread).before(context, event)).map((held) =>
        event.write ? `${held} >= 1` : `${held} - least >= 0`,
      ),
    );
    const key = needs.join();
    if (!this.answers.has(key) && this.answers.size < MAX_PROGRAMS) {
      const rows = unique([...this.books, ...needs]).map((row, index) => ` r${index}: ${row}`);
      const least = this.solve(
        ["Maximize", " obj: least", "Subject To", ...rows, "Bounds", " least <= 1", "End"].join("\n"),
      );
      this.answers.set(key, (least ?? 0) > LEAST_SHARE);
    }
    return this.answers.get(key) ? `the right to it passes through ${listOf(common)}` : undefined;
  }

  private semaphoresOf(thread: Thread): string[] {
    const find = (): string[] =>
      unique(operationsIn(thread, "take", "post").map((mark) => lockOf(this.view.summaries, objectOf(mark)).name));
    return derive(this.semaphores, thread, find, sameItems);
  }

  private marksOf(thread: Thread): EventMark[] {
    const spawns = thread.activeFrames.flatMap((frame) => frame.spawns.map((event) => ({ frame, event })));
    // A take that can give up brings nothing for sure.
    const isSure = ({ event: { operation } }: EventMark<OperationEvent>): boolean =>
      operation.kind !== "take" || operation.patience === "forever";
    return [...operationsIn(thread, "take", "post", "init-semaphore").filter(isSure), ...spawns];
  }

  private timelineOf(thread: Thread): Timeline<EventMark> {
    return this.timelines.of(thread, "", () => this.marksOf(thread));
  }

  private unknown(meaning: string): string {
    return obtain(this.unknowns, meaning, () => `x${this.unknowns.size}`);
  }

  private heldAfter(thread: Thread, event: Event | undefined): string {
    return this.unknown(`${thread.key} ${event && event.kind !== "access" ? event.site.id : "start"}`);
  }

  /** What the thread may be holding at a point, one unknown for each way to get there. */
  private holdings(thread: Thread, { marks, fromStart }: Latest<EventMark>): string[] {
    return [...(fromStart ? [undefined] : []), ...marks.map(({ event }) => event)].map((event) =>
      this.heldAfter(thread, event),
    );
  }

  private booksOf(thread: Thread): string[] {
    const start = this.heldAfter(thread, undefined);
    const opening = { main: [`${start} <= 1`], thread: [], pool: [`${start} <= 0`] }[thread.kind as string] ?? [
      `${start} <= 0`,
    ];
    const rows = this.marksOf(thread).flatMap(({ frame, event }) =>
      frame.contexts
        .filter((context) => context.thread === thread)
        .flatMap((context) => {
          const after = this.heldAfter(thread, event);
          const change = this.changeAt(context, event);
          const before = this.holdings(thread, this.timelineOf(thread).before(context, event));
          return before.flatMap((held) => {
            const balance = `${held === after ? "" : `${held} - ${after}`}${change}`;
            return balance ? [`${balance} >= 0`] : [];
          });
        }),
    );
    return [...opening, ...rows];
  }

  /** What an event adds to the thread's holding, as terms of a sum. */
  private changeAt(context: Context, event: Event): string {
    const { summaries, walk } = this.view;
    if (event.kind === "spawn") {
      const children = walk.threads.filter(({ creations }) =>
        creations.some((each) => each.context === context && each.event === event),
      );
      return children.map((child) => ` - ${this.heldAfter(child, undefined)}`).join("");
    }
    if (event.kind !== "operation") return "";
    const { operation } = event;
    const carried = this.unknown(`carried ${lockOf(summaries, context.frame.close(event.object)).family}`);
    if (operation.kind === "take") return ` + ${carried}`;
    if (operation.kind !== "init-semaphore") return ` - ${carried}`;
    const count = context.frame.close(event.arguments[operation.count]);
    const MANY = 1000;
    const posts = count.kind === "constant" ? count.value : MANY;
    return posts > 0 ? ` - ${posts} ${carried}` : "";
  }
}
