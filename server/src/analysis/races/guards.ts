/**
 * Whether the locks held at two accesses keep them apart. Two holds are of one lock if both name the same single
 * lock, or if both locks are found from the data in the same way, as `p->lock` is from `p->count` and `locks[i]` from
 * `buckets[i]`. Locks that merely may be the same get the benefit of the doubt, unless the source shows otherwise.
 */
import { sourcesOf } from "../body/body";
import { obtain, sameItems } from "../../../../shared/src/collections";
import { changesEachTurn, type Given } from "../contexts/arguments";
import type { Hold } from "../flow/state";
import { mayCoincide } from "../pointers/memory";
import * as terms from "../terms";
import { type Term, UNKNOWN } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { isOfFamily, type Lock, lockOf } from "../names/locks";
import { Annex } from "../annex";

export interface Guard {
  hold: Hold;
  lock: Lock;
  /** Each way to get from the data to the lock, as a term with a hole. */
  relations: Term[];
  /** It is of the kind that would guard the data, and belongs to another object or element. */
  misplaced: boolean;
  /**
   * Each thread holds another one: a local, or for data at a fixed place one in the object that it was given. That is
   * asked anew each time, since guards outlast edits of the function that gives.
   */
  isOwn(): boolean;
  /** Equal for guards that act alike. */
  key: string;
}

export interface Exclusion {
  guard: Guard;
  /** Both hold it on every path. */
  sure: boolean;
}

const POINTER_HOLE = terms.leaf("hidden", "the object");
const INDEX_HOLE = terms.leaf("hidden", "the index");

interface Tie extends Pick<Guard, "relations" | "misplaced"> {
  /** The thread's argument, if the lock lies in that and the data at a fixed place. */
  holder?: Given;
}

interface KnownGuard {
  tie: Tie;
  guard: Guard;
}

/** A hold is tied to the data of its section in only a few ways. */
const guardsByHold = new Annex<Hold, KnownGuard[]>();

/** `address` is that of the data. Where it is `exact`, two terms that differ are two objects. */
export function guardsOf(summaries: Summaries, held: readonly Hold[], address: Term, exact: boolean): Guard[] {
  return held.map((hold) => {
    const mayRelate = !hold.unnamed && (exact || hold.names.some(({ kind }) => kind !== "global"));
    const relations = mayRelate ? hold.names.flatMap((name) => relationsOf(name, address)) : [];
    const misplaced =
      mayRelate &&
      relations.length === 0 &&
      !hasTwin(summaries, hold, held) &&
      isMisplaced(summaries, hold, address, exact);
    const holder = mayRelate ? argumentHolding(hold, address) : undefined;
    const known = guardsByHold.get(hold) ?? obtain(guardsByHold, hold, () => []);
    const isAlike = ({ tie }: KnownGuard): boolean =>
      tie.misplaced === misplaced && tie.holder === holder && sameItems(tie.relations, relations);
    let found = known.find(isAlike);
    if (!found) {
      const tie = { relations, misplaced, holder };
      known.push((found = { tie, guard: guardOf(summaries, hold, tie) }));
    }
    return found.guard;
  });
}

function argumentHolding({ names: [lock] }: Hold, address: Term): Given | undefined {
  const holder = terms.baseOf(lock);
  if (holder.kind !== "given") return undefined;
  return terms.baseOf(address).kind === "global" && terms.variableIndices(address).length === 0 ? holder : undefined;
}

/** Two locks of one kind are held, chosen from two objects in some order, so either may be the data's. */
function hasTwin(summaries: Summaries, hold: Hold, held: readonly Hold[]): boolean {
  const { single, family } = lockOf(summaries, hold.names[0]);
  return !single && held.some((other) => other !== hold && lockOf(summaries, other.names[0]).family === family);
}

function guardOf(summaries: Summaries, hold: Hold, { relations, misplaced, holder }: Tie): Guard {
  const locks = hold.names.map((name) => lockOf(summaries, name));
  const lock = locks.find((each) => each.single) ?? locks[0];
  const isOwn = (): boolean => Boolean(lock.own) || (holder !== undefined && changesEachTurn(summaries, holder));
  const key = `${lock.key} ${terms.idsOf(relations)} ${hold.mode} ${hold.sure} ${hold.style} ${misplaced} ${holder?.id}`;
  return { hold, lock, relations, misplaced, isOwn, key };
}

/** The lock lies in the same object as the data. */
export function isSibling({ relations }: Guard): boolean {
  return relations.some((relation) => terms.baseOf(relation) === POINTER_HOLE);
}

/** The lock lies in the same object as the data, or in an array that is indexed like it. */
export function isBeside(guard: Guard): boolean {
  return isSibling(guard) || guard.relations.some(isIndexedAlike);
}

function isIndexedAlike(relation: Term): boolean {
  return terms.variableIndices(relation).some((index) => terms.contains(index, INDEX_HOLE));
}

