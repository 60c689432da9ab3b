/**
 * The interference graph of one lock's critical sections, after Halpert's static lock allocation. Two sections are
 * joined if one writes what the other touches, callees included. Each connected group could have a lock of its own, and
 * a group in which no two threads can meet needs none. The lock itself is ignored in asking who can meet.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Variable } from "../../frontend/program";
import { syncKindOf } from "../../model/lock-types";
import type { AccessEvent, Event, OperationEvent } from "../body/body";
import { append, compareText, components, groupBy, obtain, unique, uniqueBy } from "../collections";
import type { Context } from "../contexts/context";
import { mayOverlap, type Stage } from "../contexts/overlap";
import type { Hold } from "../flow/state";
import type { Touch } from "../memory/touches";
import { nameAt, nameOfCell, nameOfField } from "../names";
import type { MemoryObject } from "../pointers/memory";
import type { Scene } from "../races/refuter";
import { leaf, type Term } from "../terms";
import { deriveFrom, type Memo } from "../tracking";
import type { World } from "../world";
import { lockOf } from "./identity";
import { type Section, sectionsOf } from "./sections";
import { isUncalled, type LockUse, usesByObject } from "./uses";

export interface Vertex {
  owner: SymbolId;
  section: Section;
  /** Its waits on conditions, also those in callees. */
  waits: { owner: SymbolId; event: OperationEvent }[];
  effects: Effect[];
}

interface Effect {
  /** Effects conflict only within one location, and there only in one cell, unless that is unknown. */
  location: unknown;
  cell?: string;
  write: boolean;
  /** Unset for what is not data. */
  name?: string;
  stage: Stage;
  /** The section may be what orders it, whoever else runs at the time. */
  orders?: boolean;
}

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

/** Output, unknown code and other locks: a section may exist to keep any of them in order. */
const OUTSIDE = "outside";
/** What a pointer that the analysis has lost track of may touch. */
const ANYWHERE = "anywhere";
/** A lock whose sections reach more contexts than this is not examined, which bounds the cost of each edit. */
const MOST_CONTEXTS = 400;
const MOST_CONTEXTS_WHEN_LARGE = 24;

/** A context that enters a section. */
interface Start {
  context: Context;
  section: Section;
}

const allocations = new WeakMap<MemoryObject, Memo<Allocation | undefined>>();

/** For each plain mutex variable with several sections, all of which are known. */
export function allocationsOf(scene: Scene, allUses: LockUse[]): Allocation[] {
  const { world } = scene;
  const candidates = world.ownSyncVariables().filter(({ type }) => syncKindOf(type) === "mutex");
  if (candidates.length === 0 || world.program.unread.size > 0) return [];
  const usesOf = usesByObject(world, allUses);
  const startsByLock = startsIn(scene);
  return candidates.flatMap((variable) => {
    const address = leaf("global", variable.symbol);
    const object = world.pointers.objectOf(address)!;
    const { single } = lockOf(world, address);
    const uses = usesOf.get(object) ?? [];
    const starts = (single && startsByLock.get(single)) || [];
    const isKnown = uses.every((use) => !isUncalled(use) && use.lock.single === single);
    if (!isKnown || starts.some(({ section }) => section.outlasts)) return [];
    if (starts.every(({ section }) => section.acquisition === starts[0].section.acquisition)) return [];
    const allocate = (): Allocation | undefined => {
      const vertices = new Survey(scene, single!).vertices(starts, uses);
      return vertices && { variable, ...partition(vertices) };
    };
    return (
      deriveFrom(allocations, object, [variable, ...uses, ...starts.map(({ context }) => context)], allocate) ?? []
    );
  });
}

function startsIn({ world, walk }: Scene): Map<string | undefined, Start[]> {
  const starts = new Map<string | undefined, Start[]>();
  for (const flow of world.flows.withLocks()) {
    const sections = sectionsOf(world, flow).filter(({ releases }) => releases.length > 0);
    for (const frame of sections.length > 0 ? walk.framesOf(flow.body.symbol) : []) {
      for (const section of sections.filter(({ acquisition }) => frame.statesAt(acquisition).length > 0)) {
        const { single } = lockOf(world, frame.close(section.hold.names[0]));
        for (const context of frame.contexts) append(starts, single, { context, section });
      }
    }
  }
  return starts;
}

class Survey {
  private readonly world: World;
  private budget: number;
  private readonly operations = new Set<Event>();
  /** Effects are collected only once the sections are known to fit the budget. */
  private readonly visits: { vertex: Vertex; context: Context; counts: (event: Event) => boolean }[] = [];

  constructor(
    private readonly scene: Scene,
    private readonly single: string,
  ) {
    this.world = scene.world;
    this.budget = scene.world.small ? MOST_CONTEXTS : MOST_CONTEXTS_WHEN_LARGE;
  }

