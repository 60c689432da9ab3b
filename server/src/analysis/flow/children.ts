/** The threads that a piece of code has started and joined. */
import type { Counter } from "../body/body";
import { obtain } from "../collections";
import type { Pointers } from "../pointers/pointers";
import { contains, idsOf, type Leaf, replaced, constant, type Term, variableIndices } from "../terms";

/** A thread's handle, and if a loop goes over a series of them, how. */
export interface Handle {
  address: Term;
  counter?: Counter;
  /** A loop goes over it, counted or not. */
  swept: boolean;
}

export interface Child {
  /** The calls that lead to the create, from the first that is no mere wrapper. Names the child in its parent. */
  path: Leaf[];
  /** Its routine, argument or handle are parameters, so each caller starts a child of its own. */
  open: boolean;
  /** Its routine, its argument and, if the routine is a mere trampoline, the function that it calls. */
  inputs: Term[];
  handle?: Handle;
  running: boolean;
  /** Two of it may run at once. */
  several: boolean;
  /** Its handle was overwritten, so no join can end it. */
  lost: boolean;
  /** Joins that ended only some of several. */
  joins: Handle[];
}

export interface Children {
  /** Started on some path. */
  started: readonly Child[];
  /** Joined on every path, and started elsewhere. */
  joins: readonly Handle[];
  /** This is the new process after a fork, which has no other threads. */
  forked: boolean;
}

export const NO_CHILDREN: Children = { started: [], joins: [], forked: false };

const MAX_JOINS = 16;
const MAX_STARTED = 64;
const MAX_COUNTED_TURNS = 4096;

const names = new WeakMap<Leaf[], string>();

export function nameOfChild({ path }: Pick<Child, "path">): string {
  return names.get(path) ?? obtain(names, path, () => idsOf(path));
}

function keyOfHandle({ address, counter, swept }: Handle): string {
  return `${address.id}${swept ? "*" : ""}${counter ? idsOf([counter.start, counter.bound]) : ""}`;
}

const keys = new WeakMap<Children, string>();
const shortKeys = new Map<string, string>();
const runningKeys = new WeakMap<Children, string>();

export function keyOfChildren(children: Children): string {
  if (children === NO_CHILDREN) return "";
  return keys.get(children) ?? obtain(keys, children, () => shorten(describe(children)));
}

/** These keys are parts of many others. */
function shorten(description: string): string {
  return description && obtain(shortKeys, description, () => `c${shortKeys.size}`);
}

export function keyOfRunning(children: Children): string {
  return obtain(runningKeys, children, () => {
    // Nothing joins a signal handler or a pool, so it is no use to tell the paths that start them from the others.
    const running = children.started.filter((child) => child.running && child.handle);
    return `${running.map(nameOfChild).sort().join(";")}|${children.forked}`;
  });
}

function describe({ started, joins, forked }: Children): string {
  if (started.length + joins.length === 0) return forked ? "f" : "";
  const children = started.map((child) => {
    const flags = [child.open, child.running, child.several, child.lost].map(Number).join("");
    const handles = [...(child.handle ? [child.handle] : []), ...child.joins].map(keyOfHandle);
    return `${nameOfChild(child)}:${flags}:${idsOf(child.inputs)}:${handles.join("/")}`;
  });
  return `${children.join(";")}|${joins.map(keyOfHandle).join(";")}${forked ? "f" : ""}`;
}

function mapHandle({ address, counter, swept }: Handle, change: (term: Term) => Term): Handle {
  const changed = counter && { ...counter, start: change(counter.start), bound: change(counter.bound) };
  return { address: change(address), counter: changed, swept };
}

const outlines = new WeakMap<Children, Children>();

/** All that matters to code which starts and joins nothing: who was started, and who still runs. */
export function outlineOf(children: Children): Children {
  if (children.started.length === 0 && !children.forked) return NO_CHILDREN;
  return obtain(outlines, children, () => {
    const bare = { open: false, inputs: [], several: false, lost: false, joins: [] };
    const started = children.started.map(({ path, running }) => ({ ...bare, path, running }));
    const outline = { started, joins: [], forked: children.forked };
    outlines.set(outline, outline);
    return outline;
  });
}

