/** A function with some of its parameters known. That decides which paths it can take and whom it calls. */
import type { Body, CallEvent, Event, OperationEvent, SpawnEvent } from "../body/body";
import { obtain } from "../collections";
import { successorsGiven } from "../flow/edges";
import { contradict, type Known, NO_FACTS, valueOf } from "../flow/facts";
import type { Flow } from "../flow/flow";
import type { State } from "../flow/state";
import type { Callee } from "../pointers/pointers";
import { substitute, type Term, ZERO } from "../terms";
import { Cell } from "../tracking";
import type { World } from "../world";
import type { Context } from "./context";

/** By parameter: its value in terms that mean the same in the callee, or undefined where it is left open. */
export type Bindings = readonly (Term | undefined)[];

function isActivity(event: Event): boolean {
  if (event.kind === "access") return event.atomic;
  if (event.kind === "call") return event.callee.kind !== "function";
  return event.kind === "spawn" || (event.operation.kind !== "allocate" && event.operation.kind !== "free");
}

export class Frame {
  readonly body: Body;
  /** Its contexts, and the phases that they inherit. */
  readonly occupancy = new Cell<Context[]>([]);
  /** For `Frames.distinct`. */
  listedIn = 0;
  /** It may synchronise, start a thread or call through a pointer. */
  readonly isActive: boolean;
  readonly calls: { event: CallEvent; callees: Callee[] }[] = [];
  readonly spawns: SpawnEvent[] = [];
  /** Its operations on locks, conditions, semaphores, barriers and threads. */
  readonly operations: OperationEvent[] = [];
  private readonly closed = new Map<Term, Term>();
  private readonly fitting = new Map<readonly State[], readonly State[]>();
  /** Undefined where the bindings rule nothing out. */
  private readonly reachable: Set<number> | undefined;

  constructor(
    world: World,
    readonly flow: Flow,
    readonly bindings: Bindings,
  ) {
    this.body = flow.body;
    this.reachable = bindings.some(Boolean) ? this.findReachable() : undefined;
    for (const event of this.body.events) {
      if (event.kind === "access" || this.statesAt(event).length === 0) continue;
      if (event.kind === "spawn") this.spawns.push(event);
      else if (event.kind === "call") this.calls.push({ event, callees: this.calleesOf(world, event) });
      else if (event.operation.kind !== "allocate") this.operations.push(event);
    }
    this.isActive = world.small || this.body.events.some(isActivity);
  }

  /** The contexts that the last walk reached, in its order. It stays one array while they stay as they are. */
  get contexts(): Context[] {
    return this.occupancy.get();
  }

  readonly close = (term: Term): Term => {
    if (!term.open || this.bindings.length === 0) return term;
    return obtain(this.closed, term, () => substitute(term, this.body.symbol, this.bindings));
  };

  statesAt(event: Event): readonly State[] {
    return this.feasible(event.block, this.flow.before[event.index]);
  }

  statesAtEnd(block: number): readonly State[] {
    return this.feasible(block, this.flow.atEnd[block]);
  }

  /** The blocks that can follow one, given the bindings. */
  successorsOf(block: number): number[] {
    const { exit, successors } = this.body.blocks[block];
    if (!this.flow.atEnd[block]) return [];
    return successorsGiven(exit, successors, (term) => this.valueOf(term));
  }

  private calleesOf(world: World, call: CallEvent): Callee[] {
    if (!world.small && this.isOnWayToCrash(call)) return [];
    const callees = world.pointers.callees(call, this.close);
    if (callees.length < 2 || this.bindings.length === 0) return callees;
    return callees.filter(({ symbol }) => world.callbacks.mayCall(this.body, this.bindings, symbol));
  }

  /** Crash reports look at everything and lock nothing, and nobody minds. */
  private isOnWayToCrash({ block }: CallEvent): boolean {
    const { blocks } = this.body;
    const { exit, events, predecessors } = blocks[block];
    const isConditional = predecessors.length === 1 && blocks[predecessors[0]].successors.length > 1;
    const last = events.findLast(
      (event) => event.kind === "operation" && ["exit-process", "fail-assertion"].includes(event.operation.kind),
    );
    if (last?.kind === "operation") return block > 0 && last.arguments[0] !== ZERO;
    return exit.kind === "stop" && isConditional && !events.some((event) => event.kind === "operation");
  }

  private valueOf(term: Term): Known | undefined {
    return term.open ? valueOf(this.close(term), NO_FACTS) : undefined;
  }

  private feasible(block: number, states: readonly State[] = []): readonly State[] {
    if (!this.reachable) return states;
    if (!this.reachable.has(block)) return [];
    const fits = ({ facts }: State): boolean => {
      for (const [term, known] of facts) if (contradict(this.valueOf(term), known)) return false;
      return true;
    };
    if (states.length === 1) return fits(states[0]) ? states : [];
    return obtain(this.fitting, states, () => states.filter(fits));
  }

  private findReachable(): Set<number> {
    const reached = new Set([0]);
    for (const block of reached) for (const next of this.successorsOf(block)) reached.add(next);
    return reached;
  }
}