  /** Undefined if the sections are too large, overlap, or leave some use of the lock unexplained. */
  vertices(starts: Start[], uses: LockUse[]): Vertex[] | undefined {
    const vertices = new Map<Event, Vertex>();
    for (const { context, section } of starts) {
      if (context.situationsAt(section.acquisition).some(({ held }) => held.some(this.isOurs))) return undefined;
      const owner = context.entry.symbol;
      const vertex = obtain(vertices, section.acquisition, () => ({ owner, section, waits: [], effects: [] }));
      if (!this.explore(vertex, context)) return undefined;
    }
    for (const { vertex, context, counts } of this.visits) this.collect(vertex, context, counts);
    return uses.every(({ event }) => this.operations.has(event)) ? [...vertices.values()] : undefined;
  }

  private readonly isOurs = (hold: Hold): boolean => this.isOurLock(hold.names[0]);

  private isOurLock(term: Term): boolean {
    return lockOf(this.world, term).single === this.single;
  }

  private explore(vertex: Vertex, root: Context): boolean {
    const { acquisition, hold, releases } = vertex.section;
    const isInSection = (event: Event): boolean =>
      event === acquisition ||
      root.frame.statesAt(event).some(({ held }) => held.some(({ path }) => path[0] === hold.path[0]));
    const stage = { thread: root.thread, phase: root.situationsAt(acquisition)[0].phase };
    // Sections that end at the same call cannot be given different locks.
    for (const location of releases) vertex.effects.push({ location, write: false, stage });

    const reached = new Set([root]);
    for (const context of reached) {
      if (this.budget-- === 0) return false;
      const counts = context === root ? isInSection : (): boolean => true;
      for (const call of context.calls.filter(({ event }) => counts(event))) {
        if (!call.callee || call.callee === root) return false;
        reached.add(call.callee);
      }
      this.visits.push({ vertex, context, counts });
    }
    return true;
  }

  private collect(vertex: Vertex, context: Context, counts: (event: Event) => boolean): void {
    const { world } = this;
    const { frame, thread } = context;
    const { body } = frame;
    const add = (event: Event, effect: Omit<Effect, "stage">): void => {
      for (const { phase } of context.situationsAt(event)) vertex.effects.push({ ...effect, stage: { thread, phase } });
    };
    const outside = { location: OUTSIDE, write: true, orders: true };
    for (const touch of this.scene.locations.touchesOf(frame)) {
      if (counts(touch.event)) for (const effect of effectsOf(world, touch)) add(touch.event, effect);
    }
    const isLost = (event: AccessEvent): boolean => world.pointers.targets(frame.close(event.address)).vague;
    const lost = body.events.find((event) => event.kind === "access" && counts(event) && isLost(event));
    if (lost) add(lost, { ...outside, location: ANYWHERE });
    for (const { index, block } of body.opaqueCalls) {
      // A call that is no event is in the state of an event beside it, or else of its block's ends.
      const beside = body.blocks[block].events.find((event) => event.index >= index);
      const isHeld = (states: readonly { held: readonly Hold[] }[]): boolean =>
        states.some(({ held }) => held.some(this.isOurs));
      const situations = beside ? context.situationsAt(beside) : context.situationsIn(frame.statesAtEnd(block));
      if (isHeld(situations) && (!beside || counts(beside)))
        vertex.effects.push({ ...outside, stage: { thread, phase: situations[0].phase } });
    }
    for (const { event, callees } of frame.calls) if (counts(event) && callees.length === 0) add(event, outside);
    for (const event of frame.spawns.filter(counts)) add(event, outside);
    for (const event of frame.operations.filter(counts)) {
      const { operation } = event;
      const isOnLock = ["acquire", "release", "wait"].includes(operation.kind);
      if (isOnLock && this.isOurLock(frame.close(event.object))) this.operations.add(event);
      else if (!["signal", "free", "atomic"].includes(operation.kind)) add(event, outside);
      if (operation.kind !== "wait" && operation.kind !== "signal") continue;
      if (operation.kind === "wait") vertex.waits.push({ owner: body.symbol, event });
      const { addresses, vague } = world.pointers.targets(frame.close(event.arguments[operation.condition]));
      if (vague) add(event, outside);
      for (const { object, offset } of addresses)
        add(event, { location: object, cell: `${offset}`, write: true, orders: true });
    }
  }
}

function effectsOf(world: World, { location, cells, offsets, event, address }: Touch): Omit<Effect, "stage">[] {
  const { write } = event;
  const general = location.field ? nameOfField(location.field) : nameAt(world, address);
  if (cells.length === 0) return [{ location, write, name: general }];
  return cells.map(({ object }, index) => ({
    location,
    cell: `${object.term.id}+${offsets[index]}`,
    write,
    name: object.kind === "heap" ? general : nameOfCell(world, object, offsets[index]),
  }));
}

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
