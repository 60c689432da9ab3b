/** Data that the first thread to come sets up, and that each thread uses only after looking whether that is done. */
import type { AccessEvent, Body, OperationEvent } from "../body/body";
import { decidingEdges, dominates, type Edge } from "../body/dominance";
import { obtain, sameItems } from "../../../../shared/src/collections";
import type { Frame } from "../contexts/frame";
import { callersOf, positionsOf } from "../contexts/paths";
import type { Thread } from "../contexts/thread";
import { NO_FACTS, valueOf } from "../flow/facts";
import type { MemoryRef } from "../memory/refs";
import { nameAt } from "../names/terms";
import { type Access, accessesOf } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { replaced, type Term, ZERO } from "../terms";
import { derive, type Derived } from "../tracking";
import { isEarly, isRelaxed, isRunBy, readOf, writesBeside } from "./shared-data";
import { type EventMark, Timelines } from "./timelines";
import { accessesAt } from "../body/addresses";
import { Annex } from "../annex";

/** What the branch tests, and whether that is zero on the edge. */
function testedOn({ blocks }: Body, { from, to }: Edge): { tested: Term; isZero: boolean } | undefined {
  const { exit, successors } = blocks[from];
  if (exit.kind !== "branch") return undefined;
  let tested = exit.condition;
  while (tested.kind === "operation" && tested.right.kind === "constant") tested = tested.left;
  const outcome = valueOf(replaced(exit.condition, tested, ZERO), NO_FACTS);
  return outcome === undefined ? undefined : { tested, isZero: successors[outcome === 0 ? 1 : 0] === to };
}

/** A compare-exchange that also acquires when it fails. */
function alwaysAcquires({ operation, arguments: values }: OperationEvent): boolean {
  const isExchange = operation.kind === "atomic" && operation.action === "compare-exchange";
  return isExchange && operation.returns === "success" && values[operation.failureOrder ?? -1] !== ZERO;
}

/** The use follows a call of a function that leads to the test, and which may skip that only by failing. */
function followsCallTo(use: Access, write: Access, flag: MemoryRef): boolean {
  const callers = [...callersOf(write.context)].map(({ frame }) => frame.body);
  const openers = callers.slice(callers.indexOf(flag.frame.body)).map(({ symbol }) => symbol);
  return positionsOf(use).some(({ context: { frame }, block }) =>
    decidingEdges(frame.body, block).some((edge) => {
      const tested = testedOn(frame.body, edge)?.tested;
      const call = frame.calls.find(({ event }) => event.site === tested);
      return call !== undefined && call.callees.some(({ symbol }) => openers.includes(symbol));
    }),
  );
}

export class LazyStart implements Refuter {
  private readonly flags = new Annex<Frame, Map<number, Derived<MemoryRef[]>>>();
  private readonly timelines = new Timelines<EventMark>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const flag = this.flagBetween(a, b) ?? this.flagBetween(b, a);
    return (
      flag && `it is probably set up once, by the first thread to test ${nameAt(this.view.summaries, flag.address)}`
    );
  }

  private flagBetween(write: Access, use: Access): MemoryRef | undefined {
    const isLocked = write.held.some(({ sure }) => sure);
    if (!write.event.write || !(isLocked || write.ref.frame.isActive)) return undefined;
    return positionsOf(write)
      .flatMap(({ context, block }) => this.flagsAbove(context.frame, block))
      .find((flag) => {
        const testsIn = (thread: Thread): EventMark[] => (isRunBy(flag, thread) ? [flag] : []);
        const admitsOne = isLocked || flag.event.write;
        if (!admitsOne || !this.acquires(flag)) return false;
        return this.timelines.surelyPassed(use, flag, testsIn) || followsCallTo(use, write, flag);
      });
  }

  private acquires(flag: MemoryRef): boolean {
    if (flag.event.atomic && !isRelaxed(flag)) return true;
    return accessesOf(this.view.summaries, flag).every(({ held }) => held.some(({ sure }) => sure));
  }

  /** The tests that must find their variable unset for the block to run, of variables that are set only when it does. */
  private flagsAbove(frame: Frame, block: number): MemoryRef[] {
    const known = obtain(this.flags, frame, () => new Map());
    const find = (): MemoryRef[] => decidingEdges(frame.body, block).flatMap((edge) => this.flagOn(frame, edge) ?? []);
    return derive(known, block, find, sameItems);
  }

  private flagOn(frame: Frame, edge: Edge): MemoryRef | undefined {
    const { body } = frame;
    const flag = this.testOn(frame, edge);
    const setsForGood = ({ write, value, block }: AccessEvent): boolean =>
      write && value !== undefined && value !== ZERO && value.kind !== "operation" && dominates(body, edge.to, block);
    const fits = (write: MemoryRef): boolean =>
      (write.frame.body === body && (write.event === flag!.event || setsForGood(write.event))) ||
      isEarly(this.view, write);
    return flag && accessesAt(body, flag.event.address).some(setsForGood) && writesBeside(flag).every(fits)
      ? flag
      : undefined;
  }

  /** A read that has given zero, or a compare-exchange that has succeeded. */
  private testOn(frame: Frame, edge: Edge): MemoryRef | undefined {
    const test = testedOn(frame.body, edge);
    if (!test) return undefined;
    const { tested, isZero } = test;
    if (tested.kind === "load") return isZero ? readOf(this.view, frame, tested.base, edge.from) : undefined;
    const exchange = frame.operations.find(({ site }) => site === tested);
    if (isZero || !exchange || !alwaysAcquires(exchange)) return undefined;
    return this.view.locations.refsOf(frame).find(({ event }) => event.index === exchange.index - 1);
  }
}
