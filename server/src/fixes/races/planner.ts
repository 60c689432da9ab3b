/** Chooses the critical sections for one function's bare accesses: the smallest that keep each check with its update. */
import { groupBy } from "../../analysis/collections";
import type { Task } from "../fix";
import { obstacleIn } from "../obstacles";
import { refuse } from "../refusal";
import type { LockCalls } from "../text/enclose";
import type { FunctionSource, Statement } from "../text/function-source";
import type { Patch } from "../text/patch";
import { contains } from "../text/source-file";
import { descendants, extentOfRun, isLoop, mergeRuns, type Run, runOver } from "../text/statements";
import { dependsOn, isTest, type Use } from "./dependence";
import { guardHeader, guardLoopTest } from "./headers";
import type { Protection, Racer } from "./racers";
import { SectionWriter } from "./section-writer";
import { updatesIn, writesOf } from "./uses";

/** A bare access, or a call that leads to one. */
export interface Target extends Use {
  source: FunctionSource;
  racer?: Racer;
}

/** An `if` or a `switch` goes under the lock whole if it has at most this many statements, and no loop or call. */
const BRIEF = 3;
/** Or this many, if its branches read what it has tested. */
const LONGEST_WITH_READS = 24;

export interface Planned {
  source: FunctionSource;
  targets: Target[];
  /** Unset for a section within the header of its targets' statement. */
  run?: Run;
  write(patch: Patch): void;
}

export class Planner {
  private readonly updates: Use[];
  private readonly writer: SectionWriter;

  constructor(
    private readonly task: Task,
    private readonly source: FunctionSource,
    racers: Racer[],
    private readonly protection: Protection,
  ) {
    this.updates = updatesIn(task.analysis.world, source, writesOf(racers));
    this.writer = new SectionWriter(task.analysis.world, source, racers, protection);
  }

  sections(targets: Target[]): Planned[] {
    const { source } = this;
    const runs: Run[] = [];
    const headers: Target[] = [];
    for (const target of targets) {
      const run = this.runFor(target, targets);
      if (run) runs.push(this.writer.widen(run, this.callsFor([target])));
      else headers.push(target);
    }
    const sections: Planned[] = [];
    let plain = mergeRuns(runs);
    const left = headers.filter((target) => !plain.some((run) => contains(extentOfRun(run), target)));
    for (const [statement, own] of groupBy(left, (target) => target.statement)) {
      const calls = this.callsFor(own);
      const dependents = this.updates.filter((update) =>
        own.some((each) => isTest(each) && dependsOn(source, update, each, false)),
      );
      if (!isLoop(statement) || dependents.length === 0) {
        sections.push({ source, targets: own, write: (patch) => guardHeader(this.task, patch, source, own, calls) });
        continue;
      }
      const [body] = statement.children;
      const start = body.kind === "block" ? body.children[0] : body;
      const upToUpdate = this.writer.widen(runOver([start, ...dependents.map((each) => each.statement)]), calls);
      const overlapping = plain.filter((each) => contains(body, each[0]) && each[0].start < upToUpdate.at(-1)!.end);
      const run = runOver([...upToUpdate, ...overlapping.flat()]);
      plain = plain.filter((each) => !overlapping.includes(each));
      const write = (patch: Patch): void => {
        guardLoopTest(this.task, patch, source, own, calls);
        this.writer.enclose(patch, run, calls, true);
      };
      sections.push({ source, targets: own, run, write });
    }
    const within = (run: Run): Target[] => targets.filter((target) => contains(extentOfRun(run), target));
    const callsIn = (run: Run): LockCalls => this.callsFor(within(run));
    const byLock = groupBy(plain, (run) => callsIn(run).lock);
    for (const run of [...byLock.values()].flatMap((same) => mergeRuns(same, true))) {
      sections.push({
        source,
        targets: within(run),
        run,
        write: (patch) => this.writer.enclose(patch, run, callsIn(run), false),
      });
    }
    return sections;
  }

  private callsFor(targets: Target[]): LockCalls {
    const [first, ...others] = targets.map(({ racer }) => this.protection.callsFor(this.source, racer));
    if (others.some(({ lock }) => lock !== first.lock))
      refuse(`the accesses at ${this.source.where(targets[0])} need two different locks at once`);
    return first;
  }

  /** Undefined where only the statement's header is to be guarded. */
  private runFor(target: Target, all: Target[]): Run | undefined {
    const { source } = this;
    const { statement } = target;
    if (isLoop(statement)) return undefined;
    // The result of such a call points to the data, which the caller goes on to read.
    const followsPointer = target.racer?.events.some(({ address }) => address.kind === "hidden") ?? false;
    const candidates = followsPointer ? [...this.updates, ...all] : this.updates;
    const dependents = candidates.filter((later) => dependsOn(source, later, target, followsPointer));
    if (dependents.length > 0) return runOver([statement, ...dependents.map((each) => each.statement)]);
    if (statement.children.length === 0) return [statement];
    const isReadAgain = all.some((other) => other.statement !== statement && contains(statement, other));
    const isBrief = !descendants([statement]).some(isLoop) && !this.hasCalls(statement);
    const isFree = obstacleIn(this.task.analysis.world, source, statement) === undefined;
    return isFree &&
      (isBrief || isReadAgain) &&
      descendants([statement]).length <= (isReadAgain ? LONGEST_WITH_READS : BRIEF)
      ? [statement]
      : undefined;
  }

  private hasCalls(statement: Statement): boolean {
    return statement.children.some((child) =>
      /[\w)\]]\(/.test(this.source.file.spelling(child).replace(/\b(if|return|sizeof)\(/g, "")),
    );
  }
}