/** The same children in a caller's or a context's terms. */
export function translate(children: Children, change: (term: Term) => Term, rename: (child: Child) => Child): Children {
  if (children === NO_CHILDREN) return children;
  const started = children.started.map((child) => {
    const handle = child.handle && mapHandle(child.handle, change);
    const joins = child.joins.map((join) => mapHandle(join, change));
    return rename({ ...child, handle, joins, inputs: child.inputs.map(change) });
  });
  return { started, joins: children.joins.map((join) => mapHandle(join, change)), forked: children.forked };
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
function elementsOf({ address, counter, swept }: Handle, pointers: Pointers): number[] | undefined {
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

/** The lowest and highest value of a counter. */
function extent({ start, step, comparison, bound }: Counter): [Term | undefined, number][] {
  const [base, offset] = split(bound);
  const last: [Term | undefined, number] = [
    base,
    comparison.endsWith("=") && comparison !== "!=" ? offset : offset - Math.sign(step),
  ];
  return step > 0 ? [split(start), last] : [last, split(start)];
}

/** Loops whose bounds cannot be compared are taken to match, as they nearly always do. */
function fallsShort(joined: Counter, started: Counter): boolean {
  const [[joinedLow, joinedHigh], [low, high]] = [extent(joined), extent(started)];
  if (Math.abs(joined.step) > Math.abs(started.step)) return true;
  if (joinedLow[0] === low[0] && joinedLow[1] > low[1]) return true;
  if (joinedHigh[0] === high[0]) return joinedHigh[1] < high[1];
  return joinedHigh[0]?.kind === "operation" && high[0] !== undefined && contains(joinedHigh[0], high[0]);
}

function endsAll(joins: Handle[], handle: Handle, pointers: Pointers): boolean {
  const wanted = elementsOf(handle, pointers);
  const ended = joins.map((join) => elementsOf(join, pointers));
  if (wanted && handle.swept && !ended.includes(undefined)) {
    const all = new Set(ended.flat());
    return wanted.every((element) => all.has(element));
  }
  return joins.some(({ swept, counter, address }) => {
    if (!swept || (counter && variableIndices(address).length === 0 && address === handle.address)) return false;
    return !counter || !handle.counter || !fallsShort(counter, handle.counter);
  });
}

/** The child after a join; undefined if the join is not about it. */
export function afterJoin(child: Child, join: Handle, pointers: Pointers): Child | undefined {
  if (!child.handle || !pointers.mayAlias(child.handle.address, join.address)) return undefined;
  if (!child.running || child.lost) return child;
  if (!child.several) {
    const [wanted, ended] = [elementsOf(child.handle, pointers), elementsOf(join, pointers)];
    const missed = wanted?.length === 1 && ended && !ended.includes(wanted[0]);
    return missed ? child : { ...child, running: false };
  }
  const repeated = child.joins.some((each) => keyOfHandle(each) === keyOfHandle(join));
  const joins = repeated ? child.joins : [...child.joins, join].slice(0, MAX_JOINS);
  return endsAll(joins, child.handle, pointers) ? { ...child, running: false, joins: [] } : { ...child, joins };
}

function join(children: Children, handle: Handle, pointers: Pointers): Children {
  const changed = children.started.map((child) => afterJoin(child, handle, pointers));
  const started = children.started.map((child, index) => changed[index] ?? child);
  const known = changed.some(Boolean) || children.joins.some((each) => keyOfHandle(each) === keyOfHandle(handle));
  return { ...children, started, joins: known ? children.joins : [...children.joins, handle].slice(0, MAX_JOINS) };
}

function start(children: Children, child: Child): Children {
  const name = nameOfChild(child);
  const address = child.handle?.address;
  // A handle that is a plain local is often copied somewhere before it is used again.
  const overwrites = (other: Child): boolean =>
    other.running &&
    other.handle !== undefined &&
    child.handle !== undefined &&
    (other.handle.address === address
      ? isFixed(address)
      : !other.handle.swept !== !child.handle.swept && firstOf(other.handle) === firstOf(child.handle));
  const earlier = children.started.find((other) => nameOfChild(other) === name);
  const others = children.started.map((other) => (overwrites(other) ? { ...other, lost: true } : other));
  // A new process that starts threads is a daemon, and is from now on the program.
  if (!earlier)
    return { ...children, forked: children.forked && !child.handle, started: [...others, child].slice(0, MAX_STARTED) };
  const again: Child = {
    ...child,
    running: child.running || earlier.running,
    several: child.several || earlier.several || earlier.running,
    lost: child.lost || earlier.lost || overwrites(earlier),
  };
  return { ...children, started: others.map((other) => (nameOfChild(other) === name ? again : other)) };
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

/** The children after `first` and then `then` have run. */
export function sequence(first: Children, then: Children, pointers: Pointers): Children {
  if (then === NO_CHILDREN) return first;
  if (first === NO_CHILDREN) return then;
  if (then.forked) return then;
  const joined = then.joins.reduce((children, handle) => join(children, handle, pointers), first);
  return then.started.reduce(start, joined);
}

/** What holds after either of two paths: `a` itself if `b` adds nothing. */
export function mergeChildren(a: Children, b: Children): Children {
  if (a === b || keyOfChildren(a) === keyOfChildren(b)) return a;
  if (a.forked !== b.forked) return a.forked ? b : a;
  const inBoth = (joins: readonly Handle[], others: readonly Handle[]): Handle[] =>
    joins.filter((one) => others.some((other) => keyOfHandle(one) === keyOfHandle(other)));
  const byName = new Map(a.started.map((child) => [nameOfChild(child), child]));
  for (const child of b.started) {
    const twin = byName.get(nameOfChild(child)) ?? child;
    const [live, other] = twin.running ? [twin, child] : [child, twin];
    byName.set(nameOfChild(child), {
      ...live,
      several: twin.several || child.several,
      lost: twin.lost || child.lost,
      joins: other.running ? inBoth(live.joins, other.joins) : live.joins,
    });
  }
  const merged = { started: [...byName.values()], joins: inBoth(a.joins, b.joins), forked: a.forked };
  return keyOfChildren(merged) === keyOfChildren(a) ? a : merged;
}
