/** Chooses the critical sections for one function's bare accesses: the smallest that keep each check with its update. */
import { groupBy } from "../../../../shared/src/collections";
import { eventsIn } from "../events";
import type { Task } from "../fix";
import { obstacleIn } from "../obstacles";
import { refuse } from "../refusal";
import type { LockCalls } from "../text/enclose";
import type { FunctionSource, Statement } from "../text/function-source";
import type { Patch } from "../text/patch";
import { contains } from "../text/source-file";
import { descendants, extentOfRun, firstOf, isLoop, mergeRuns, type Run, runOver } from "../text/statements";
import { canBeCopied, copyUnderLock } from "./copies";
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
  /** Unset for a section around a part of its targets' statement: its header, or just the reads. */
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
    this.updates = updatesIn(task.analysis.summaries, source, writesOf(racers));
    this.writer = new SectionWriter(task.analysis.summaries, source, racers, protection);
  }

  sections(targets: Target[]): Planned[] {
    const runs: Run[] = [];
    const headers: Target[] = [];
    const copied = targets.filter((target) => this.isCopied(target, targets));
    for (const target of targets.filter((each) => !copied.includes(each))) {
      const run = this.runFor(target, targets);
      if (run) runs.push(this.writer.widen(run, this.callsFor([target])));
      else headers.push(target);
    }
    const sections: Planned[] = [];
    const merged = mergeRuns(runs);
    const plain = new Set(merged);
    const isLeft = (target: Target): boolean => !merged.some((run) => contains(extentOfRun(run), target));
    for (const [statement, own] of groupBy(headers.filter(isLeft), (target) => target.statement)) {
      sections.push(this.forHeader(statement, own, plain));
    }
    const isCovered = (target: Target): boolean =>
      sections.some(({ run }) => run && contains(extentOfRun(run), target));
    const copies = copied.filter((target) => isLeft(target) && !isCovered(target));
    for (const own of groupBy(copies, (target) => target.statement).values()) {
      const write = (patch: Patch): void => copyUnderLock(patch, this.source, own, this.callsFor(own));
      sections.push({ source: this.source, targets: own, write });
    }
    return [...sections, ...this.forRuns([...plain], targets)];
  }

  /** A statement that only reads, and calls what should not run under the lock, works on copies. */
  private isCopied({ statement }: Target, all: Target[]): boolean {
    const { source } = this;
    const { summaries } = this.task.analysis;
    const own = all.filter((each) => each.statement === statement);
    const isFinal = (read: Target): boolean =>
      !this.updates.some((update) => update.statement === statement || dependsOn(source, update, read, false));
    if (!own.every((read) => canBeCopied(source, read) && isFinal(read))) return false;
    const calls = eventsIn(summaries, source, statement).some(({ kind }) => kind === "call");
    return calls || obstacleIn(summaries, source, statement) !== undefined;
  }

  /** A loop's test stays with the updates that it governs, and that section takes the runs before them out of `plain`. */
  private forHeader(statement: Statement, targets: Target[], plain: Set<Run>): Planned {
    const { task, source, writer } = this;
    const calls = this.callsFor(targets);
    const dependents = this.updates.filter((update) =>
      targets.some((target) => isTest(target) && dependsOn(source, update, target, false)),
    );
    if (!isLoop(statement) || dependents.length === 0) {
      return { source, targets, write: (patch) => guardHeader(task, patch, source, targets, calls) };
    }
    const [body] = statement.children;
    const upToUpdate = writer.widen(runOver([firstOf(body), ...dependents.map((each) => each.statement)]), calls);
    const overlapping = [...plain].filter((each) => contains(body, each[0]) && each[0].start < upToUpdate.at(-1)!.end);
    const run = runOver([...upToUpdate, ...overlapping.flat()]);
    for (const absorbed of overlapping) plain.delete(absorbed);
    const write = (patch: Patch): void => {
      guardLoopTest(task, patch, source, targets, calls);
      writer.enclose(patch, run, calls, true);
    };
    return { source, targets, run, write };
  }

  /** Runs that follow each other share a section if they need the same lock. */
  private forRuns(runs: Run[], targets: Target[]): Planned[] {
    const within = (run: Run): Target[] => targets.filter((target) => contains(extentOfRun(run), target));
    const callsIn = (run: Run): LockCalls => this.callsFor(within(run));
    const byLock = groupBy(runs, (run) => callsIn(run).lock);
    const merged = [...byLock.values()].flatMap((same) => mergeRuns(same, true));
    return merged.map((run) => ({
      source: this.source,
      targets: within(run),
      run,
      write: (patch) => this.writer.enclose(patch, run, callsIn(run), false),
    }));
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
    if (isLoop(statement)) return this.isWalk(target) ? [statement] : undefined;
    // The result of such a call points to the data, which the caller goes on to read.
    const followsPointer = target.racer?.events.some(({ address }) => address.kind === "hidden") ?? false;
    const candidates = followsPointer ? [...this.updates, ...all] : this.updates;
    const dependents = candidates.filter((later) => dependsOn(source, later, target, followsPointer));
    if (dependents.length > 0) return runOver([statement, ...dependents.map((each) => each.statement)]);
    return statement.children.length === 0 || this.goesUnderLockWhole(statement, all) ? [statement] : undefined;
  }

  /** A loop over a list needs the lock from one element to the next. */
  private isWalk({ statement, racer }: Target): boolean {
    const follows = racer?.events.every(({ type }) => type?.kind === "pointer") && this.hasBody(statement);
    if (statement.kind !== "macro" && !follows) return false;
    return !obstacleIn(this.task.analysis.summaries, this.source, statement) && !this.writer.hasSectionIn(statement);
  }

  private hasBody({ children: [body] }: Statement): boolean {
    return /\w/.test(this.source.file.spelling(body));
  }

  private goesUnderLockWhole(statement: Statement, targets: Target[]): boolean {
    if (obstacleIn(this.task.analysis.summaries, this.source, statement)) return false;
    const parts = descendants([statement]);
    const isReadAgain = targets.some((other) => other.statement !== statement && contains(statement, other));
    if (isReadAgain) return parts.length <= LONGEST_WITH_READS;
    return parts.length <= BRIEF && !parts.some(isLoop) && !this.hasCalls(statement);
  }

  private hasCalls(statement: Statement): boolean {
    return statement.children.some((child) =>
      /[\w)\]]\(/.test(this.source.file.spelling(child).replace(/\b(if|return|sizeof)\(/g, "")),
    );
  }
}
