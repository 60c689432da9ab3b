/**
 * Puts a race's bare accesses under a lock. Each gets the smallest critical section that also holds the updates which
 * depend on it. Where a function is also called with the lock held, its other callers take the lock instead.
 */
import { groupBy, uniqueBy } from "../../analysis/collections";
import type { Context } from "../../analysis/contexts/context";
import type { Hold } from "../../analysis/flow/state";
import { sectionsOf } from "../../analysis/locks/sections";
import type { Access } from "../../analysis/races/accesses";
import type { Task } from "../fix";
import { plainStatement } from "../lock-calls";
import { obstacleIn, reachedBy } from "../obstacles";
import { refuse } from "../refusal";
import { enclose, type LockCalls } from "../text/enclose";
import type { FunctionSource, Statement } from "../text/function-source";
import type { Patch } from "../text/patch";
import { contains } from "../text/source-file";
import {
  callOf,
  descendants,
  extentOfRun,
  isLoop,
  lineage,
  mergeRuns,
  neighbour,
  type Run,
  runOver,
} from "../text/statements";
import { dependsOn, isTest, type Use } from "./dependence";
import { guardHeader, guardLoopTest } from "./headers";
import type { Racer } from "./racers";
import { updatesIn, useAt, useOf } from "./uses";

/** The lock to guard with. */
export interface Protection {
  isHeldAt(access: Access): boolean;
  /** Whether a hold is of this very lock, wherever it is seen. */
  is(hold: Hold): boolean;
  /** Without a racer, for a call that leads to one. */
  callsFor(source: FunctionSource, racer?: Racer): LockCalls;
  /** Where a section holds just the access, under another lock, that lock is exchanged for this one. */
  exchanges?: boolean;
}

interface Target extends Use {
  source: FunctionSource;
  racer?: Racer;
}

const MOST_CALLERS_UP = 3;

export function guard(task: Task, patch: Patch, racers: Racer[], protection: Protection): void {
  const bare = racers.filter(
    ({ accesses }) => accesses.length === 0 || !accesses.every((each) => protection.isHeldAt(each)),
  );
  if (bare.length === 0) refuse("every access holds that lock already");
  const lifted = new Set<Racer>();
  for (const racer of bare) {
    if (racer.accesses.some((access) => access.held.some((hold) => protection.is(hold)))) lifted.add(racer);
  }
  const plan = (): Section[] => {
    const targets = bare.flatMap((racer) =>
      lifted.has(racer)
        ? callersOf(task, racer, protection)
        : [{ ...useOf(racer, racers), source: racer.source, racer }],
    );
    return [...groupBy(targets, ({ source }) => source)].flatMap(([source, own]) =>
      new Planner(task, source, racers, protection).sections(own),
    );
  };
  // A section that calls a function with a bare access would take the lock twice.
  const { world } = task.analysis;
  const called = plan().flatMap(({ source, targets, run }) => {
    const extent = run ? extentOfRun(run) : targets[0].statement.condition!;
    const calls = world.bodies
      .get(source.cfg.symbol)!
      .events.filter((event) => contains(extent, source.extentOf(event)));
    return calls.flatMap((call) => [...reachedBy(world, call)]);
  });
  for (const racer of bare) if (called.includes(racer.site.point.owner)) lifted.add(racer);
  for (const section of plan()) section.write(patch);
}

/** The calls that lead to an access without the lock, in the nearest functions that never hold it there. */
function callersOf({ analysis, sources }: Task, racer: Racer, protection: Protection): Target[] {
  const holds = (held: readonly Hold[]): boolean => held.some((hold) => protection.is(hold));
  const calls = analysis.walk.frames.flatMap(({ contexts }) =>
    contexts.flatMap((context) => (context.calls ?? []).map((call) => ({ context, call }))),
  );
  const targets: Target[] = [];
  let callees = new Set<Context | undefined>(
    racer.accesses.filter(({ held }) => !holds(held)).map(({ context }) => context),
  );
  for (let depth = 0; callees.size > 0; depth++) {
    if (depth === MOST_CALLERS_UP || [...callees].some((context) => !context!.via)) {
      refuse(`${racer.source.cfg.name} runs both with and without the lock`);
    }
    const bare = calls.filter(({ call }) => callees.has(call.callee));
    callees = new Set();
    for (const { context, call } of bare) {
      const source = sources.functionOf(context.entry.symbol);
      if (calls.some((other) => other.call.event === call.event && holds(other.call.held))) callees.add(context);
      else targets.push({ ...useAt(source, call.event, racer.write), source });
    }
  }
  return uniqueBy(targets, ({ source, start }) => `${source.file.path} ${start}`);
}

interface Section {
  source: FunctionSource;
  targets: Target[];
  /** Unset for a section within the header of its targets' statement. */
  run?: Run;
  write(patch: Patch): void;
}

class Planner {
  private readonly updates: Use[];

