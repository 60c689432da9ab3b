/** Whether two accesses of one location, by different threads, are of the same piece of memory. */
import { type Guard, isSibling } from "./guards";
import { areApartInUnion, firstCommonCell, type MemoryRef } from "../memory/refs";
import type { Address } from "../pointers/memory";
import { areOwnedApart, type Owner } from "../pointers/owners";
import { fieldKey } from "../pointers/solver";
import { baseOf, mentions, rootOf, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import type { Visit } from "./accesses";

/**
 * `same`: the object can be followed to both threads. `given`: one is of a thread's argument, and the other of
 * what such arguments are taken from. `reachable`: each finds an object of its kind from something
 * that threads share. `alike`: both are of one kind. `untold`: both are of a generic kind, and an owner is not known.
 */
export type Sameness = "same" | "given" | "reachable" | "alike" | "untold";

export type Identity =
  /** `reason` is unset where the pointers just have no target in common. */
  { kind: "distinct"; reason?: string } | { kind: Sameness; cell?: Address; offset: number; owner?: Owner };

/** Whether each thread that is started with this argument gets another value. */
export function varies(summaries: Summaries, argument: Term): boolean {
  return mentions(argument, (part) => {
    if (part.kind === "merge" || part.kind === "unknown") return true;
    if (part.kind !== "result" && part.kind !== "local" && part.kind !== "parameter") return false;
    const { addresses } = summaries.pointers.targets(part);
    return addresses.length !== 1 || !summaries.graph.isSingle(addresses[0].object);
  });
}

/** The pointer is found through the thread's own argument. */
export function isPerThread(summaries: Summaries, { ref }: Visit): boolean {
  return (ref.isPerThread ??= startsAtOwnArgument(summaries, ref));
}

function startsAtOwnArgument(summaries: Summaries, { address, roots }: MemoryRef): boolean {
  const isPicked = (part: Term): boolean => part.kind === "given" && varies(summaries, part);
  return [address, ...roots].some((term) => mentions(baseOf(term), isPicked));
}

function isOwn({ ownership, ref }: Visit): boolean {
  return ownership === "published" || ref.own;
}

export function identityOf(summaries: Summaries, a: Visit, b: Visit): Identity {
  const vague = a.ref.cells.length === 0 || b.ref.cells.length === 0;
  const common = firstCommonCell(a.ref, b.ref);
  if ((!vague && common === undefined) || areApartInUnion(a.ref, b.ref)) return { kind: "distinct" };
  if (isOwn(a) && isOwn(b)) return { kind: "distinct", reason: "each thread has its own" };
  if (a.ownership === "taken" && b.ownership === "taken") {
    return { kind: "distinct", reason: "one thread at a time takes this object for itself" };
  }
  const owner = a.ref.owner ?? b.ref.owner;
  const cell = common === undefined ? undefined : a.ref.cells[common];
  const offset = common === undefined ? 0 : a.ref.offsets[common];
  if (cell && isOneObject(summaries, a, b, cell)) return { kind: "same", cell, offset, owner };
  if (areOwnedApart(a.ref.owner, b.ref.owner)) return { kind: "distinct" };
  if (!cell && !mayBeLost(a.ref, b.ref)) return { kind: "distinct" };
  return { kind: samenessOf(summaries, a, b, cell), cell, offset, owner };
}

/** A lost pointer does not lead to a variable that is named here, unless that is what owns both. */
function mayBeLost(a: MemoryRef, b: MemoryRef): boolean {
  const { cells } = a.cells.length > 0 ? a : b;
  return (
    cells.length === 0 ||
    cells.some(({ object }) => object.kind === "heap") ||
    (a.owner && a.owner === b.owner) === true
  );
}

function isWhole({ ref }: Visit): boolean {
  return ref.exact && !Number.isNaN(ref.cells[0].slide);
}

function isOneObject(summaries: Summaries, a: Visit, b: Visit, cell: Address): boolean {
  if (a.ownership === "taken" || b.ownership === "taken") return false;
  return isWhole(a) && isWhole(b) && summaries.graph.isSingle(cell.object);
}

/** It finds its object from a variable or from a thread's argument, or has made it and handed it over. */
function isAnchored({ ref: { roots }, ownership }: Visit): boolean {
  return ownership === "published" || roots.every(isShared);
}

function isShared(root: Term): boolean {
  return root.ground || root.kind === "given";
}

/** One goes through the very pointer, or through the same member, that a thread's argument was found from. */
function isGivenTo(parent: Visit, child: Visit): boolean {
  const [own, given] = [baseOf(parent.ref.address), rootOf(child.ref.address)];
  if (given.kind !== "given" || own.kind === "given") return false;
  const source = baseOf(given.base);
  if (given !== baseOf(child.ref.address)) return rootOf(parent.ref.address) === source;
  if (own === source || (parent.ownership === "published" && parent.ref.exact)) return true;
  return (
    own.kind === "load" &&
    source.kind === "load" &&
    fieldKey(own.base) !== "" &&
    fieldKey(own.base) === fieldKey(source.base)
  );
}

/** The object that one thread has taken may be one that the other made and goes on using. */
function isUseAfterHandover({ ownership, ref, guards }: Visit): boolean {
  return ownership === "published" && ref.exact && (ref.frame.exact || guards.length === 0);
}

function samenessOf(summaries: Summaries, a: Visit, b: Visit, cell: Address | undefined): Sameness {
  if (a.ownership === "taken" || b.ownership === "taken")
    return cell && isUseAfterHandover(a.ownership === "taken" ? b : a) ? "same" : "alike";
  const base = baseOf(a.ref.address);
  if (base === baseOf(b.ref.address) && (base.ground || (cell && base.kind === "given"))) return "same";
  const { owner, location } = a.ref;
  if (owner && owner === b.ref.owner && !owner.record && owner.isHolder) return "same";
  const isUntold =
    summaries.owners.isGeneric(location.field?.record) &&
    (!owner || owner !== b.ref.owner || Boolean(owner.isPartial)) &&
    !holdsOwnLock(a, b);
  const isPrecise = cell !== undefined && a.ref.exact && b.ref.exact;
  // A thread's own argument can meet its parent's access, but nothing says that it meets a sibling's.
  const areSiblings = isPerThread(summaries, a) && isPerThread(summaries, b);
  if (
    cell &&
    !areSiblings &&
    summaries.graph.isSingle(cell.object) &&
    (isAnchored(a) || isAnchored(b)) &&
    (isPrecise || (isAnchored(a) && isAnchored(b)))
  )
    return "same";
  if (isUntold && !isPrecise) return "untold";
  if (areSiblings) return "alike";
  if (cell && (isGivenTo(a, b) || isGivenTo(b, a))) return "given";
  return (cell && (visitsEach(a) || visitsEach(b))) || (isFound(a) && isFound(b)) ? "reachable" : "alike";
}

/** A lock beside the record tells no more of what owns it than that this may be another owner. */
function holdsOwnLock(a: Visit, b: Visit): boolean {
  const { owner, location } = a.ref;
  const isTelling = (guard: Guard): boolean =>
    isSibling(guard) && (guard.lock.record === location.field?.record || owner === b.ref.owner);
  return a.guards.some(isTelling) || b.guards.some(isTelling);
}

function isFound({ ref }: Visit): boolean {
  return ref.isFromUser || ref.roots.every(isShared);
}

function visitsEach({ ref }: Visit): boolean {
  return ref.visitsAll && ref.location.field !== undefined;
}
