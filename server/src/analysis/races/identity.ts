/** Whether two accesses of one location, by different threads, are of the same piece of memory. */
import { firstCommonCell } from "../memory/touches";
import type { Address } from "../pointers/memory";
import { baseOf, mentions, type Term } from "../terms";
import type { World } from "../world";
import type { Access } from "./accesses";

export type Identity =
  /** `reason` is unset where the pointers just have no target in common. */
  | { kind: "distinct"; reason?: string }
  /** `traced`: the object can be followed to both threads. `unsure`: both are of its kind. */
  | { kind: "traced" | "unsure"; cell?: Address; offset: number };

/** Whether each thread that is started with this argument gets another value. */
export function varies(world: World, argument: Term): boolean {
  return mentions(argument, (part) => {
    if (part.kind === "merge" || part.kind === "unknown") return true;
    if (part.kind !== "result" && part.kind !== "local" && part.kind !== "parameter") return false;
    const { addresses } = world.pointers.targets(part);
    return addresses.length !== 1 || !world.graph.isSingle(addresses[0].object);
  });
}

/** The pointer is found through the thread's own argument. */
export function isPerThread(world: World, { touch }: Access): boolean {
  const isPicked = (part: Term): boolean => part.kind === "given" && varies(world, part);
  return [touch.address, ...touch.roots].some((term) => mentions(baseOf(term), isPicked));
}

function isOwn({ ownership, touch }: Access): boolean {
  return ownership === "published" || touch.own;
}

export function identityOf(world: World, a: Access, b: Access): Identity {
  const vague = a.touch.cells.length === 0 || b.touch.cells.length === 0;
  const common = firstCommonCell(a.touch, b.touch);
  if (!vague && common === undefined) return { kind: "distinct" };
  if (isOwn(a) && isOwn(b)) return { kind: "distinct", reason: "each thread has its own" };
  if (a.ownership === "taken" && b.ownership === "taken") {
    return { kind: "distinct", reason: "one thread at a time takes this object for itself" };
  }
  const base = baseOf(a.touch.address);
  // A variable that objects are taken from leads to another one each time.
  const isTaken = a.ownership === "taken" || b.ownership === "taken";
  if (common === undefined) return vagueIdentity(a, b, base === baseOf(b.touch.address) && base.ground && !isTaken);

  const cell = a.touch.cells[common];
  return { kind: isTraced(world, a, b, cell) ? "traced" : "unsure", cell, offset: a.touch.offsets[common] };
}

function vagueIdentity(a: Access, b: Access, sameBase: boolean): Identity {
  const known = a.touch.cells.length > 0 ? a.touch : b.touch;
  // A lost pointer does not lead to a variable that is named here, or the pointer analysis would have lost that too.
  const index = known.cells.findIndex(({ object }) => object.kind === "heap");
  if (known.cells.length > 0 && index < 0) return { kind: "distinct" };
  return { kind: sameBase ? "traced" : "unsure", cell: known.cells[index], offset: known.offsets[index] ?? 0 };
}

/** The object that one thread has taken may be one that the other made and goes on using. */
function isUseAfterHandover(world: World, { ownership, touch, guards }: Access): boolean {
  if (ownership !== "published" || !touch.exact) return false;
  return world.small || (guards.length === 0 && Boolean(touch.location.field));
}

function isWhole({ touch }: Access): boolean {
  return touch.exact && !Number.isNaN(touch.cells[0].slide);
}

function visitsEach({ touch }: Access): boolean {
  return touch.visitsAll && touch.location.field !== undefined;
}

function isAnchored({ touch }: Access): boolean {
  const base = baseOf(touch.address);
  return base.kind === "given" || (base.ground && touch.exact);
}

function isTraced(world: World, a: Access, b: Access, cell: Address): boolean {
  if (a.ownership === "taken") return isUseAfterHandover(world, b);
  if (b.ownership === "taken") return isUseAfterHandover(world, a);
  if (isWhole(a) && isWhole(b) && world.graph.isSingle(cell.object)) return true;

  const base = baseOf(a.touch.address);
  if (base === baseOf(b.touch.address) && (base.ground || base.kind === "given")) return true;
  const isTraceable = world.small || visitsEach(a) || visitsEach(b) || (isAnchored(a) && isAnchored(b));
  // A thread's own argument can meet its parent's access, but nothing says that it meets a sibling's.
  if (!isTraceable || (isPerThread(world, a) && isPerThread(world, b))) return false;
  if (world.size === "tiny") return true;
  if (world.small) {
    const isFound = ({ touch: { roots }, ownership }: Access): boolean =>
      ownership === "published" || roots.every((root) => root.ground || root.kind === "given");
    return world.graph.isSingle(cell.object) ? [a, b].some(isFound) : [a, b].every(isFound);
  }
  return visitsEach(a) || visitsEach(b) || world.graph.isSingle(cell.object);
}