function relationsOf(lock: Term, address: Term): Term[] {
  const relations: Term[] = [];
  let [isArray, isHolder] = [false, false];
  const relate = (part: Term, hole: Term): void => {
    if (part === UNKNOWN || !terms.contains(lock, part)) return;
    const shape = terms.replaced(lock, part, hole);
    // What holds the pointer to the data may hold pointers to other objects too, with locks of their own.
    const isElsewhere = isHolder && hole === POINTER_HOLE && terms.baseOf(shape) !== hole;
    if (shape.ground && !isElsewhere) relations.push(shape);
  };
  for (let term = address; ; term = term.base) {
    // The start of an array says nothing about which of its elements a lock belongs to.
    if (!isArray) relate(term, POINTER_HOLE);
    if (term.kind === "element") relate(term.index, INDEX_HOLE);
    if (!terms.hasBase(term) || term.kind === "given") return relations;
    isArray = term.kind === "element";
    isHolder ||= term.kind === "load";
  }
}

function isMisplaced(summaries: Summaries, hold: Hold, address: Term, exact: boolean): boolean {
  const [lock] = hold.names;
  if (hold.unnamed || terms.contains(lock, UNKNOWN)) return false;
  if (lock.kind === "merge") return exact && isOneOfSeveral(summaries, lock);
  if (terms.contains(address, UNKNOWN)) return false;
  const isInArray =
    lock.kind === "element" || (lock.kind === "global" && summaries.pointers.objectOf(lock)?.type?.kind === "array");
  if (isInArray)
    return exact && terms.rootOf(address).ground && terms.mentions(address, ({ kind }) => kind === "element");
  if (lock.kind === "load" && exact && !terms.lastField(lock.base))
    return lockOf(summaries, lock).candidates!.length > 1 && lock.ground && !lockOf(summaries, lock).single;
  if (lock.kind !== "field") return false;
  for (let term = address; terms.hasBase(term) && term.kind !== "load"; term = term.base) {
    if (term.kind === "field" && term.field.record === lock.field.record)
      return areTwoObjects(summaries, lock.base, term.base, exact);
  }
  return false;
}

function isOneOfSeveral(summaries: Summaries, lock: terms.Leaf): boolean {
  const body = summaries.bodies.get(lock.owner);
  const singles = body ? sourcesOf(body, lock).map((source) => lockOf(summaries, source).single) : [];
  return new Set(singles).size > 1 && !singles.includes(undefined);
}

function areTwoObjects(summaries: Summaries, a: Term, b: Term, exact: boolean): boolean {
  const [one, other] = [a, b].map((term) => summaries.pointers.exactly(term));
  if (one && one === other && summaries.graph.isSingle(one.object)) return false;
  // What a call returns or a pointer holds may well be the other object, found in another way.
  const isFound = ({ kind }: Term): boolean => kind === "result" || kind === "merge";
  if ((one === other && [a, b].some(isFound)) || leadsBackTo(a, b) || leadsBackTo(b, a)) return false;
  return exact || (a.kind === "parameter" && b.kind === "parameter" && a.owner === b.owner);
}

/** It is found from the object through a record of another type, which mostly points back to its owner. */
function leadsBackTo(pointer: Term, object: Term): boolean {
  const holder = pointer.kind === "load" ? terms.baseOf(pointer.base) : undefined;
  if (pointer.kind !== "load" || holder?.kind !== "load" || terms.baseOf(holder.base) !== object) return false;
  return terms.lastField(pointer.base)?.record !== terms.lastField(holder.base)?.record;
}

function isSameLock(a: Guard, b: Guard): boolean {
  if (a.lock.single && a.lock.single === b.lock.single) return true;
  if (a.isOwn() && b.isOwn()) return false;
  for (const relation of a.relations) if (b.relations.includes(relation)) return true;
  if (a.misplaced || b.misplaced) return false;
  if (a.lock.single && b.lock.single && a.lock.address && b.lock.address && a.lock.address !== b.lock.address)
    return false;
  if (goesByIndex(a) && goesByIndex(b)) return false;
  return isOfFamily(a.lock, b.lock) || a.lock.lost === true || b.lock.lost === true || mayBeOneLock(a.lock, b.lock);
}

function goesByIndex({ relations }: Guard): boolean {
  return relations.length > 0 && relations.some((relation) => terms.contains(relation, INDEX_HOLE));
}

/** For locks of two families. */
function mayBeOneLock(a: Lock, b: Lock): boolean {
  const [ours, theirs] = [a.candidates!, b.candidates!];
  const meet = ours.some((address) => theirs.some((other) => mayCoincide(address, other)));
  if (ours.length > 0 && theirs.length > 0 && !meet) return false;
  if (a.isDistinct && b.isDistinct) return meet && Boolean(a.single ?? b.single);
  return isBorrowed(a) || isBorrowed(b) || meet;
}

/** It is found through a pointer that may as well lead to a lock with another name. */
function isBorrowed({ isDistinct, member }: Lock): boolean {
  return !isDistinct && (member === undefined || member.startsWith("*"));
}

/** A lock that both hold, at least one of them exclusively. */
export function exclusionOf(a: readonly Guard[], b: readonly Guard[]): Exclusion | undefined {
  let found: Exclusion | undefined;
  for (const one of a) {
    for (const other of b) {
      // Where paths with different holds have met, the mode is as doubtful as the hold.
      const sure = one.hold.sure && other.hold.sure;
      if ((sure && one.hold.mode === "shared" && other.hold.mode === "shared") || !isSameLock(one, other)) continue;
      found = { guard: one, sure };
      if (found.sure) return found;
    }
  }
  return found;
}
