/** What each critical section of one lock does, callees included. */
import type { SymbolId } from "../../frontend/cfg";
import type { AccessEvent, Event, OperationEvent } from "../body/body";
import { obtain } from "../../../../shared/src/collections";
import type { Context } from "../contexts/context";
import type { Stage } from "../contexts/overlap";
import type { Hold } from "../flow/state";
import type { MemoryRef } from "../memory/refs";
import { nameAt, nameOfCell, nameOfField } from "../names/terms";
import type { ProgramView } from "../races/refuter";
import type { Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { lockOf } from "../names/locks";
import type { Section } from "../summaries/sections";
import type { LockUse } from "./uses";

export interface Vertex {
  owner: SymbolId;
  section: Section;
  /** Its waits on conditions, also those in callees. */
  waits: { owner: SymbolId; event: OperationEvent }[];
  effects: Effect[];
}

export interface Effect {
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

/** A context that enters a section. */
export interface Start {
  context: Context;
  section: Section;
}

/** Output, unknown code and other locks: a section may exist to keep any of them in order. */
const OUTSIDE = "outside";
/** What a pointer that the analysis has lost track of may touch. */
export const ANYWHERE = "anywhere";
/** A lock whose sections reach more contexts than this is not examined, which bounds the cost of each edit. */
const MOST_CONTEXTS = 100;

export class Survey {
  private readonly summaries: Summaries;
  private budget = MOST_CONTEXTS;
  private readonly operations = new Set<Event>();
  /** Effects are collected only once the sections are known to fit the budget. */
  private readonly visits: { vertex: Vertex; context: Context; counts: (event: Event) => boolean }[] = [];

  constructor(
    private readonly view: ProgramView,
    private readonly single: string,
  ) {
    this.summaries = view.summaries;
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
    return lockOf(this.summaries, term).single === this.single;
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
    const { summaries } = this;
    const { frame, thread } = context;
    const { body } = frame;
    const add = (event: Event, effect: Omit<Effect, "stage">): void => {
      for (const { phase } of context.situationsAt(event)) vertex.effects.push({ ...effect, stage: { thread, phase } });
    };
    const outside = { location: OUTSIDE, write: true, orders: true };
    for (const ref of this.view.locations.refsOf(frame)) {
      if (counts(ref.event)) for (const effect of effectsOf(summaries, ref)) add(ref.event, effect);
    }
    const isLost = (event: AccessEvent): boolean => summaries.pointers.targets(frame.close(event.address)).vague;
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
      const { addresses, vague } = summaries.pointers.targets(frame.close(event.arguments[operation.condition]));
      if (vague) add(event, outside);
      for (const { object, offset } of addresses)
        add(event, { location: object, cell: `${offset}`, write: true, orders: true });
    }
  }
}

function effectsOf(
  summaries: Summaries,
  { location, cells, offsets, event, address }: MemoryRef,
): Omit<Effect, "stage">[] {
  const { write } = event;
  const general = location.field ? nameOfField(location.field) : nameAt(summaries, address);
  if (cells.length === 0) return [{ location, write, name: general }];
  return cells.map(({ object }, index) => ({
    location,
    cell: `${object.term.id}+${offsets[index]}`,
    write,
    name: object.kind === "heap" ? general : nameOfCell(summaries, object, offsets[index]),
  }));
}
