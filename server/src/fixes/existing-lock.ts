/** Guards a race's bare accesses with the lock that its other accesses hold. */
import { compareText, groupBy, unique, uniqueBy } from "../../../shared/src/collections";
import {
  type Access,
  accessesOf,
  baseOf,
  type Guard,
  isOfFamily,
  lockOf,
  mentions,
  nameAt,
  type Summaries,
  takingOf,
  type Term,
} from "../analysis";
import { nameOf } from "../frontend/program";
import { isCriticalSection, type LockFamily } from "../model/dialects";
import { dialectIn } from "./dialect";
import { sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import {
  addressOf,
  callsOfFamily,
  callsOnAddress,
  callsOnHolder,
  callsOnLock,
  familyOfHold,
  membersOf,
} from "./lock-calls";
import { guard } from "./races/guard";
import {
  guardsOfOtherWrites,
  interruptOf,
  isOfRole,
  type Protection,
  type Racer,
  racersOf,
  requireLockable,
} from "./races/racers";
import { onlyPointerTo, spellFrom, spellRelation } from "./races/relations";
import { Irrelevant, refuse, unlessRefused } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";
import { stemsOf } from "./text/spelling";

/** An access that holds the lock. */
interface Example {
  access: Access;
  guard: Guard;
}

/** The lock to guard with. */
interface Choice {
  examples: Example[];
  /** Set where it is the same lock at all of them. */
  single: string | undefined;
  family: LockFamily | undefined;
}

const MOST_LOCKS = 3;
/** The distance of a lock that is not found from the data. */
const FAR = 100;

export function existingLock(task: Task): Attempt[] {
  const racers = racersOf(task);
  const examples = examplesFor(task.analysis.summaries, racers);
  if (examples.length === 0) throw new Irrelevant("no other access holds a lock");
  const locks = byLock(examples, task.defect.subject);
  // A lock that far fewer accesses hold is there for something else.
  return locks
    .filter((same) => 2 * places(same) >= places(locks[0]))
    .slice(0, MOST_LOCKS)
    .flatMap((same) => [true, false].map((exchanges) => () => guardWith(task, racers, same, exchanges)));
}

function examplesFor(summaries: Summaries, racers: Racer[]): Example[] {
  const examplesOf = (access: Access): Example[] =>
    access.guards
      .filter(({ hold, misplaced }) => hold.style === "lock" && !misplaced && !isOfRole(hold))
      .map((each) => ({ access, guard: each }));
  const own = racers.flatMap(({ accesses }) => accesses);
  // The other accesses of a field show its lock too, even where they take no part in the race.
  const others = unique(own.map(({ ref }) => ref.location))
    .flatMap(({ refs }) => [...refs.values()].flat())
    .flatMap((ref) => accessesOf(summaries, ref));
  return [...own.flatMap(examplesOf), ...others.flatMap(examplesOf).filter(isRelated)];
}

function places(examples: Example[]): number {
  return unique(examples.map(({ access }) => access.event)).length;
}

/** Its lock is found from the data. */
function isRelated(example: Example): boolean {
  return example.guard.relations.length > 0;
}

/**
 * First the lock that guards most places; of two such, the one named after the data, then the one closest to it, then
 * the one that is taken last, which the finding names too.
 */
function byLock(examples: Example[], subject: string): Example[][] {
  const nameIn = (same: Example[]): string => same[0].guard.lock.name;
  const isNamesake = (same: Example[]): boolean =>
    stemsOf(nameIn(same)).some((stem) => stem === stemsOf(subject).at(-1));
  const distance = (same: Example[]): number =>
    Math.min(FAR, ...unique(same.flatMap((each) => each.guard.relations)).map(({ depth }) => depth));
  const innermost = (same: Example[]): number =>
    places(same.filter((each) => each.guard === each.access.guards.at(-1)));
  return [...groupBy(examples, (each) => each.guard.lock.family).values()].sort(
    (a, b) =>
      places(b) - places(a) ||
      Number(isNamesake(b)) - Number(isNamesake(a)) ||
      distance(a) - distance(b) ||
      innermost(b) - innermost(a) ||
      compareText(nameIn(a), nameIn(b)),
  );
}

function guardWith(task: Task, racers: Racer[], examples: Example[], exchanges: boolean): Draft {
  const { summaries } = task.analysis;
  const related = examples.filter(isRelated);
  const { lock } = (related[0] ?? examples[0]).guard;
  const usual = guardsOfOtherWrites(task, racers);
  if (usual.length > 0 && !usual.some((each) => each.family === lock.family || isOfFamily(each, lock)))
    refuse(`its other writes hold ${usual[0].name}, and not ${lock.name}`);
  const relations = new Set(related.flatMap((each) => each.guard.relations));
  const singles = unique(examples.map((each) => each.guard.lock.single));
  const single = singles.length === 1 ? singles[0] : undefined;
  const isThisLock = (each: Guard): boolean =>
    (single !== undefined && each.lock.single === single) || each.relations.some((relation) => relations.has(relation));
  const protects = ({ hold }: Guard, write: boolean): boolean => hold.sure && (hold.mode === "exclusive" || !write);
  const isOnlyGlobal = single !== undefined && related.length === 0;
  const family = isCriticalSection(lock.name) ? dialectIn(task.sources).criticalSection : familyIn(task, examples);
  const choice = { examples, single, family };
  const protection: Protection = {
    exchanges,
    is: (hold) => single !== undefined && hold.names.some((name) => lockOf(summaries, name).single === single),
    isHeldAt: (access) =>
      (isCriticalSection(lock.name) && Boolean(interruptOf(access))) ||
      access.guards.some((each) => isThisLock(each) && protects(each, access.event.write)),
    callsFor: (source, racer) => {
      const beside = racer && !isOnlyGlobal ? callsBeside(task, racer, choice) : undefined;
      const global = (): LockCalls => callsOnGlobal(task, source, choice);
      return beside ?? unlessRefused(global) ?? (racer && callsInScope(task, racer, choice)) ?? global();
    },
  };
  requireLockable(racers, family);
  const patch = new Patch();
  guard(task, patch, racers, protection);
  return patch.finish(`Guard ${task.defect.subject} with ${lock.name}`);
}

/** Of the ways in which the examples take their lock, one that masks interrupts is right everywhere. */
function familyIn({ analysis: { summaries } }: Task, examples: Example[]): LockFamily | undefined {
  const families = uniqueBy(examples, ({ access }) => access.event).flatMap(({ access, guard: { hold } }) => {
    const taking = takingOf(summaries, access.context, hold);
    const sections = taking ? sectionsIn(summaries, taking.point.owner) : [];
    const section = sections.find(({ acquisition }) => acquisition.first === taking!.point.first);
    return (section && familyOfHold(summaries, section.hold)) ?? [];
  });
  return families.find(({ masksInterrupts }) => masksInterrupts) ?? families.at(0);
}

function callsOnGlobal(task: Task, user: FunctionSource, { examples, single, family }: Choice): LockCalls {
  const { summaries } = task.analysis;
  const { hold, lock } = examples[0].guard;
  const known = single === undefined ? undefined : callsOnLock(task, user, single);
  if (known) return known;
  if (isCriticalSection(lock.name) && family) return callsOfFamily(user, family, "");
  const term = hold.names.find((name) => name.ground);
  const isHidden = (part: Term): boolean => {
    if (part.kind !== "global") return false;
    const home = part.owner.split("@").slice(1).join("@");
    const isElsewhere =
      home !== "" && home !== user.cfg.symbol && !task.sources.readersOf(user.file.path).includes(home);
    return isElsewhere || !task.sources.canSee(user, nameOf(part.owner));
  };
  if (!term || single === undefined || mentions(term, isHidden))
    refuse(`${user.cfg.name} has no name for ${lock.name}`);
  return callsOnAddress(task, user, family, addressOf(nameAt(summaries, term)));
}

/** The calls for a lock that is found from the data, as `p->lock` is from `p->count`. */
function callsBeside(task: Task, racer: Racer, { examples, single, family }: Choice): LockCalls | undefined {
  const { source } = racer;
  const isGlobal = racer.events.every(({ address }) => baseOf(address).kind === "global");
  const known = single !== undefined && isGlobal ? callsOnLock(task, source, single) : undefined;
  if (known) return known;
  for (const relation of unique(examples.flatMap((example) => example.guard.relations))) {
    const place = spellRelation(racer, relation);
    if (place === undefined) continue;
    return (
      callsOnHolder(task, source, relation, (member) => spellRelation(racer, member)) ??
      callsOnAddress(task, source, family, addressOf(place))
    );
  }
  return undefined;
}

/** The calls for a lock in an object that the access does not go through, but that the function has one pointer to. */
function callsInScope(task: Task, racer: Racer, { examples, family }: Choice): LockCalls | undefined {
  const { source } = racer;
  for (const lock of unique(examples.map(({ guard: { hold } }) => hold.names[0]))) {
    for (const member of membersOf(lock)) {
      const pointer = onlyPointerTo(task, racer, member.field.record);
      const spell = (term: Term): string | undefined => spellFrom(pointer!, member, term);
      const place = pointer && spell(lock);
      if (place)
        return callsOnHolder(task, source, lock, spell) ?? callsOnAddress(task, source, family, addressOf(place));
    }
  }
  return undefined;
}
