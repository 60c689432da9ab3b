/** Which functions set an object up or tear it down. While they do, it is meant to be theirs alone. */
import type { SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent, Event } from "../body/body";
import { decidingEdges, type Edge } from "../body/dominance";
import { obtain, unique } from "../../../../shared/src/collections";
import { baseOf, type Term, testedForZero, variableIndices } from "../terms";
import { storesPointer } from "./captures";

/** What one event does to the life of the object that a pointer leads to. */
export interface LifeStep {
  event: Event;
  pointer: Term;
  begins: boolean;
}

/** By position, the parameters that a function sets up, and those that it tears down on every path. */
interface Summary {
  begins: number[];
  ends: number[];
  joins: boolean;
  spawns: boolean;
}

/** Calls are followed this deep. */
const DEPTH = 4;
const NO_SUMMARY: Summary = { begins: [], ends: [], joins: false, spawns: false };

export class Lifetimes {
  private readonly summaries = Array.from({ length: DEPTH }, () => new Map<SymbolId, Summary>());

  constructor(private readonly bodies: Map<SymbolId, Body>) {}

  stepsIn(body: Body, depth = DEPTH): LifeStep[] {
    const steps: LifeStep[] = [];
    const add = (event: Event, address: Term | undefined, begins: boolean): void => {
      if (address && variableIndices(address).length === 0) steps.push({ event, pointer: baseOf(address), begins });
    };
    for (const event of body.events) {
      if (event.kind === "access" && event.life) add(event, event.address, event.life === "init");
      if (event.kind !== "call") continue;
      const { begins, ends } = this.summaryAt(event, depth);
      for (const index of begins) add(event, event.arguments[index], true);
      for (const index of ends) add(event, event.arguments[index], false);
    }
    return steps;
  }

  /** The index of the last event that may join a thread; -1 if there is none. */
  lastJoinIn(body: Body, depth = DEPTH): number {
    return body.events.findLastIndex((event) => {
      if (event.kind === "operation") return event.operation.kind === "join";
      return event.kind === "call" && this.summaryAt(event, depth).joins;
    });
  }

  firstSpawnIn(body: Body, depth = DEPTH): number {
    const spawns = (event: Event): boolean =>
      event.kind === "spawn" || (event.kind === "call" && this.summaryAt(event, depth).spawns);
    return body.events.find(spawns)?.index ?? Infinity;
  }

  /** Whether these edited functions are summarised as they were. */
  standFor(edited: Body[]): boolean {
    return edited.every((body) =>
      this.summaries.every((table, depth) => {
        const known = table.get(body.symbol);
        return !known || JSON.stringify(known) === JSON.stringify(this.summarise(body, depth));
      }),
    );
  }

  private summaryAt({ callee }: CallEvent, depth: number): Summary {
    const body = depth > 0 && callee.kind === "function" ? this.bodies.get(callee.owner) : undefined;
    if (!body) return NO_SUMMARY;
    const known = this.summaries[depth - 1];
    return known.get(body.symbol) ?? obtain(known, body.symbol, () => this.summarise(body, depth - 1));
  }

  private summarise(body: Body, depth: number): Summary {
    const steps = this.stepsIn(body, depth);
    const positions = (pointers: Term[]): number[] =>
      unique(pointers.flatMap((pointer) => (pointer.kind === "parameter" ? [pointer.index] : [])));
    const begun = steps.filter(({ begins }) => begins).map(({ pointer }) => pointer);
    // A lock that is made here and handed out through a parameter sets up what that points into.
    const outputs = (begun.length > 0 ? body.events : [])
      .filter(storesPointer)
      .filter(({ address, value }) => address.kind === "parameter" && begun.includes(value));
    const ended = steps.filter((step) => !step.begins && startOfStep(body, step) === 0);
    return {
      begins: positions([...begun, ...outputs.map(({ address }) => address)]),
      ends: positions(ended.map(({ pointer }) => pointer)),
      joins: this.lastJoinIn(body, depth) >= 0,
      spawns: this.firstSpawnIn(body, depth) < Infinity,
    };
  }
}

/** The block from which on the step is sure to come, unless the pointer is null. */
export function startOfStep(body: Body, { event, pointer }: LifeStep): number {
  const decides = ({ from }: Edge): boolean => {
    const { exit, loop } = body.blocks[from];
    if (loop && !loop.blocks.has(event.block)) return false;
    return exit.kind !== "branch" || testedForZero(exit.condition)?.value !== pointer;
  };
  return decidingEdges(body, event.block).find(decides)?.to ?? 0;
}
