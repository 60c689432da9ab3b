/** Which lock a term names, as far as that can be told. */
import { syncKindOf } from "../../model/lock-types";
import { obtain } from "../../../../shared/src/collections";
import { nameAt, nameOfCell, nameOfMember } from "./terms";
import type { Address } from "../pointers/memory";
import { mayBeOneOwner, type Owner } from "../pointers/owners";
import { fieldKey } from "../pointers/solver";
import { baseOf, lastField, mentions, type Term, UNKNOWN, variableIndices } from "../terms";
import type { Summaries } from "../summaries/summaries";

export interface Lock {
  /** Shared by the locks of one array, and by one member of one owner in all blocks of the heap. */
  family: string;
  /** Set if the term names the same lock in every thread. Two such locks are the same if these are equal. */
  single?: string;
  /** The family's name. */
  name: string;
  /** The variable or block that it lies in, where there is just one. */
  address?: Address;
  /** What owns the generic record that it lies in or hangs on. */
  owner?: Owner;
  /** The record that it belongs to. */
  record?: string;
  /** The record that has that one to itself. */
  holder?: string;
  /** No lock of another such family can be this one. */
  isDistinct?: boolean;
  /** The member that it lies in, whatever owns that. */
  member?: string;
  /** It is a local of whichever thread uses it. */
  own?: boolean;
  /** Nothing at all is known of it, so it may be any lock. */
  lost?: boolean;
  /** Every lock that it may be; empty if that is not known. */
  candidates?: readonly Address[];
  /** Equal for locks that are alike in all of this. */
  key?: string;
}

const known = new WeakMap<Summaries, Map<Term, Lock>>();

export function lockOf(summaries: Summaries, term: Term): Lock {
  const lock = known.get(summaries)?.get(term);
  if (lock) return lock;
  return obtain(
    obtain(known, summaries, () => new Map()),
    term,
    () => {
      const found = identify(summaries, term);
      const { addresses: candidates, vague } = summaries.pointers.targets(term);
      const base = baseOf(term);
      const [own, lost] = [base.kind === "local", vague && found.member === undefined && !base.ground];
      const key = `${found.family} ${found.single} ${own} ${lost} ${candidates.map(({ id }) => id).join()}`;
      // All have every property, in one order, which lets the JavaScript engine treat them alike.
      const { family, single, name, address, owner, record, holder, isDistinct, member } = found;
      return { family, single, name, address, owner, record, holder, isDistinct, member, own, lost, candidates, key };
    },
  );
}

export function lockAt(summaries: Summaries, address: Address): Lock {
  const { object, offset, slide } = address;
  const family = `${object.term.id}+${offset}`;
  const single = summaries.graph.isSingle(object) && !Number.isNaN(slide) ? `${family}+${slide}` : undefined;
  let inLock = false;
  const name = nameOfCell(summaries, object, offset, ({ type, record }) => {
    const keep = !inLock && !(syncKindOf(type) && summaries.owners.wrapsOneLock(record));
    inLock ||= syncKindOf(type) !== undefined;
    return keep;
  });
  return { family, single, name, address };
}

function identify(summaries: Summaries, term: Term): Lock {
  const { addresses } = summaries.pointers.targets(term);
  const only = addresses.length === 1 ? lockAt(summaries, addresses[0]) : undefined;
  const byPath = familyOf(summaries, term);
  if (only && addresses[0].object.kind !== "heap") return { ...byPath, ...only, isDistinct: true };
  // A pointer in a global is taken to stay as it is while the lock that it leads to is in use.
  const fixed = term.ground && variableIndices(term).length === 0 && !mentions(term, isThreadLocal(summaries));
  const isOnHeap = addresses.every(({ object }) => object.kind === "heap");
  const single = only?.single ?? (fixed && isOnHeap ? `=${term.id}` : undefined);
  if (byPath) return { ...byPath, address: only?.address, single };
  const base = baseOf(term);
  if (only) {
    // The allocator that made it says nothing of a lock.
    const isNamed = base.ground || (only.name.endsWith("()") && base !== UNKNOWN);
    return { ...only, single, name: isNamed ? nameOfPointee(summaries, base) : only.name.replace(/^\*/, "") };
  }
  return { family: `*${base.id}`, name: base === UNKNOWN ? "a lock" : nameOfPointee(summaries, base), single };
}

/** A lock is named by the member that it lies in or hangs on, and by what owns that if it is generic. */
function familyOf(summaries: Summaries, term: Term): Lock | undefined {
  const { owners } = summaries;
  const base = baseOf(term);
  const isPointer = !lastField(term) && base.kind === "load";
  const place = isPointer ? base.base : term;
  const field = lastField(place);
  if (!field) return undefined;
  const member = `${isPointer ? "*" : ""}${fieldKey(place)}`;
  const isOwned = !isPointer || owners.isOwning(place);
  const owner = owners.ofPlace(place);
  if (!owner) {
    const isDistinct = isOwned && !owners.isGeneric(field.record);
    const holder =
      !isPointer && base.kind === "load" && owners.isOwning(base.base) ? lastField(base.base)?.record : undefined;
    return {
      family: member,
      member,
      name: nameOfMember(summaries, place, field),
      record: field.record,
      holder,
      isDistinct,
    };
  }
  const name = owners.wrapsOneLock(field.record) ? owner.name : `${owner.name}.${field.name}`;
  const isDistinct = isOwned && owner.isHolder && !owner.isPartial;
  return { family: `${owner.key}:${member}`, member, name, owner, record: owner.record, isDistinct };
}

function nameOfPointee(summaries: Summaries, pointer: Term): string {
  return nameAt(summaries, pointer).replace(/^\*/, "");
}

function isThreadLocal(summaries: Summaries): (term: Term) => boolean {
  return (term) =>
    (term.kind === "global" || term.kind === "hidden") && Boolean(summaries.pointers.objectOf(term)?.threadLocal);
}

/** The lock as the source spells it here, where that says more than its family's name. */
export function spell(summaries: Summaries, term: Term): string {
  const lock = lockOf(summaries, term);
  const isPlain = lock.address && lock.address.object.kind !== "heap" && lock.address.slide === 0;
  let whole = term;
  while (whole.kind === "field" && summaries.owners.wrapsOneLock(whole.field.record)) whole = whole.base;
  const spelled = whole === term ? nameAt(summaries, term) : nameOfPointee(summaries, whole);
  return isPlain || spelled.startsWith("*") || spelled.startsWith("…") ? lock.name : spelled;
}

/** Whether two locks are of one family, as far as their owners are known. */
export function isOfFamily(a: Lock, b: Lock): boolean {
  if (a.family === b.family) return true;
  return a.member !== undefined && a.member === b.member && (!a.owner || !b.owner || mayBeOneOwner(a.owner, b.owner));
}
