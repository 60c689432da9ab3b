/** Whether two accesses of one location, by different threads, are of the same piece of memory. */
import { blocksAfter } from "../body/body";
import { isSeveral, type Thread } from "../contexts/thread";
import { firstCommonCell } from "../memory/touches";
import type { Address } from "../pointers/memory";
import { baseOf, contains, mentions, type Term } from "../terms";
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

type Given = Term & { kind: "given" };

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
  const first = baseOf(a.touch.address);
  const second = baseOf(b.touch.address);
  if (first === second && first.kind === "given" && isNewForEach(world, first, a.thread)) {
    return { kind: "distinct", reason: "each thread is given its own" };
  }
  if (first === second && first.kind === "given" && isOwnElement(world, first, a) && isOwnElement(world, first, b)) {
    return { kind: "distinct", reason: "each thread is given an element of its own" };
  }
  // A variable that objects are taken from leads to another one each time.
  const isTaken = a.ownership === "taken" || b.ownership === "taken";
  if (common === undefined) return vagueIdentity(a, b, first === second && first.ground && !isTaken);

  const cell = a.touch.cells[common];
  return { kind: isTraced(world, a, b, cell) ? "traced" : "unsure", cell, offset: a.touch.offsets[common] };
}

/** The argument is a block that is allocated anew before each create. */
function isNewForEach(world: World, given: Given, { creations }: Thread): boolean {
  const base = baseOf(given.base);
  const body = base.kind === "result" ? world.bodies.get(base.owner) : undefined;
  const site = body?.sites.get(base);
  if (!body || !site || base.kind !== "result" || !world.pointers.objectOf(base)) return false;
  const spawn = creations.find(({ context }) => context.frame.body === body)?.event;
  if (!spawn)
    return (
      body.blocks[site.block].loop !== undefined ||
      creations.every(
        ({ context }) =>
          context.entry.adoptions.length === 0 &&
          !world.graph.runsOnce(base.owner) &&
          !context.entry.bindings.includes(base),
      )
    );
  return body.blocks[spawn.block].loop?.blocks.has(site.block) ?? true;
}

/** The argument is the element that a loop's counter picks, and the access stays within it. */
function isOwnElement(world: World, { base: argument }: Given, { touch, thread }: Access): boolean {
  const index = argument.kind === "element" ? argument.index : undefined;
  const loops = index?.kind === "merge" ? (world.bodies.get(index.owner)?.loops ?? []) : [];
  const isCounted = loops.some(({ counter, parent }) => counter?.term === index && !parent);
  return isCounted && !touch.leavesElement && !isSeveral(thread.parent);
}

/** The parent fills a new block or the next element before it starts the thread that gets it; earlier threads got others. */
export function isBeforeGiving(parent: Access, child: Access, given = baseOf(child.touch.address)): boolean {
  const {
    address,
    frame: { body },
  } = parent.touch;
  if (given.kind !== "given") return false;
  const { base: argument } = given;
  const loop = body.loops.find(({ counter }) => argument.kind === "element" && counter?.term === argument.index);
  const isElement =
    loop && contains(address, argument) && baseOf(address) === baseOf(argument) && !child.touch.leavesElement;
  const allocation = baseOf(argument) === baseOf(address) ? body.sites.get(baseOf(address)) : undefined;
  const birth = isElement ? { block: loop.header } : allocation;
  if (!birth) return false;
  return child.thread.creations.every(({ context, event }) => {
    if (context.frame.body !== body) return false;
    if (event.block === parent.event.block && event.index < parent.event.index) return false;
    return parent.event.block === birth.block || !blocksAfter(body, event.block, birth.block).has(parent.event.block);
  });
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
