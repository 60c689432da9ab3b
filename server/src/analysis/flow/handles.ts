/** The handles that creates store and joins read, singly or in loops over arrays of them. */
import { type AccessEvent, type Body, type CallEvent, type Counter, returnsOf } from "../body/body";
import type { Pointers } from "../pointers/pointers";
import { constant, contains, idsOf, loadOf, replaced, type Term, variableIndices } from "../terms";

/** A thread's handle, and if a loop goes over a series of them, how. */
export interface Handle {
  address: Term;
  counter?: Counter;
  /** A loop goes over it, counted or not. */
  swept: boolean;
  /** The function returns it, so its caller says where it is kept. */
  returned?: boolean;
}

const MAX_COUNTED_TURNS = 4096;

export function keyOfHandle({ address, counter, swept, returned }: Handle): string {
  return `${address.id}${swept ? "*" : ""}${returned ? "^" : ""}${counter ? `${idsOf([counter.start, counter.bound])}${counter.comparison}${counter.step}` : ""}`;
}

export function isReturned(body: Body, handle: Term): boolean {
  const value = handle.kind === "local" ? loadOf(handle, false) : undefined;
  return value !== undefined && returnsOf(body).includes(value);
}

/** Where a function keeps the handle that a call gives it. */
export function receivedHandle(body: Body, { site }: CallEvent): Handle {
  const store = body.events.find((event): event is AccessEvent => event.kind === "access" && event.value === site);
  return { address: store?.address ?? site, swept: false, returned: !store && returnsOf(body).includes(site) };
}

/** Returns the handle itself if that changes nothing. */
export function mapHandle(handle: Handle, change: (term: Term) => Term): Handle {
  const { counter, swept, returned } = handle;
  const [start, bound] = counter ? [change(counter.start), change(counter.bound)] : [];
  const place = change(handle.address);
  // A wrapper of join gets the handle itself, which its caller has read from somewhere.
  const address = place.kind === "load" && !place.pointer ? place.base : place;
  if (address === handle.address && start === counter?.start && bound === counter?.bound) return handle;
  return { address, counter: counter && { ...counter, start: start!, bound: bound! }, swept, returned };
}

/** The values that a counter takes, where its start and bound are constants. */
export function turnsOf({ start, step, comparison, bound }: Counter): number[] | undefined {
  if (start.kind !== "constant" || bound.kind !== "constant") return undefined;
  const goesOn = { "<": [-1], "<=": [-1, 0], ">": [1], ">=": [0, 1], "==": [0], "!=": [-1, 1] }[comparison];
  const turns: number[] = [];
  for (let value = start.value; goesOn.includes(Math.sign(value - bound.value)); value += step) {
    if (turns.push(value) > MAX_COUNTED_TURNS) return undefined;
  }
  return turns;
}

/** The elements of an array of handles that are meant, by their distance in bytes; undefined if not known. */
export function elementsOf({ address, counter, swept }: Handle, pointers: Pointers): number[] | undefined {
  const turns = counter && contains(address, counter.term) ? turnsOf(counter) : undefined;
  if (swept && !turns) return undefined;
  const each = turns?.map((turn) => replaced(address, counter!.term, constant(turn))) ?? [address];
  const slides = each
    .map((term) => pointers.targets(term).addresses)
    .map((all) => (all.length === 1 ? all[0].slide : NaN));
  const distinct = new Set(slides).size === slides.length;
  return distinct && !slides.some(Number.isNaN) ? slides : undefined;
}

/** A term as a base and a constant added to it. */
function split(term: Term): [Term | undefined, number] {
  if (term.kind === "constant") return [undefined, term.value];
  const isSum = term.kind === "operation" && term.operator === "+";
  return isSum && term.right.kind === "constant" ? [term.left, term.right.value] : [term, 0];
}

/** The lowest and highest index that a counter picks, as it does one below itself in `while (n--) join(ids[n])`. */
function extent({ start, step, comparison, bound, term }: Counter, address: Term): [Term | undefined, number][] {
  const indices = variableIndices(address).map(split);
  const shift = indices.find(([base]) => base === term)?.[1] ?? 0;
  const overshoot = comparison.endsWith("=") && comparison !== "!=" ? 0 : Math.sign(step);
  const [[startBase, startOffset], [boundBase, boundOffset]] = [split(start), split(bound)];
  const first: [Term | undefined, number] = [startBase, startOffset + shift];
  const last: [Term | undefined, number] = [boundBase, boundOffset + shift - overshoot];
  return step > 0 ? [first, last] : [last, first];
}

/** Loops whose bounds cannot be compared are taken to match, as they nearly always do. */
function fallsShort({ counter: joined, address }: Handle, { counter: started, address: filled }: Handle): boolean {
  if (!joined || !started) return false;
  const [[joinedLow, joinedHigh], [low, high]] = [extent(joined, address), extent(started, filled)];
  if (Math.abs(joined.step) > Math.abs(started.step)) return true;
  if (joinedLow[0] === low[0] && joinedLow[1] > low[1]) return true;
  if (joinedHigh[0] === high[0]) return joinedHigh[1] < high[1];
  return joinedHigh[0]?.kind === "operation" && high[0] !== undefined && contains(joinedHigh[0], high[0]);
}

/** Whether the joins end every thread of a series. */
export function endsAll(joins: Handle[], handle: Handle, pointers: Pointers): boolean {
  const wanted = elementsOf(handle, pointers);
  const ended = joins.map((join) => elementsOf(join, pointers));
  if (wanted && handle.swept && !ended.includes(undefined)) {
    const all = new Set(ended.flat());
    return wanted.every((element) => all.has(element));
  }
  return joins.some((join) => {
    const { swept, counter, address } = join;
    if (!swept || (counter && variableIndices(address).length === 0 && address === handle.address)) return false;
    return !fallsShort(join, handle);
  });
}

/** Whether a create that stores into `next` loses the handle that is in `old`. */
export function overwrites(next: Handle, old: Handle): boolean {
  // A handle that is a plain local is often copied somewhere before it is used again.
  if (old.address === next.address) return isFixed(next.address);
  return old.swept !== next.swept && firstOf(old) === firstOf(next);
}

function firstOf({ address, counter }: Handle): Term {
  return counter ? replaced(address, counter.term, counter.start) : address;
}

/** The address is the same each time that the code runs. */
function isFixed(address: Term): boolean {
  if (address.kind === "element") return address.index.kind === "constant" && isFixed(address.base);
  if (address.kind === "field") return isFixed(address.base);
  return address.kind === "global" || address.kind === "local";
}
