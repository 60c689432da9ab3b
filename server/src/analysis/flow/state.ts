/**
 * The state of one kind of path through a function, relative to its entry. Paths with the same locks and running
 * children are one state; the others are kept apart, with the facts that tell them apart.
 */
import type { LockMode } from "../../model/operations";
import { sameItems } from "../../../../shared/src/collections";
import type { Pointers } from "../pointers/pointers";
import { idsOf, type Leaf, mentions, rootOf, type Term, UNKNOWN } from "../terms";
import { type Children, keyOfChildren, keyOfRunning, mergeChildren, NO_CHILDREN } from "./children";
import { commonFacts, contradict, type Facts, keyOfFacts, type Known, NO_FACTS } from "./facts";

export interface Hold {
  /** Terms for the one lock. The first is how it was taken; the others are the same through another variable. */
  names: readonly Term[];
  mode: LockMode;
  /** `spin` is a home-made lock on an atomic; `once` is the inside of a one-time initialisation. */
  style: "lock" | "spin" | "once";
  /** Held on every path of this state. */
  sure: boolean;
  /** Through how many returns it came as doubtful. Past a few it is dropped, or one doubt would spread to all. */
  unsureReturns?: number;
  /** Stands for a series of locks, or for one that no variable names any longer. */
  unnamed: boolean;
  /** The calls that lead to the acquisition, outermost first. Empty for a lock that was held on entry. */
  path: readonly Leaf[];
}

export interface State {
  /** Taken since the entry, in order. */
  held: readonly Hold[];
  /** Locks of the callers that were let go. */
  released: readonly Term[];
  /** Those that were then taken again, which matters where no caller held them. */
  retaken?: readonly Hold[];
  children: Children;
  facts: Facts;
}

export const INITIAL: State = { held: [], released: [], children: NO_CHILDREN, facts: NO_FACTS };

/** Stands for whatever locks the callers hold, where those are not told apart. */
export const UNKNOWN_HOLD: Hold = {
  names: [UNKNOWN],
  mode: "exclusive",
  style: "lock",
  sure: false,
  unnamed: true,
  path: [],
};

export const MAX_UNSURE_RETURNS = 2;
const MAX_HELD = 12;
const MAX_NESTING = 3;
const MAX_NAMES = 4;

export function isNeutral({ held, released, children }: State): boolean {
  return held.length + released.length === 0 && keyOfChildren(children) === "";
}

/** Whether two states are to be merged: they hold the same locks and have the same children running. */
export function isSameKind(a: State, b: State): boolean {
  if (a.held.length !== b.held.length || !sameItems(a.released, b.released)) return false;
  const inBoth = (hold: Hold): boolean => b.held.some((other) => isSameHold(hold, other));
  return (
    (a.held === b.held || a.held.every(inBoth)) &&
    (a.children === b.children || keyOfRunning(a.children) === keyOfRunning(b.children))
  );
}

function isSameHold(a: Hold, b: Hold): boolean {
  return a.names[0] === b.names[0] && a.mode === b.mode;
}

export function keyOfHold({ names, mode, style, sure, unnamed, unsureReturns = 0 }: Hold): string {
  return `${idsOf(names)}${mode[0]}${style[0]}${Number(sure)}${Number(unnamed)}${sure ? unsureReturns : ""}`;
}

export function keyOfState({ held, released, children, facts }: State): string {
  const locks = held.map((hold) => `${keyOfHold(hold)}@${idsOf(hold.path)}`);
  return `${locks.join(";")}|${idsOf(released)}|${keyOfChildren(children)}|${keyOfFacts(facts)}`;
}

/** Returns `a` itself if `b` adds nothing. */
function mergeHolds(a: readonly Hold[], b: readonly Hold[]): readonly Hold[] {
  if (a === b) return a;
  const unmatched = [...b];
  const merged = a.map((hold): Hold => {
    const index = unmatched.findIndex((other) => isSameHold(hold, other));
    if (index < 0) return hold.sure ? { ...hold, sure: false } : hold;
    const [twin] = unmatched.splice(index, 1);
    const names = hold.names.filter((name) => twin.names.includes(name));
    const [sure, unnamed] = [hold.sure && twin.sure, hold.unnamed || twin.unnamed];
    const same = names.length === hold.names.length && sure === hold.sure && unnamed === hold.unnamed;
    return same ? hold : { ...hold, names, sure, unnamed };
  });
  // One doubt about an acquisition is as good as several.
  const added = unmatched.filter(
    ({ path }) => !merged.some((hold) => !hold.sure && hold.path.at(-1) === path.at(-1) && hold.path[0] === path[0]),
  );
  const all = [...merged, ...added.map((hold) => ({ ...hold, sure: false }))].slice(0, MAX_HELD);
  return sameItems(all, a) ? a : all;
}

