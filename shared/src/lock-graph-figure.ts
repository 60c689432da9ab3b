/** What a picture of a lock graph shows, whatever draws it: boxes, arrows, and a note for each unreported cycle. */
import type { Range } from "./findings";
import type { LockEdge, LockGraph, LockWait, UnreportedCycle } from "./insights";

/** `cycle` is part of a finding, and `excused` of a cycle that a note explains. */
export type Emphasis = "cycle" | "excused" | undefined;

export interface Box {
  id: string;
  kind: "lock" | "wait";
  name: string;
  title: string;
  at?: Range;
  emphasis: Emphasis;
}

export interface Arrow {
  from: string;
  to: string;
  /** `try` is a trylock. `wait` leads from a lock to a wait under it, or from a wait to a lock that its waker needs. */
  kind: "nesting" | "try" | "wait";
  title: string;
  at: Range;
  emphasis: Emphasis;
}

export interface Note {
  cycle: string;
  text: string;
  at: Range;
}

export interface Figure {
  boxes: Box[];
  /** The graph's edges come first, in their order. */
  arrows: Arrow[];
  notes: Note[];
}

/** Whether an edge lies on one of the cycles. */
export function liesOn(cycles: UnreportedCycle[], { from, to }: LockEdge): boolean {
  return cycles.some(({ locks }) => locks.some((id, index) => id === from && locks[(index + 1) % locks.length] === to));
}

export function figureOf({ locks, edges, tries = [], unreported = [], waits = [] }: LockGraph): Figure {
  const names = new Map(locks.map(({ id, name }) => [id, name]));
  const nameOf = (id: string): string => names.get(id)!;
  const arrowOf = (edge: LockEdge, kind: "nesting" | "try"): Arrow => {
    const { from, to, at, inCycle } = edge;
    const title = `${nameOf(to)} is ${kind === "try" ? "tried" : "taken"} while ${nameOf(from)} is held`;
    const excused = liesOn(unreported, edge) ? "excused" : undefined;
    return { from, to, kind, title, at, emphasis: inCycle ? "cycle" : excused };
  };
  const arrows = [
    ...edges.map((edge) => arrowOf(edge, "nesting")),
    ...tries.map((edge) => arrowOf(edge, "try")),
    ...waits.flatMap((wait, index) => arrowsOfWait(wait, idOfWait(index), nameOf)),
  ];
  const alarmed = new Set(arrows.filter(({ emphasis }) => emphasis === "cycle").flatMap(({ from, to }) => [from, to]));
  const boxes = [
    ...locks.map(({ id, name, declaration, acquisitions }): Box => {
      const at = declaration ?? acquisitions?.[0];
      return { id, kind: "lock", name, title: name, at, emphasis: alarmed.has(id) ? "cycle" : undefined };
    }),
    ...waits.map(({ name, at, threads, reported }, index): Box => {
      const title = `${name}, by ${threads.join(", ")}${reported ? ", which may never end" : ""}`;
      return { id: idOfWait(index), kind: "wait", name, title, at, emphasis: reported ? "cycle" : undefined };
    }),
  ];
  const notes = unreported.map(({ locks: ids, at, harmless, reason }) => ({
    cycle: [...ids, ids[0]].map(nameOf).join(" → "),
    text: `${harmless ? "harmless" : "only possible"}: ${reason}`,
    at,
  }));
  return { boxes, arrows, notes };
}

/** No lock's id begins with a blank. */
function idOfWait(index: number): string {
  return ` wait ${index}`;
}

function arrowsOfWait(wait: LockWait, id: string, nameOf: (id: string) => string): Arrow[] {
  const { name, at, held, needs, reported } = wait;
  const emphasisOf = (lock: string): Emphasis =>
    reported && held.includes(lock) && needs.includes(lock) ? "cycle" : undefined;
  return [
    ...held.map((lock): Arrow => {
      const title = `${nameOf(lock)} stays held through the ${name}`;
      return { from: lock, to: id, kind: "wait", title, at, emphasis: emphasisOf(lock) };
    }),
    ...needs.map((lock): Arrow => {
      const title = `the ${name} ends only after another thread has had ${nameOf(lock)}`;
      return { from: id, to: lock, kind: "wait", title, at, emphasis: emphasisOf(lock) };
    }),
  ];
}
