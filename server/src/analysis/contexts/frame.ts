/** A function with some of its parameters known. That decides which paths it can take and whom it calls. */
import type { Body, CallEvent, Event, OperationEvent, SpawnEvent } from "../body/body";
import { obtain, sameItems } from "../../../../shared/src/collections";
import { successorsGiven } from "../flow/edges";
import { contradict, type Known, NO_FACTS, valueOf } from "../flow/facts";
import type { Flow } from "../flow/flow";
import type { Hold, State } from "../flow/state";
import { releasesOf } from "../summaries/sections";
import type { ParameterOwners } from "../pointers/owners";
import type { Callee } from "../pointers/pointers";
import { substitute, type Term, ZERO } from "../terms";
import { Cell, Derived } from "../tracking";
import type { Summaries } from "../summaries/summaries";
import type { Activation } from "./activation";
import type { Context } from "./context";
import type { Bindings, Entry, Launch } from "./entry";
import { launchedCallee } from "./launches";
import type { Thread } from "./thread";
import { Annex } from "../annex";

/** Such a term is made again more quickly than it is looked up. */
const SHALLOW = 3;
const NO_STATES: readonly State[] = [];

function isActivity(event: Event): boolean {
  if (event.kind === "access") return event.atomic;
  if (event.kind === "call") return event.callee.kind !== "function";
  return event.kind === "spawn" || (event.operation.kind !== "allocate" && event.operation.kind !== "free");
}

/** No argument can tell its value. */
function isFromMemory(term: Term): boolean {
  return term.kind === "load" || (term.kind === "operation" && (isFromMemory(term.left) || isFromMemory(term.right)));
}

function endsProcess(event: Event): boolean {
  return (
    event.kind === "operation" && (event.operation.kind === "exit-process" || event.operation.kind === "fail-assertion")
  );
}

const activeFlows = new Annex<Flow, boolean>();

function isAlwaysActive(flow: Flow): boolean {
  const { body, before } = flow;
  return obtain(
    activeFlows,
    flow,
    () => body.events.some(isActivity) || before.some((states) => states?.[0]?.held.length),
  );
}

export class Frame {
  readonly body: Body;
  readonly bindings: Bindings;
  readonly owners: ParameterOwners;
  /** See `Entry.exact`. */
  readonly exact: boolean;
  /** Set by `Frames`. */
  readonly occupancy = new Cell<Activation[]>([]);
  /** For `Frames.distinct`. */
  listedIn = 0;
  /** It may synchronise, start a thread or call through a pointer. */
  readonly isActive: boolean;
  readonly calls: { event: CallEvent; callees: Callee[] }[] = [];
  readonly spawns: SpawnEvent[] = [];
  /** Its operations on locks, conditions, semaphores, barriers and threads, also those that it does through wrappers. */
  readonly operations: OperationEvent[] = [];
  private contextList: Derived<Context[]> | undefined = undefined;
  /** By the call that took the lock. */
  private releases: Map<Term, Event[]> | undefined = undefined;
  private closed: Map<Term, Term> | undefined = undefined;
  private fitting: Map<readonly State[], readonly State[]> | undefined = undefined;
  /** By block. Undefined where nothing is bound. */
  private readonly reachable: boolean[] | undefined;

  constructor(
    private readonly summaries: Summaries,
    readonly flow: Flow,
    { bindings, owners, exact, launch, isUnwrapped }: Entry,
  ) {
    this.bindings = bindings;
    this.owners = owners;
    this.exact = exact;
    this.body = flow.body;
    this.reachable = bindings.some(Boolean) ? this.findReachable() : undefined;
    for (const event of this.body.events) {
      if (event.kind === "access" || this.statesAt(event).length === 0) continue;
      if (event.kind === "spawn") this.spawns.push(event);
      else if (event.kind === "call") {
        const callees = this.calleesOf(summaries, event, launch);
        this.calls.push({ event, callees });
        this.operations.push(...summaries.wrappers.at(this.body, event, callees, this.close));
      } else if (event.operation.kind !== "allocate") this.operations.push(event);
    }
    if (isUnwrapped) this.operations.length = 0;
    this.isActive = this.operations.length > 0 || isAlwaysActive(flow);
  }