/** Returns `a` itself if `b` adds nothing. */
export function mergeStates(a: State, b: State): State {
  if (a === b) return a;
  const held = mergeHolds(a.held, b.held);
  // A lock that only one path lets go is most often let go on an error path that the caller knows about.
  const inBoth = (lock: Term): boolean => b.released.includes(lock);
  const released = a.released.every(inBoth) ? a.released : a.released.filter(inBoth);
  const children = mergeChildren(a.children, b.children);
  const facts = commonFacts(a.facts, b.facts);
  const same = held === a.held && released === a.released && children === a.children && facts === a.facts;
  const keepsRetaken = a.retaken?.every((hold) => b.retaken?.some((other) => isSameHold(hold, other))) ?? true;
  return same && keepsRetaken ? a : { held, released, retaken: keepsRetaken ? a.retaken : undefined, children, facts };
}

/** The position of the hold that an unlock ends: the same term, or else the latest that may be the same lock. */
export function indexOfHold(held: readonly Hold[], lock: Term, pointers: Pointers): number {
  const named = held.findLastIndex(({ names }) => names.includes(lock));
  if (named >= 0) return named;
  return held.findLastIndex(({ names: [name] }) => {
    const [root, other] = [rootOf(name), rootOf(lock)];
    const twoParameters = root !== other && root.kind === "parameter" && other.kind === "parameter";
    return !(twoParameters && root.owner === other.owner) && pointers.mayAlias(name, lock);
  });
}

/** `nests` says whether taking the lock again adds a hold; otherwise the thread hangs or is refused. */
export function acquire(state: State, hold: Hold, nests: boolean): State {
  const [lock] = hold.names;
  if (state.released.includes(lock)) {
    const released = state.released.filter((each) => each !== lock);
    return { ...state, released, retaken: [...(state.retaken ?? []), hold] };
  }
  const same = state.held.filter(({ names }) => names.includes(lock));
  if (same.length >= (nests ? MAX_NESTING : 1)) {
    if (!hold.sure || same.every(({ sure, mode }) => sure && mode === hold.mode)) return state;
    return { ...state, held: state.held.map((each) => (each === same[0] ? hold : each)) };
  }
  return state.held.length < MAX_HELD ? { ...state, held: [...state.held, hold] } : state;
}

export function release(state: State, lock: Term, pointers: Pointers): State {
  const index = indexOfHold(state.held, lock, pointers);
  if (index >= 0) return { ...state, held: state.held.toSpliced(index, 1) };
  const known = state.released.includes(lock) || state.released.length >= MAX_HELD;
  const retaken = state.retaken?.filter(({ names }) => !names.includes(lock));
  return known
    ? state
    : { ...state, released: [...state.released, lock], retaken: retaken?.length ? retaken : undefined };
}

/** A hold that has no name left keeps its old ones, and counts as unnamed. */
export function renaming(hold: Hold, names: Term[]): Hold {
  if (names.length === 0) return hold.unnamed ? hold : { ...hold, unnamed: true };
  const kept = [...new Set(names)].slice(0, MAX_NAMES);
  return sameItems(kept, hold.names) ? hold : { ...hold, names: kept };
}

/** An option or a member decides which path is taken, and its values are not followed. */
export function differInMemory(states: readonly State[]): boolean {
  const readsShared = (part: Term): boolean => part.kind === "load" && part.base.kind !== "local";
  const decides = ([term, known]: [Term, Known]): boolean =>
    mentions(term, readsShared) && states.some(({ facts }) => contradict(known, facts.get(term)));
  return states.some(({ facts }) => [...facts].some(decides));
}
