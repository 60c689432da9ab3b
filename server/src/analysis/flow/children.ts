/** The threads that a piece of code has started and joined. */
import type { AccessEvent, Body, Event, SpawnEvent } from "../body/body";
import { obtain, sameItems } from "../../../../shared/src/collections";
import { storesPointer } from "../pointers/captures";
import type { Pointers } from "../pointers/pointers";
import { fieldKey } from "../pointers/solver";
import { idsOf, type Leaf, type Term, UNKNOWN } from "../terms";
import { elementsOf, endsAll, type Handle, isReturned, keyOfHandle, mapHandle, overwrites } from "./handles";
import { Annex } from "../annex";

export interface Child {
  /** The calls that lead to the create, from the first that is no mere wrapper. Names the child in its parent. */
  path: Leaf[];
  /** The same for equal paths. */
  name: string;
  /** Its routine, argument or handle are parameters, so each caller starts a child of its own. */
  open: boolean;
  /** Its routine, its argument, and then the value of each of the `fields`. */
  inputs: Term[];
  /** The members that were filled in for a trampoline: the function that it is to call, and what goes with that. */
  fields: readonly string[];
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

/** Signal handlers and pools have no handle, and do not count. */
export function hasThreads({ started }: Children): boolean {
  return started.some(({ handle }) => handle);
}

const MAX_JOINS = 16;
const MAX_STARTED = 64;

/** The child that a spawn starts. */
export function childOf(body: Body, event: SpawnEvent): Child {
  const { loop } = body.blocks[event.block];
  const returned = event.handle !== undefined && isReturned(body, event.handle);
  const handle = event.handle && { address: event.handle, counter: loop?.counter, swept: loop !== undefined, returned };
  const inputs = [event.routine, event.arguments[0] ?? UNKNOWN];
  const launch = withLaunch({ inputs, fields: [] }, body, event);
  const open =
    event.as !== "signal" && (returned || launch.inputs.some((term) => term.open) || Boolean(event.handle?.open));
  return {
    path: [event.site],
    name: nameOfPath([event.site]),
    open,
    ...launch,
    handle,
    running: true,
    several: event.as === "pool",
    lost: false,
    joins: [],
  };
}

const MAX_LAUNCH_FIELDS = 8;

/** Adds what a function stores in the thread's argument before `start`, if a function pointer is among it. */
export function withLaunch<C extends Pick<Child, "inputs" | "fields">>(child: C, body: Body, start: Event): C {
  const inputs = child.inputs.slice(1).map(outermostRecord);
  const filled = launchStoresIn(body).filter(
    ({ address, index }) => index < start.index && inputs.includes(outermostRecord(address)),
  );
  const callback = filled.findLast(storesCallback);
  if (!callback || callback.address.kind !== "field") return child;
  const isOther = ({ address, value }: AccessEvent): boolean =>
    address === callback.address && value !== callback.value;
  if (filled.some(isOther)) return child;
  const { base } = callback.address;
  const isBeside = ({ address }: AccessEvent): boolean => address.kind === "field" && address.base === base;
  const values = new Map(filled.filter(isBeside).map(({ address, value }) => [fieldKey(address), value]));
  const added = [...values].filter(([field]) => !child.fields.includes(field)).slice(0, MAX_LAUNCH_FIELDS);
  return {
    ...child,
    inputs: [...child.inputs, ...added.map(([, value]) => value)],
    fields: [...child.fields, ...added.map(([field]) => field)],
  };
}

export function storesCallback({ type }: AccessEvent): boolean {
  return type?.kind === "pointer" && type.target.kind === "function";
}

const launchStores = new WeakMap<Body, (AccessEvent & { value: Term })[]>();

/** Its stores of pointers in members, if one of them is of a function. */
function launchStoresIn(body: Body): (AccessEvent & { value: Term })[] {
  return obtain(launchStores, body, () => {
    const stores = body.events.filter(storesPointer).filter(({ address }) => address.kind === "field");
    return stores.some(storesCallback) ? stores : [];
  });
}

function outermostRecord(address: Term): Term {
  return address.kind === "field" ? outermostRecord(address.base) : address;
}

const names = new Map<string, string>();

/** Equal names are one string, which makes them quick to compare. */
export function nameOfPath(path: Leaf[]): string {
  const name = idsOf(path);
  return obtain(names, name, () => name);
}

const keys = new Annex<Children, string>();
const shortKeys = new Map<string, string>();
const runningKeys = new Annex<Children, string>();

export function keyOfChildren(children: Children): string {
  if (children === NO_CHILDREN) return "";
  return keys.get(children) ?? obtain(keys, children, () => shorten(describe(children)));
}

/** These keys are parts of many others. */
function shorten(description: string): string {
  return description && obtain(shortKeys, description, () => `c${shortKeys.size}`);
}

export function keyOfRunning(children: Children): string {
  return (
    runningKeys.get(children) ??
    obtain(runningKeys, children, () => {
      // Nothing joins a signal handler or a pool, so it is no use to tell the paths that start them from the others.
      const running = children.started.filter((child) => child.running && child.handle);
      return `${running
        .map(({ name }) => name)
        .sort()
        .join(";")}|${children.forked}`;
    })
  );
}

function describe({ started, joins, forked }: Children): string {
  if (started.length + joins.length === 0) return forked ? "f" : "";
  return `${started.map(keyOfChild).join("")}|${joins.map(keyOfHandle).join(";")}${forked ? "f" : ""}`;
}

const childKeys = new Annex<Child, string>();

function keyOfChild(child: Child): string {
  return (
    childKeys.get(child) ??
    obtain(childKeys, child, () => {
      const flags = [child.open, child.running, child.several, child.lost].map(Number).join("");
      const handles = [...(child.handle ? [child.handle] : []), ...child.joins].map(keyOfHandle);
      return shorten(`${child.name}:${flags}:${idsOf(child.inputs)}:${handles.join("/")}`);
    })
  );
}

const outlines = new Annex<Children, string>();

/** Equal for phases that are alike to code which starts and joins nothing: in who was started, and who still runs. */
export function outlineOf(children: Children): string {
  const { started, forked } = children;
  if (started.length === 0) return forked ? "f" : "";
  const describeOutline = (): string =>
    `${started.map(({ name, running }) => (running ? `${name}+` : `${name}-`)).join("")}${forked}`;
  return outlines.get(children) ?? obtain(outlines, children, () => shorten(describeOutline()));
}

/** The same children in a caller's or a context's terms. */
export function translate(children: Children, change: (term: Term) => Term, rename: (child: Child) => Child): Children {
  if (children === NO_CHILDREN) return children;
  const started = children.started.map((child) => rename(translateChild(child, change)));
  return { started, joins: children.joins.map((join) => mapHandle(join, change)), forked: children.forked };
}

/** The same object if that changes nothing, so that its key need not be worked out again. */
function translateChild(child: Child, change: (term: Term) => Term): Child {
  const handle = child.handle && mapHandle(child.handle, change);
  const joins = child.joins.map((join) => mapHandle(join, change));
  const inputs = child.inputs.map(change);
  const isSame = handle === child.handle && sameItems(joins, child.joins) && sameItems(inputs, child.inputs);
  return isSame ? child : { ...child, handle, joins, inputs };
}

const closures = new Annex<Children, { children: Children; isOpen: boolean }>();

/** The children as a thread knows them once `close` has put in what is known of their function's parameters. */
export function closeChildren(children: Children, close: (term: Term) => Term): Children {
  const adopted = (child: Child): Child => (child.open ? { ...child, open: false } : child);
  // Most name no parameter. All contexts then share one object, and all that is worked out from it.
  const plain = obtain(closures, children, () => {
    let isOpen = false;
    const note = (term: Term): Term => {
      isOpen ||= term.open;
      return term;
    };
    return { children: translate(children, note, adopted), isOpen };
  });
  return plain.isOpen ? translate(children, close, adopted) : plain.children;
}

/** The child after a join; undefined if the join is not about it. */
function afterJoin(child: Child, join: Handle, pointers: Pointers): Child | undefined {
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

/** Adds the child to a list that is not shared yet. Returns whether it is new there. */
function start(started: Child[], child: Child): boolean {
  const { name, handle } = child;
  let earlier = -1;
  for (let index = 0; index < started.length; index++) {
    const other = started[index];
    if (other.name === name) earlier = index;
    const isLost = other.running && !other.lost && other.handle && handle && overwrites(handle, other.handle);
    if (isLost) started[index] = { ...other, lost: true };
  }
  if (earlier < 0) {
    if (started.length < MAX_STARTED) started.push(child);
    return true;
  }
  const old = started[earlier];
  const [running, lost] = [child.running || old.running, child.lost || old.lost];
  const several = child.several || old.several || old.running;
  const isSame = running === child.running && several === child.several && lost === child.lost;
  started[earlier] = isSame ? child : { ...child, running, several, lost };
  return false;
}

/** The children after `first` and then `then` have run. */
export function sequence(first: Children, then: Children, pointers: Pointers): Children {
  if (then === NO_CHILDREN) return first;
  if (first === NO_CHILDREN) return then;
  if (then.forked) return then;
  const joined = then.joins.reduce((children, handle) => join(children, handle, pointers), first);
  if (then.started.length === 0) return joined;
  const started = [...joined.started];
  let { forked } = joined;
  // A new process that starts threads is a daemon, and is from now on the program.
  for (const child of then.started) if (start(started, child) && child.handle) forked = false;
  return { started, joins: joined.joins, forked };
}

/** A quick way to see, in most cases, that `b` adds nothing. */
function covers(a: Children, b: Children): boolean {
  if (a.forked !== b.forked || a.joins.length > 0 || b.started.length > a.started.length) return false;
  return b.started.every((child) =>
    a.started.some(
      (twin) =>
        twin === child ||
        (twin.name === child.name &&
          twin.running &&
          twin.joins.length === 0 &&
          (twin.several || !child.several) &&
          (twin.lost || !child.lost)),
    ),
  );
}

/** What holds after either of two paths: `a` itself if `b` adds nothing. */
export function mergeChildren(a: Children, b: Children): Children {
  if (a === b || covers(a, b) || keyOfChildren(a) === keyOfChildren(b)) return a;
  if (a.forked !== b.forked) return a.forked ? b : a;
  const inBoth = (joins: readonly Handle[], others: readonly Handle[]): Handle[] =>
    joins.filter((one) => others.some((other) => keyOfHandle(one) === keyOfHandle(other)));
  const byName = new Map(a.started.map((child) => [child.name, child]));
  for (const child of b.started) {
    const twin = byName.get(child.name) ?? child;
    const [live, other] = twin.running ? [twin, child] : [child, twin];
    const [several, lost] = [twin.several || child.several, twin.lost || child.lost];
    const joins = other.running && live.joins.length > 0 ? inBoth(live.joins, other.joins) : live.joins;
    const isSame = several === live.several && lost === live.lost && joins.length === live.joins.length;
    byName.set(child.name, isSame ? live : { ...live, several, lost, joins });
  }
  const merged = { started: [...byName.values()], joins: inBoth(a.joins, b.joins), forked: a.forked };
  return keyOfChildren(merged) === keyOfChildren(a) ? a : merged;
}