  /** Those that some thread runs. It stays one array while they stay as they are. */
  get activations(): Activation[] {
    return this.occupancy.get();
  }

  /** One for each thread in each activation. */
  get contexts(): Context[] {
    this.contextList ??= new Derived(() => {
      const all = this.activations.flatMap((each) => each.presences.map(({ thread }) => each.contextIn(thread)));
      return all.sort((a, b) => a.order - b.order);
    }, sameItems);
    return this.contextList.get();
  }

  contextsIn(thread: Thread): Context[] {
    const run = this.activations.filter(({ presences }) => presences.some((each) => each.thread === thread));
    return run.map((activation) => activation.contextIn(thread));
  }

  readonly close = (term: Term): Term => {
    if (!term.open || this.bindings.length === 0) return term;
    if (term.depth <= SHALLOW) return substitute(term, this.body.symbol, this.bindings);
    return obtain((this.closed ??= new Map()), term, () => substitute(term, this.body.symbol, this.bindings));
  };

  /** A callee may have left it held, and this function does not expect that. */
  isStray(hold: Hold): boolean {
    if (hold.sure || !hold.unsureReturns) return false;
    const releases = obtain((this.releases ??= new Map()), hold.path[0], () =>
      releasesOf(this.summaries, this.flow, hold),
    );
    return releases.length === 0;
  }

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
    const tested = exit.kind === "branch" ? exit.condition : exit.kind === "switch" && exit.value;
    return tested && tested.open ? successorsGiven(exit, successors, (term) => this.valueOf(term)) : successors;
  }

  private calleesOf(summaries: Summaries, call: CallEvent, launch: Launch | undefined): Callee[] {
    if (this.isOnWayToCrash(call)) return [];
    const launched = launch && launchedCallee(call, launch);
    if (launched && summaries.bodies.has(launched.symbol)) return [launched];
    const callees = summaries.pointers.callees(call, this.close);
    if (callees.length < 2 || this.bindings.length === 0) return callees;
    return callees.filter(({ symbol }) => summaries.callbacks.mayCall(this.body, this.bindings, symbol));
  }

  /** Crash reports look at everything and lock nothing, and nobody minds. */
  private isOnWayToCrash(call: CallEvent): boolean {
    // The child of a fork ends by `_exit` in the normal course of things.
    if (this.statesAt(call).some(({ children }) => children.forked)) return false;
    const { block } = call;
    const { blocks } = this.body;
    const { exit, events, predecessors } = blocks[block];
    const isConditional = predecessors.length === 1 && blocks[predecessors[0]].successors.length > 1;
    const last = events.findLast(endsProcess);
    if (last?.kind === "operation") return block > 0 && last.arguments[0] !== ZERO;
    return exit.kind === "stop" && isConditional && !events.some((event) => event.kind === "operation");
  }

  private valueOf(term: Term): Known | undefined {
    return term.open && !isFromMemory(term) ? valueOf(this.close(term), NO_FACTS) : undefined;
  }

  private feasible(block: number, states = NO_STATES): readonly State[] {
    if (!this.reachable) return states;
    if (!this.reachable[block]) return NO_STATES;
    if (states.length === 0 || (states.length === 1 && states[0].facts.size === 0)) return states;
    return this.fitting?.get(states) ?? this.keepFitting(states);
  }

  private keepFitting(states: readonly State[]): readonly State[] {
    const fits = ({ facts }: State): boolean => {
      for (const [term, known] of facts) if (contradict(this.valueOf(term), known)) return false;
      return true;
    };
    const fitting = states.every(fits) ? states : states.filter(fits);
    (this.fitting ??= new Map()).set(states, fitting);
    return fitting;
  }

  private findReachable(): boolean[] {
    const isReached = this.body.blocks.map((_, block) => block === 0);
    const pending = [0];
    for (const block of pending) {
      for (const next of this.successorsOf(block)) {
        if (!isReached[next]) pending.push(next);
        isReached[next] = true;
      }
    }
    return isReached;
  }
}
