/** Writes a new critical section into a function that may have sections of the same lock already, and merges with them. */
import type { Event, Summaries } from "../../analysis";
import { eventsIn, eventsOf, sectionsIn } from "../events";
import { plainStatement } from "../lock-calls";
import { requireNoObstacle } from "../obstacles";
import { refuse } from "../refusal";
import { enclose, type LockCalls } from "../text/enclose";
import type { FunctionSource, Statement } from "../text/function-source";
import type { Patch } from "../text/patch";
import { contains } from "../text/source-file";
import { callOf, extentOfRun, isInLoopWithin, neighbour, type Run, runOver } from "../text/statements";
import type { Protection, Racer } from "./racers";

export class SectionWriter {
  constructor(
    private readonly summaries: Summaries,
    private readonly source: FunctionSource,
    private readonly racers: Racer[],
    private readonly protection: Protection,
  ) {}

  /** Widens a run until it cuts through no section of the same lock, so that it can swallow them. */
  widen(run: Run, calls: LockCalls): Run {
    const isInside = (statement: Statement): boolean => contains(extentOfRun(run), statement);
    const cut = this.existing(calls).find((statements) => statements.some(isInside) && !statements.every(isInside));
    return cut ? this.widen(runOver([...run, ...cut]), calls) : run;
  }

  enclose(patch: Patch, run: Run, calls: LockCalls, heldBefore: boolean): void {
    const { source } = this;
    requireNoObstacle(this.summaries, source, extentOfRun(run));
    this.swallow(patch, run, calls);

    const [before, after] = [neighbour(run[0], -1), neighbour(run.at(-1)!, 1)];
    const isCall = (statement: Statement | undefined, text: string): boolean =>
      statement !== undefined && this.isCall(statement, text) && !patch.changes(statement);
    const exchanges = before && after && this.protection.exchanges && this.guardsOnlyRace(before, run, after);
    // A section that ends just before, or starts just after, grows to take the run in.
    const joinsBefore = !heldBefore && isCall(before, calls.unlock);
    const joinsAfter = isCall(after, calls.lock);
    if (exchanges || joinsBefore) patch.instead(source, before!, []);
    if (exchanges || joinsAfter) patch.instead(source, after!, []);
    enclose(patch, source, run, calls, { heldBefore: heldBefore || joinsBefore, heldAfter: joinsAfter });
  }

  hasSectionIn(statement: Statement): boolean {
    return this.sections().some(({ statements }) => contains(statement, statements[0]));
  }

  private swallow(patch: Patch, run: Run, calls: LockCalls): void {
    const { source } = this;
    const extent = extentOfRun(run);
    const ends = this.existing(calls).flat();
    for (const statement of ends.filter((each) => contains(extent, each))) {
      // A loop that lets go of the lock in each turn is there to let others in.
      if (isInLoopWithin(statement, extent) || !this.isPlain(statement))
        refuse(`the section at ${source.where(statement)} cannot be merged with the new one`);
      patch.instead(source, statement, []);
    }
  }

  /** Each of the function's sections: the statement that takes its lock, then those that release it. */
  private sections(): { statements: Statement[]; isOurs: boolean }[] {
    const { summaries, source } = this;
    return sectionsIn(summaries, source.cfg.symbol).map(({ acquisition, releases, hold }) => ({
      statements: [acquisition, ...releases].map((event) => source.statementAt(event)),
      isOurs: this.protection.is(hold),
    }));
  }

  private existing(calls: LockCalls): Statement[][] {
    const same = this.sections().filter(({ statements, isOurs }) => isOurs || this.isCall(statements[0], calls.lock));
    return same.map(({ statements }) => statements);
  }

  private isCall(statement: Statement, text: string): boolean {
    return callOf(this.source.file, statement)?.text.replace(/\s/g, "") === text.replace(/\s/g, "");
  }

  private isPlain(statement: Statement): boolean {
    const { summaries, source } = this;
    const own = eventsOf(summaries, source).filter(
      (event) => event.kind !== "access" && source.statementAt(event) === statement,
    );
    return own.some((event) => plainStatement(summaries, source, event));
  }

  /** The two statements are the ends of a section in which nothing but the race's data is touched. */
  private guardsOnlyRace(first: Statement, run: Run, last: Statement): boolean {
    const { source } = this;
    const isSection = this.sections().some(
      ({ statements }) => statements.length === 2 && statements[0] === first && statements[1] === last,
    );
    const racing = new Set<Event>(this.racers.flatMap(({ events }) => events));
    const inside = eventsIn(this.summaries, source, extentOfRun(run));
    return isSection && this.isPlain(first) && this.isPlain(last) && inside.every((event) => racing.has(event));
  }
}