  constructor(
    private readonly task: Task,
    private readonly source: FunctionSource,
    racers: Racer[],
    private readonly protection: Protection,
  ) {
    this.updates = updatesIn(task.analysis.world, source, racers);
  }

  sections(targets: Target[]): Section[] {
    const { source } = this;
    const runs: Run[] = [];
    const headers: Target[] = [];
    for (const target of targets) {
      const run = this.runFor(target, targets);
      if (run) runs.push(this.withWholeSections(run, this.callsFor([target])));
      else headers.push(target);
    }
    const sections: Section[] = [];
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
      const upToUpdate = this.withWholeSections(runOver([start, ...dependents.map((each) => each.statement)]), calls);
      const overlapping = plain.filter((each) => contains(body, each[0]) && each[0].start < upToUpdate.at(-1)!.end);
      const run = runOver([...upToUpdate, ...overlapping.flat()]);
      plain = plain.filter((each) => !overlapping.includes(each));
      const write = (patch: Patch): void => {
        guardLoopTest(this.task, patch, source, own, calls);
        this.enclose(patch, run, calls, true);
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
        write: (patch) => this.enclose(patch, run, callsIn(run), false),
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
    return isFree && (isBrief || isReadAgain) && descendants([statement]).length <= (isReadAgain ? 24 : 3)
      ? [statement]
      : undefined;
  }

  private hasCalls(statement: Statement): boolean {
    return statement.children.some((child) =>
      /[\w)\]]\(/.test(this.source.file.spelling(child).replace(/\b(if|return|sizeof)\(/g, "")),
    );
  }

  /** The statements that take and release the lock, for each section of it that the function has already. */
  private existing(calls: LockCalls): Statement[][] {
    const { source } = this;
    const { world } = this.task.analysis;
    const squeezed = (text = ""): string => text.replace(/\s/g, "");
    return sectionsOf(world, world.flows.of(source.cfg.symbol))
      .map(({ acquisition, releases, hold }) => ({
        hold,
        statements: [acquisition, ...releases].map((event) => source.statementAt(event)),
      }))
      .filter(
        ({ hold, statements }) =>
          this.protection.is(hold) || squeezed(callOf(source.file, statements[0])?.text) === squeezed(calls.lock),
      )
      .map(({ statements }) => statements);
  }

  /** Widens a run until it cuts through no section of the same lock, so that it can swallow them. */
  private withWholeSections(run: Run, calls: LockCalls): Run {
    const isInside = (statement: Statement): boolean => contains(extentOfRun(run), statement);
    const cut = this.existing(calls).find((statements) => statements.some(isInside) && !statements.every(isInside));
    return cut ? this.withWholeSections(runOver([...run, ...cut]), calls) : run;
  }

  private enclose(patch: Patch, run: Run, calls: LockCalls, heldBefore: boolean): void {
    const { source } = this;
    const { world } = this.task.analysis;
    const extent = extentOfRun(run);
    const obstacle = obstacleIn(world, source, extent);
    if (obstacle) refuse(`the lock would be held across ${obstacle}`);
    const { events } = world.bodies.get(source.cfg.symbol)!;
    const isPlain = (statement: Statement): boolean =>
      events.some(
        (event) =>
          event.kind !== "access" && source.statementAt(event) === statement && plainStatement(world, source, event),
      );
    const existing = this.existing(calls);
    for (const statement of new Set(existing.flat().filter((each) => contains(extent, each)))) {
      const isRepeated = lineage(statement).some((each) => isLoop(each) && contains(extent, each));
      if (isRepeated || !isPlain(statement))
        refuse(`the section at ${source.where(statement)} cannot be merged with the new one`);
      patch.instead(source, statement, []);
    }

    const [before, after] = [neighbour(run[0], -1), neighbour(run.at(-1)!, 1)];
    if (
      this.protection.exchanges &&
      before &&
      after &&
      this.isSection(before, after) &&
      isPlain(before) &&
      isPlain(after)
    ) {
      patch.instead(source, before, []);
      patch.instead(source, after, []);
    }
    // A section that ends just before, or starts just after, grows to take the run in.
    const isCall = (statement: Statement | undefined, text: string): statement is Statement =>
      statement !== undefined && callOf(source.file, statement)?.text === text && !patch.changes(statement);
    const joinsBefore = !heldBefore && isCall(before, calls.unlock);
    const joinsAfter = isCall(after, calls.lock);
    if (joinsBefore) patch.instead(source, before, []);
    if (joinsAfter) patch.instead(source, after, []);
    enclose(patch, source, run, calls, { heldBefore: heldBefore || joinsBefore, heldAfter: joinsAfter });
  }

  private isSection(first: Statement, last: Statement): boolean {
    const { source } = this;
    const { world } = this.task.analysis;
    return sectionsOf(world, world.flows.of(source.cfg.symbol)).some(
      ({ acquisition, releases }) =>
        source.statementAt(acquisition) === first && releases.length === 1 && source.statementAt(releases[0]) === last,
    );
  }
}
