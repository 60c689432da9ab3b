/**
 * The interference graph of one lock's critical sections, after Halpert's static lock allocation. Two sections are
 * joined if one writes what the other touches, callees included. Each connected group could have a lock of its own, and
 * a group in which no two threads can meet needs none. The lock itself is ignored in asking who can meet.
 */
import type { Variable } from "../../frontend/program";
import { syncKindOf } from "../../model/lock-types";
import { append, compareText, components, groupBy, unique, uniqueBy } from "../../../../shared/src/collections";
import { mayOverlap, type Stage } from "../contexts/overlap";
import type { Flow } from "../flow/flow";
import type { MemoryObject } from "../pointers/memory";
import type { ProgramView } from "../races/refuter";
import { leaf } from "../terms";
import { deriveFrom, type Memo } from "../tracking";
import { lockOf } from "../names/locks";
import { derivedPer } from "./derived";
import { ANYWHERE, type Effect, type Start, Survey, type Vertex } from "./section-effects";
import { sectionsOf } from "../summaries/sections";
import { isUncalled, type LockUse, usesByObject } from "./uses";

export type { Vertex };

export interface Group {
  vertices: Vertex[];
  /** What its sections write, the most written first. */
  data: string[];
}

export interface Allocation {
  variable: Variable;
  groups: Group[];
  /** The sections that need no lock. */
  isolated: Vertex[];
}

const allocations = new WeakMap<MemoryObject, Memo<Allocation | undefined>>();

/** For each plain mutex variable with several sections, all of which are known. */
export function allocationsOf(view: ProgramView, allUses: LockUse[]): Allocation[] {
  const { summaries } = view;
  const candidates = summaries.ownSyncVariables().filter(({ type }) => syncKindOf(type) === "mutex");
  if (candidates.length === 0 || summaries.unread.size > 0) return [];
  const usesOf = usesByObject(view, allUses);
  const startsByLock = groupBy(
    summaries.flows.withLocks().flatMap((flow) => startsIn(view, flow)),
    ({ single }) => single,
  );
  return candidates.flatMap((variable) => {
    const address = leaf("global", variable.symbol);
    const object = summaries.pointers.objectOf(address)!;
    const { single } = lockOf(summaries, address);
    const uses = usesOf.get(object) ?? [];
    const starts = (single && startsByLock.get(single)) || [];
    const isKnown = uses.every((use) => !isUncalled(use) && use.lock.single === single);
    if (!isKnown || starts.some(({ section }) => section.outlasts)) return [];
    if (starts.every(({ section }) => section.acquisition === starts[0].section.acquisition)) return [];
    const allocate = (): Allocation | undefined => {
      const vertices = new Survey(view, single!).vertices(starts, uses);
      return vertices && { variable, ...partition(vertices) };
    };
    return (
      deriveFrom(allocations, object, [variable, ...uses, ...starts.map(({ context }) => context)], allocate) ?? []
    );
  });
}

const startsIn = derivedPer(({ summaries, walk }, flow: Flow): (Start & { single?: string })[] => {
  const sections = sectionsOf(summaries, flow).filter(({ releases }) => releases.length > 0);
  return (sections.length > 0 ? walk.framesOf(flow.body.symbol) : []).flatMap((frame) =>
    sections
      .filter(({ acquisition }) => frame.statesAt(acquisition).length > 0)
      .flatMap((section) => {
        const { single } = lockOf(summaries, frame.close(section.hold.names[0]));
        return frame.contexts.map((context) => ({ context, section, single }));
      }),
  );
});

/** The effects of the vertices, in sets of which each member may conflict with some other. */
function conflictSets(vertices: Vertex[]): { vertex: Vertex; effect: Effect }[][] {
  const all = vertices.flatMap((vertex) => vertex.effects.map((effect) => ({ vertex, effect })));
  return [...groupBy(all, ({ effect }) => effect.location).values()].flatMap((same) => {
    const isVague = same.some(({ effect }) => effect.cell === undefined);
    const sets = isVague ? [same] : [...groupBy(same, ({ effect }) => effect.cell).values()];
    return sets.filter((set) =>
      set.some(({ effect }) => effect.write || (effect.name === undefined && set.length > 1)),
    );
  });
}

function isContended(set: { effect: Effect }[]): boolean {
  const effects = set.map(({ effect }) => effect);
  if (effects.some(({ orders }) => orders)) return true;
  const stagesOf = (some: Effect[]): Stage[] =>
    [...groupBy(some, ({ stage }) => stage.thread).values()].flatMap((same) =>
      uniqueBy(same, ({ stage }) => stage.phase).map(({ stage }) => stage),
    );
  const all = stagesOf(effects);
  return stagesOf(effects.filter(({ write }) => write)).some((writer) =>
    all.some((other) => mayOverlap(writer, other)),
  );
}

/** It may touch anything; or it touches nothing, and is there to wait for the other sections. */
function tiesAll({ effects }: Vertex): boolean {
  const isEmpty = !effects.some(({ name, orders }) => name !== undefined || orders);
  return isEmpty || effects.some(({ location }) => location === ANYWHERE);
}

function partition(vertices: Vertex[]): Pick<Allocation, "groups" | "isolated"> {
  const neighbours = new Map<Vertex, Vertex[]>();
  const contended = new Set<Vertex>();
  for (const set of conflictSets(vertices)) {
    const [first, ...others] = unique(set.map(({ vertex }) => vertex));
    for (const other of others) {
      append(neighbours, first, other);
      append(neighbours, other, first);
    }
    if (!contended.has(first) && isContended(set)) contended.add(first);
  }
  const isWhole = vertices.some(tiesAll);
  const inOrder = (a: Vertex, b: Vertex): number =>
    compareText(a.owner, b.owner) || a.section.acquisition.first - b.section.acquisition.first;
  const parts = isWhole ? [[...vertices]] : components(vertices, (vertex) => neighbours.get(vertex) ?? []);
  const sorted = parts.map((part) => part.sort(inOrder)).sort((a, b) => inOrder(a[0], b[0]));
  const isNeeded = (part: Vertex[]): boolean => isWhole || part.some((vertex) => contended.has(vertex));
  return {
    groups: sorted.filter(isNeeded).map((part) => ({ vertices: part, data: dataOf(part) })),
    isolated: sorted.filter((part) => !isNeeded(part)).flat(),
  };
}

function dataOf(vertices: Vertex[]): string[] {
  const names = vertices.flatMap(({ effects }) => unique(effects.flatMap(({ write, name }) => (write && name) || [])));
  const counted = [...groupBy(names, (name) => name)];
  return counted.sort((a, b) => b[1].length - a[1].length || compareText(a[0], b[0])).map(([name]) => name);
}

/** For a lock with one group: a section without which it would fall into several. */
export function bridgeOf({ vertices }: Group): { bridge: Vertex; groups: Group[] } | undefined {
  const MOST_SECTIONS = 40;
  for (const bridge of vertices.length <= MOST_SECTIONS ? vertices : []) {
    const { groups } = partition(vertices.filter((vertex) => vertex !== bridge));
    if (groups.length > 1) return { bridge, groups };
  }
  return undefined;
}
