/** Guards a member with a lock in the same object: one that the record has already, or a new member. */
import { uniqueBy } from "../../../shared/src/collections";
import { type Hold, leaf, replaced, type Term } from "../analysis";
import type { Field } from "../frontend/types";
import { familyOfType, type LockFamily } from "../model/dialects";
import { soundsLikeLock } from "../model/names";
import { sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { addressOf, callsOnAddress, callsOnHolder, familyOfHold, membersOf } from "./lock-calls";
import { guard } from "./races/guard";
import type { Lifetimes } from "./races/lifetimes";
import { guardOfWrites, holderOf, type Racer, racersOf, requireLockable } from "./races/racers";
import { spellRelation, spellSibling } from "./races/relations";
import { Irrelevant, refuse } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource } from "./text/function-source";
import { include } from "./text/includes";
import { addMember } from "./text/members";
import { Patch } from "./text/patch";
import { numbered } from "./text/sources";
import { ifHeader, lockName } from "./text/spelling";

/** A lock of the record's. */
interface OwnLock {
  /** The member that it is, or lies in. */
  name: string;
  /** The way to it from any object of the type. */
  relation: Term;
  family: LockFamily | undefined;
}

const MOST_LOCKS = 2;

export function ownLock(task: Task): Attempt[] {
  const racers = racersOf(task);
  const record = holderOf(racers);
  if (guardOfWrites(task, racers)) throw new Irrelevant("another lock guards most of its writes");
  const isHeld = ({ name }: OwnLock): boolean =>
    racers.some(({ accesses }) => accesses.some(({ held }) => held.some((hold) => isOf(hold, record!, name))));
  // One that some access holds has been tried as the existing lock.
  const locks = record === undefined ? [] : locksOf(task, record).filter((lock) => !isHeld(lock));
  if (locks.length === 0) throw new Irrelevant("the object has no other lock of its own");
  return locks.slice(0, MOST_LOCKS).map((lock) => () => guardWithOwn(task, racers, record!, lock));
}

function isOf({ names }: Hold, record: string, name: string): boolean {
  return membersOf(names[0]).some(({ field }) => field.record === record && field.name === name);
}

/** A lock in any other kind of member is there for that member's data. */
function isWrapperOfLock({ sources }: Task, { name, type }: Field): boolean {
  const names = [name, ...(type.aliases ?? [])];
  if (type.kind !== "record") return names.some(soundsLikeLock);
  const hasNoData = sources.program.records.get(type.name)?.fields.length === 1;
  return hasNoData || [...names, type.name].some(soundsLikeLock);
}

/** Those that the program takes somewhere, and then those that it only sets up. */
function locksOf(task: Task, record: string): OwnLock[] {
  const { summaries } = task.analysis;
  const own = (lock: Term, family: LockFamily | undefined): OwnLock[] => {
    const members = membersOf(lock);
    const member = members.find(({ field }) => field.record === record);
    // Behind a further pointer lies another object's lock.
    const isInside = member && lock.depth - member.depth <= members.indexOf(member) + Number(lock.kind === "load");
    if (!isInside || (member !== members[0] && !isWrapperOfLock(task, member.field))) return [];
    return [{ name: member.field.name, relation: replaced(lock, member.base, leaf("hidden", "the object")), family }];
  };
  const bodies = [...summaries.bodies.values()];
  const taken = bodies
    .flatMap(({ symbol }) => sectionsIn(summaries, symbol))
    .flatMap(({ hold }) => own(hold.names[0], familyOfHold(summaries, hold)));
  const idle = bodies
    .flatMap(({ events }) => events)
    .flatMap((event) => {
      const lock = event.kind === "operation" && event.operation.kind === "init-lock" ? event.object : undefined;
      return lock?.kind === "field" ? own(lock, familyOfType(lock.field.type)) : [];
    });
  return uniqueBy([...taken, ...idle], ({ name }) => name);
}

function unnamed({ cfg }: FunctionSource, record: string): never {
  return refuse(`${cfg.name} has no name for the ${record} that the data lies in`);
}

function guardWithOwn(task: Task, racers: Racer[], record: string, { name, relation, family }: OwnLock): Draft {
  requireLockable(racers, family);
  const is = (hold: Hold): boolean => isOf(hold, record, name);
  const callsFor = (source: FunctionSource, racer?: Racer): LockCalls => {
    const place = (racer && spellRelation(racer, relation)) ?? unnamed(source, record);
    return (
      callsOnHolder(task, source, relation, (member) => spellRelation(racer!, member)) ??
      callsOnAddress(task, source, family, addressOf(place))
    );
  };
  const patch = new Patch();
  guard(task, patch, racers, { is, isHeldAt: () => false, callsFor });
  return patch.finish(`Guard ${task.defect.subject} with the object's own ${name}`);
}

/** The lock is set up where an object is allocated, and destroyed where one is freed. */
export function addMemberLock(task: Task, racers: Racer[], lifetimes: Lifetimes, family: LockFamily): Draft {
  const { sources, defect } = task;
  const { record } = lifetimes;
  const { type, header, init, destroy, isHandle } = family;
  const taken = sources.program.records.get(record)!.fields.map((field) => field.name);
  const wanted = locksOf(task, record).length > 0 ? lockName(/\w*$/.exec(defect.subject)![0]) : "lock";
  const name = numbered(wanted, (each) => taken.includes(each));

  const patch = new Patch();
  for (const { source, statement, pointer } of lifetimes.beginnings())
    patch.after(source, statement, [`${init!(`${pointer}->${name}`)};`]);
  const callsFor = (source: FunctionSource, racer?: Racer): LockCalls => {
    const place = (racer && spellSibling(racer, { record, name })) ?? unnamed(source, record);
    return callsOnAddress(task, source, family, isHandle ? place : `&${place}`);
  };
  guard(task, patch, racers, { is: () => false, isHeldAt: () => false, callsFor });
  for (const { source, statement, pointer, mayBeNull } of destroy ? lifetimes.ends() : []) {
    const line = `${destroy!(`${pointer}->${name}`)};`;
    patch.before(source, statement, mayBeNull ? [ifHeader(source.file, pointer), `\t${line}`] : [line]);
  }
  const { file, offset } = addMember(patch, sources, record, `${type}${type.endsWith("*") ? "" : " "}${name};`);
  if (header) include(patch, sources, file, header, offset);
  return patch.finish(`Guard ${defect.subject} with a new member of ${record}, ${name}`);
}
