/**
 * Puts a race's bare accesses under a lock. Where a function is also called with the lock held, its other callers take
 * the lock instead.
 */
import { groupBy, uniqueBy } from "../../../../shared/src/collections";
import type { Context, Hold } from "../../analysis";
import { eventsIn, eventsOf, reachedBy } from "../events";
import type { Task } from "../fix";
import { refuse } from "../refusal";
import { does } from "../sites";
import type { Patch } from "../text/patch";
import { extentOfRun } from "../text/statements";
import { type Planned, Planner, type Target } from "./planner";
import type { Protection, Racer } from "./racers";
import { useAt, useOf } from "./uses";

const MOST_CALLERS_UP = 3;

export function guard(task: Task, patch: Patch, racers: Racer[], protection: Protection): void {
  const bare = racers.filter(
    ({ accesses }) => accesses.length === 0 || !accesses.every((each) => protection.isHeldAt(each)),
  );
  if (bare.length === 0) refuse("every access holds that lock already");
  for (const racer of bare) requireReady(task, racer, protection);
  /** The accesses for which the callers take the lock. */
  const lifted = new Set(bare.filter(({ accesses }) => accesses.some(({ held }) => held.some(protection.is))));
  const plan = (): Planned[] => {
    const targets = bare.flatMap((racer) =>
      lifted.has(racer) ? callersOf(task, racer, protection) : [{ ...useOf(racer), source: racer.source, racer }],
    );
    return [...groupBy(targets, ({ source }) => source)].flatMap(([source, own]) =>
      new Planner(task, source, racers, protection).sections(own),
    );
  };
  // A section that calls a function with a bare access would take the lock twice.
  const { summaries } = task.analysis;
  const called = plan().flatMap(({ source, targets, run }) => {
    const extent = run ? extentOfRun(run) : (targets[0].statement.condition ?? targets[0]);
    return eventsIn(summaries, source, extent).flatMap((event) => [...reachedBy(summaries, event)]);
  });
  for (const racer of bare) if (called.includes(racer.site.point.owner)) lifted.add(racer);
  for (const section of plan()) section.write(patch);
}

/** The function that sets the lock up cannot take it before that. */
function requireReady({ analysis: { summaries } }: Task, racer: Racer, protection: Protection): void {
  const { source, site } = racer;
  const inits = eventsOf(summaries, source).filter(
    (event) => does(event, "init-lock") && event.first > site.point.last,
  );
  if (inits.length === 0) return;
  const lock = /\((.*?)[,)]/.exec(protection.callsFor(source, racer).lock)?.[1].replace("&", "");
  const init = inits.find((event) => lock && source.file.spelling(source.statementAt(event)).includes(lock));
  if (init) refuse(`the lock is only set up later, at ${source.whereIs(init)}`);
}

/** The calls that lead to an access without the lock, in the nearest functions that never hold it there. */
function callersOf({ analysis, sources }: Task, racer: Racer, protection: Protection): Target[] {
  const holds = (held: readonly Hold[]): boolean => held.some(protection.is);
  const calls = analysis.walk.frames.flatMap(({ contexts }) =>
    contexts.flatMap((context) => context.calls.map((call) => ({ context, call }))),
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
