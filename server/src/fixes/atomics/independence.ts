/** An atomic is right only while each access stands for itself. These are the ways in which one may not. */
import { groupBy, unique } from "../../../../shared/src/collections";
import { ERROR_NUMBER } from "../../model/dialects";
import type { Task } from "../fix";
import { dependsOn, isTest, type Use } from "../races/dependence";
import type { Racer } from "../races/racers";
import { updatesIn, useOf, writesOf } from "../races/uses";
import { refuse } from "../refusal";
import type { FunctionSource } from "../text/function-source";
import type { Patch } from "../text/patch";
import { neighbour } from "../text/statements";

/** A step by one, and a test of its outcome that reads the place again. */
export interface Countdown {
  source: FunctionSource;
  step: Use;
  test: Use;
}

/** Refuses an update that rests on an earlier read. Gives the tests that have to become one with their step. */
export function requireIndependent({ analysis, defect }: Task, racers: Racer[]): Countdown[] {
  const values = unique(racers.flatMap(({ events }) => events.filter(({ write }) => write).map(({ value }) => value)));
  const isSticky = values.length === 1 && values[0]?.kind === "constant";
  return [...groupBy(racers, (racer) => racer.source)].flatMap(([source, own]) => {
    const updates = updatesIn(analysis.summaries, source, writesOf(racers));
    const uses = own.map((racer) => useOf(racer));
    for (const read of uses.filter((use) => !use.write || !use.blind)) {
      const isBeside = (update: Use): boolean => update.statement === read.statement && update.start !== read.start;
      const restsOnRead = (update: Use): boolean =>
        dependsOn(source, update, read, false) && !(isSticky && notesFailure(source, read, update));
      const update = updates.find((each) => isBeside(each) || restsOnRead(each));
      if (update)
        refuse(
          `the update of ${defect.subject} at ${source.where(update)} rests on a separate read, which an atomic does not keep with it`,
        );
    }
    return uses.filter(({ write, blind }) => write && !blind).flatMap((step) => countdownAt(source, step, uses));
  });
}

/** The flag remembers that a system call is not there. Two threads may as well both find that out. */
function notesFailure({ file }: FunctionSource, read: Use, update: Use): boolean {
  return file.namesIn({ start: read.start, end: update.start }).includes(ERROR_NUMBER);
}

function countdownAt(source: FunctionSource, step: Use, uses: Use[]): Countdown[] {
  const next = neighbour(step.statement, 1);
  const test = uses.find((use) => use.statement === next && next.kind === "if" && isTest(use));
  return test ? [{ source, step, test }] : [];
}

/** Turns `n--; if (n == 0)` into `if (--n == 0)`, so that only one thread sees each value. */
export function fuse(patch: Patch, countdown: Countdown): void {
  const { source, step, test } = countdown;
  const { file } = source;
  const place = file.spelling(step);
  const operator = /^(\+\+|--);$/.exec(file.spelling(step.statement).replace(place, ""))?.[1];
  const opensTest =
    file.spelling({ start: test.statement.condition!.start, end: test.end }).replace(/^!/, "") === place;
  if (!operator || !opensTest) refuseCountdown(countdown);
  patch.instead(source, step.statement, []);
  patch.replace(file, test, operator + file.slice(test));
}

export function refuseCountdown({ source, test }: Countdown): never {
  return refuse(`the test at ${source.where(test)} reads the count again, and two threads could see the same value`);
}
