/**
 * Functions that only wrap an operation on a lock, a condition, a semaphore or a thread. A call of one stands for that
 * operation, done where the caller chose its object.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Operation } from "../../model/operations";
import type { Body, CallEvent, Event, OperationEvent } from "../body/body";
import { decidingEdges } from "../body/dominance";
import { variesIn } from "../body/shape";
import type { CallGraph } from "../pointers/call-graph";
import { sameItems, unique } from "../../../../shared/src/collections";
import type { Callee, Pointers } from "../pointers/pointers";
import { substitute, type Term } from "../terms";
import { successorsGiven } from "./edges";
import { NO_FACTS, valueOf } from "./facts";
import type { Flow } from "./flow";
import type { Flows } from "./flows";

/** A function with more events than this is no mere wrapper. */
const MAX_LOCKING_EVENTS = 60;
const MAX_OTHER_EVENTS = 16;
const WRAPPED = new Set(["acquire", "release", "wait", "signal", "take", "post", "arrive", "join"]);

export class Wrappers {
  /** By wrapper: its operations in its own terms. */
  private known = new Map<SymbolId, OperationEvent[]>();
  private readonly byFlow = new WeakMap<Flow, { inner: unknown[]; operations: OperationEvent[] }>();

  constructor(
    private readonly graph: CallGraph,
    private readonly flows: Flows,
    private readonly pointers: Pointers,
  ) {}

  has(symbol: SymbolId): boolean {
    return this.known.has(symbol);
  }

  /** Follows the flows. Returns the functions whose calls no longer stand for what they did. */
  refresh(): SymbolId[] {
    const before = this.known;
    this.known = new Map();
    for (const [symbol, ...others] of this.graph.bottomUp()) {
      const flow = this.flows.of(symbol);
      const isCandidate = others.length === 0 && flow.body.events.length <= MAX_LOCKING_EVENTS;
      const operations = isCandidate ? this.operationsOf(flow) : [];
      if (operations.length > 0) this.known.set(symbol, operations);
    }
    return unique([...before.keys(), ...this.known.keys()]).filter((each) => before.get(each) !== this.known.get(each));
  }

  /** What a call stands for, in the terms and at the place of the call. `close` tells what is known of its arguments. */
  at(caller: Body, call: CallEvent, callees: Callee[], close = (term: Term): Term => term): OperationEvent[] {
    const inner = callees.length === 1 && !call.loop ? this.known.get(callees[0].symbol) : undefined;
    if (!inner) return [];
    const [{ symbol, arguments: values }] = callees;
    const inCaller = (term: Term): Term => substitute(term, symbol, values);
    const { body } = this.flows.of(symbol);
    const isChosen = ({ block }: Event): boolean =>
      decidingEdges(body, block).every(({ from, to }) => {
        const { exit, successors } = body.blocks[from];
        return successorsGiven(exit, successors, (term) => valueOf(close(inCaller(term)), NO_FACTS)).includes(to);
      });
    const { first, last, index, block, site } = call;
    const { loop } = caller.blocks[block];
    return inner.filter(isChosen).map((step) => {
      const passed = inCaller(step.object);
      const joins = step.operation.kind === "join";
      // A wrapper of join gets the handle itself, which its caller has read from somewhere.
      const object = joins && passed.kind === "load" && !passed.pointer ? passed.base : passed;
      const sweep = joins && loop && variesIn(caller, loop, object) ? loop : undefined;
      const wrapped = [step.site, ...(step.wrapped ?? [])];
      return {
        ...step,
        first,
        last,
        index,
        block,
        site,
        object,
        arguments: step.arguments.map(inCaller),
        sweep,
        wrapped,
      };
    });
  }

  private operationsOf(flow: Flow): OperationEvent[] {
    const inner = this.graph.calleesOf(flow.body.symbol).map((callee) => this.known.get(callee));
    const memo = this.byFlow.get(flow);
    if (memo && sameItems(memo.inner, inner)) return memo.operations;
    const operations = this.findOperations(flow);
    this.byFlow.set(flow, { inner, operations });
    return operations;
  }

  private findOperations({ body, before, effect }: Flow): OperationEvent[] {
    const steps = [...body.sites.values()].filter(({ index }) => before[index]);
    const operations = steps.flatMap((step) => {
      if (step.kind === "call") return this.at(body, step, this.pointers.callees(step));
      return step.kind === "operation" && step.operation.kind !== "allocate" ? [step] : [];
    });
    const [first] = operations.filter(({ operation }) => WRAPPED.has(operation.kind));
    if (!first) return [];
    const { kind } = first.operation;
    const isLike = ({ operation, object, sweep }: OperationEvent): boolean =>
      WRAPPED.has(operation.kind)
        ? operation.kind === kind && object === first.object && !sweep
        : !isSynchronising(operation.kind);
    if (!operations.every(isLike) || steps.some((step) => step.kind === "spawn")) return [];
    const takesTwice =
      kind === "acquire" && operations.some(({ index }) => before[index]!.some(({ held }) => held.length > 0));
    if (takesTwice) return [];
    const changesLocks = effect.outcomes.some(({ held, released }) => held.length + released.length > 0);
    const isLockStep = kind === "acquire" || kind === "release";
    const isThin = isLockStep ? changesLocks : body.events.length <= MAX_OTHER_EVENTS && first.object.open;
    // A loop around a wait tests a predicate, which is more than wrapping.
    const isLooped = !isLockStep && body.blocks[first.block].loop && body.events.some(({ kind }) => kind === "access");
    // So is setting the flag that a signal announces.
    const setsFlag = kind === "signal" && body.events.some(storesConstant);
    return isThin && !isLooped && !setsFlag ? operations.filter(({ operation }) => operation.kind === kind) : [];
  }
}

function storesConstant(event: Event): boolean {
  return event.kind === "access" && event.value?.kind === "constant" && event.address.open;
}

function isSynchronising(kind: Operation["kind"]): boolean {
  return !["self", "annotation", "exit-process", "fail-assertion", "free", "get-specific"].includes(kind);
}
