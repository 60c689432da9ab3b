/** Which lock a term names, as far as that can be told. */
import { syncKindOf } from "../../model/lock-types";
import { obtain } from "../collections";
import { nameAt, nameOfCell, nameOfField } from "../names";
import type { Address } from "../pointers/memory";
import { fieldKey } from "../pointers/solver";
import { baseOf, lastField, mentions, type Term, UNKNOWN, variableIndices } from "../terms";
import type { World } from "../world";

export interface Lock {
  /** Shared by the locks of one array, and by one field in all blocks of the heap. */
  family: string;
  /** Set if the term names the same lock in every thread. Two such locks are the same if these are equal. */
  single?: string;
  /** The family's name. */
  name: string;
  /** The variable or block that it lies in, where there is just one. */
  address?: Address;
  /** It is a local of whichever thread uses it. */
  own?: boolean;
  /** Nothing at all is known of it, so it may be any lock. */
  lost?: boolean;
  /** Every lock that it may be; empty if that is not known. */
  candidates?: readonly Address[];
  /** Equal for locks that are alike in all of this. */
  key?: string;
}

const known = new WeakMap<World, Map<Term, Lock>>();

export function lockOf(world: World, term: Term): Lock {
  const lock = known.get(world)?.get(term);
  if (lock) return lock;
  return obtain(
    obtain(known, world, () => new Map()),
    term,
    () => {
      const found = identify(world, term);
      const { addresses: candidates, vague } = world.pointers.targets(term);
      const base = baseOf(term);
      const [own, lost] = [base.kind === "local", vague && !lastField(term) && !base.ground];
      const key = `${found.family} ${found.single} ${own} ${lost} ${candidates.map(({ id }) => id).join()}`;
      return { ...found, own, lost, candidates, key };
    },
  );
}

export function lockAt(world: World, address: Address): Lock {
  const { object, offset, slide } = address;
  const family = `${object.term.id}+${offset}`;
  const single = world.graph.isSingle(object) && !Number.isNaN(slide) ? `${family}+${slide}` : undefined;
  let inLock = false;
  const name = nameOfCell(world, object, offset, ({ type }) => {
    const keep = !inLock;
    inLock ||= syncKindOf(type) !== undefined;
    return keep;
  });
  return { family, single, name, address };
}

function identify(world: World, term: Term): Lock {
  const { addresses } = world.pointers.targets(term);
  const field = lastField(term);
  const base = baseOf(term);
  // A pointer in a global is taken to stay as it is while the lock that it leads to is in use.
  const fixed = term.ground && variableIndices(term).length === 0 && !mentions(term, isThreadLocal(world));
  if (addresses.length === 1) {
    const lock = lockAt(world, addresses[0]);
    if (addresses[0].object.kind !== "heap") return lock;
    const single = lock.single ?? (fixed ? `=${term.id}` : undefined);
    if (field) return { ...lock, family: fieldKey(term), name: nameOfField(field), single };
    return { ...lock, single, name: base.ground ? nameOfPointee(world, base) : lock.name.replace(/^\*/, "") };
  }
  const single = fixed && !addresses.some(({ object }) => object.kind !== "heap") ? `=${term.id}` : undefined;
  if (field) return { family: fieldKey(term), name: nameOfField(field), single };
  const holder = base.kind === "load" ? lastField(base.base) : undefined;
  if (holder)
    return { family: `*${fieldKey(base.kind === "load" ? base.base : base)}`, name: nameOfField(holder), single };
  return { family: `*${base.id}`, name: base === UNKNOWN ? "a lock" : nameOfPointee(world, base), single };
}

function nameOfPointee(world: World, pointer: Term): string {
  return nameAt(world, pointer).replace(/^\*/, "");
}

function isThreadLocal(world: World): (term: Term) => boolean {
  return (term) =>
    (term.kind === "global" || term.kind === "hidden") && Boolean(world.pointers.objectOf(term)?.threadLocal);
}

/** The lock as the source spells it here, where that says more than its family's name. */
export function spell(world: World, term: Term): string {
  const lock = lockOf(world, term);
  const isPlain = lock.address && lock.address.object.kind !== "heap" && lock.address.slide === 0;
  const spelled = nameAt(world, term);
  return isPlain || spelled.startsWith("*") || spelled.startsWith("…") ? lock.name : spelled;
}
