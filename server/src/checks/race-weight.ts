/** How plainly a race is an oversight, as against something that the program means or orders in a way that is not seen. */
import type { Impact } from "../../../shared/src/findings";
import { unique } from "../../../shared/src/collections";
import {
  type Access,
  addressesIn,
  type InferredGuard,
  isAssumed,
  keepsGuard,
  lockOf,
  type Pair,
  positionsOf,
  type Race,
  type Summaries,
} from "../analysis";

/** On the scale of `HARMS` in `workspace/ranking.ts`. */
const POINTS = {
  /** Times the share of the accesses that hold the guard. */
  keptGuard: 1.5,
  loneLapse: 2,
  unguardedWrite: 2,
  nearMiss: 1,
  atomicOrCount: 3,
  lateStore: 2,
  overwrite: 1.5,
  seenThread: 1,
  sameObject: 1,
  shortPaths: 1,
  widespread: -1,
};
/** The functions on the two call paths together. */
const SHORT_PATHS = 5;
/** With this many guarded accesses, a single bare one stands out. */
const FIRM_GUARD = 4;
/** More bare places than this are a habit, and not a slip. */
const FEW_PLACES = 8;

export function weightOfRace(summaries: Summaries, { pairs, guard }: Race, impact: Impact): number {
  const accesses = unique(pairs.flatMap(([a, b]) => [a, b]));
  const bare = accesses.filter((access) =>
    guard ? !keepsGuard(access, guard) : !access.held.some(({ sure }) => sure),
  );
  const some = (test: (pair: Pair) => boolean): boolean => pairs.some(test);
  const breaksGuard = guard !== undefined && some(([, , evidence]) => evidence?.intent === "guard");
  const isGiven = !breaksGuard && some(([, , evidence]) => evidence?.sameness === "given");
  const overwrites = some(([a, b]) => a.event.write && b.event.write) || testsThenSets(bare);
  const signs: Record<keyof typeof POINTS, number | boolean> = {
    keptGuard: breaksGuard && guard.guarded / guard.total,
    loneLapse: breaksGuard && guard.guarded >= FIRM_GUARD && guard.total - guard.guarded <= 1,
    unguardedWrite: breaksGuard && bare.some(({ event }) => event.write),
    nearMiss: guard !== undefined && bare.some((access) => takesElsewhere(summaries, access, guard)),
    atomicOrCount: some(([, , evidence]) => evidence?.intent === "atomic" || evidence?.intent === "count"),
    lateStore: isGiven || accesses.some(followsStart),
    overwrite: impact === "stale-value" && overwrites,
    seenThread: some(([a, b]) => !isAssumed(a.thread) || !isAssumed(b.thread)),
    sameObject: some(([, , evidence]) => evidence?.sameness === "same"),
    shortPaths: some(([a, b]) => positionsOf(a).length + positionsOf(b).length <= SHORT_PATHS),
    widespread: unique(bare.map(({ event }) => event)).length > FEW_PLACES,
  };
  const names = Object.keys(POINTS) as (keyof typeof POINTS)[];
  return names.reduce((sum, name) => sum + POINTS[name] * Number(signs[name]), 0);
}

/** Its function takes the guard too, but not around this access. */
function takesElsewhere(summaries: Summaries, { ref: { frame } }: Access, { guard }: InferredGuard): boolean {
  return frame.operations.some(
    ({ operation, object }) =>
      operation.kind === "acquire" && lockOf(summaries, frame.close(object)).family === guard.lock.family,
  );
}

/** A write by a function that has just started a thread. */
function followsStart({ event, ref }: Access): boolean {
  return event.write && ref.frame.body.events.some(({ kind, first }) => kind === "spawn" && first < event.first);
}

/** One function branches on the data and then writes it, as set-up by the first caller does. */
function testsThenSets(bare: Access[]): boolean {
  const writes = bare.filter(({ event }) => event.write);
  return bare.some(({ event, ref: { frame } }) => {
    const isSetLater = writes.some((write) => write.ref.frame === frame && write.event.first > event.first);
    const { exit } = frame.body.blocks[event.block];
    return !event.write && isSetLater && exit.kind === "branch" && addressesIn(exit.condition).includes(event.address);
  });
}
