/** Modes of a program: one that a setting fixes before its threads start, or one that lasts while a job runs. */
import { obtain } from "../../../../shared/src/collections";
import { decidingEdges, dominates, type Edge } from "../body/dominance";
import type { Context } from "../contexts/context";
import type { Frame } from "../contexts/frame";
import { positionsOf } from "../contexts/paths";
import { isRunning, type Thread } from "../contexts/thread";
import { assume, type Facts, type Known, NO_FACTS, valueOf } from "../flow/facts";
import type { MemoryRef } from "../memory/refs";
import type { Access } from "../races/accesses";
import type { ProgramView, Refuter } from "../races/refuter";
import { constant, operation, type Term } from "../terms";
import { readOf, writesBeside } from "./shared-data";
import { Annex } from "../annex";

/** Of the places that one question may visit. */
const MAX_PLACES = 200;

interface Place {
  context: Context;
  block: number;
}

/** A condition on variables that decides whether a block runs. */
interface Test {
  frame: Frame;
  /** The block that ends with it. */
  from: number;
  condition: Term;
  holds: boolean;
  /** What that outcome tells. */
  facts: Facts;
}

const testsByFrame = new Annex<Frame, Map<number, Test[]>>();

function testsAbove({ context: { frame }, block }: Place): Test[] {
  const byBlock = obtain(testsByFrame, frame, () => new Map());
  return obtain(byBlock, block, () => decidingEdges(frame.body, block).flatMap((edge) => testAt(frame, edge) ?? []));
}

function testAt(frame: Frame, { from, to }: Edge): Test | undefined {
  const { exit, successors } = frame.body.blocks[from];
  const test = (condition: Term, holds: boolean): Test | undefined => {
    const facts = condition.ground ? assume(NO_FACTS, condition, holds ? "nonzero" : 0) : undefined;
    return facts && { frame, from, condition, holds, facts };
  };
  if (exit.kind === "branch") return test(exit.condition, to === successors[0]);
  if (exit.kind !== "switch" || to === exit.otherwise) return undefined;
  const [only, ...others] = exit.cases.filter(({ target }) => target === to);
  const isOneValue = only !== undefined && others.length === 0 && only.low === only.high;
  return isOneValue ? test(operation("==", exit.value, constant(Number(only.low))), true) : undefined;
}

/** On one way from the program's start to the access, through the creates of its thread. */
function testsOnOneWay(access: Access): Test[] {
  const creations = access.thread.lineage.flatMap(({ creations }) => creations.slice(0, 1));
  return [access, ...creations].flatMap(positionsOf).flatMap(testsAbove);
}

function passesOnEveryWay(access: Access, isWanted: (test: Test) => boolean): boolean {
  const pending: Place[] = [{ context: access.context, block: access.event.block }];
  const seen = new Set<Context>();
  for (const place of pending) {
    const { context } = place;
    if (seen.has(context) || testsAbove(place).some(isWanted)) continue;
    seen.add(context);
    const { entries, creations } = context.thread;
    const isEntry = entries.includes(context);
    if ((isEntry && creations.length === 0) || pending.length > MAX_PLACES) return false;
    pending.push(...context.callsIn.map(({ caller, event }) => ({ context: caller, block: event.block })));
    if (isEntry) pending.push(...creations.map(({ context, event }) => ({ context, block: event.block })));
  }
  return true;
}

function fails({ condition, holds }: Test, facts: Facts): boolean {
  const value = valueOf(condition, facts);
  return value !== undefined && (value !== 0) !== holds;
}

/** The variables that the function which starts a platform's thread first sets to a constant other than 0. */
function flagsOf({ kind, creations }: Thread): Term[] {
  const start = creations.at(0);
  if (kind !== "thread" || !start?.event.api) return [];
  const { frame } = start.context;
  if (frame.body.blocks[start.event.block].loop?.counter) return [];
  return frame.body.events.slice(0, start.event.index).flatMap((event) => {
    const isSet = event.kind === "access" && event.value?.kind === "constant" && event.value.value !== 0;
    return isSet && event.address.ground && dominates(frame.body, event.block, start.event.block)
      ? [event.address]
      : [];
  });
}

/** Only what the access's own thread has tested counts: the job's starter has tested the flag too. */
function isWhileIdle(access: Access, job: Thread): boolean {
  const flags = access.thread === job ? [] : flagsOf(job);
  const isClear = ([value, known]: [Term, Known]): boolean =>
    known === 0 && value.kind === "load" && flags.includes(value.base);
  return (
    flags.length > 0 &&
    positionsOf(access)
      .flatMap(testsAbove)
      .some((test) => [...test.facts].some(isClear))
  );
}

export class Modes implements Refuter {
  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access): string | undefined {
    const [mine, theirs] = [testsOnOneWay(a), testsOnOneWay(b)];
    if (isWhileIdle(a, b.thread) || isWhileIdle(b, a.thread))
      return "a flag that is set before that thread starts is clear, so it is probably not running";
    const areApart =
      mine.some((test) => this.shutsOut(test, a, theirs, b)) || theirs.some((test) => this.shutsOut(test, b, mine, a));
    return areApart ? "they need different values of a setting that is fixed before their threads start" : undefined;
  }

  /** `access` is made only with the value that its test leaves, and `other` never is. */
  private shutsOut(test: Test, access: Access, othersTests: Test[], other: Access): boolean {
    const { facts } = test;
    const [variable] = facts.keys();
    if (variable?.kind !== "load" || !othersTests.some((each) => fails(each, facts))) return false;
    const read = readOf(this.view, test.frame, variable.base, test.from);
    // A function that goes on to change the variable has tested a state, and no setting.
    const tests = [test, ...othersTests.filter((each) => fails(each, facts))];
    const isFixed = (write: MemoryRef): boolean =>
      isBeforeStarts(write, [access.thread, other.thread]) &&
      !tests.some(({ frame, from }) => frame.body === write.frame.body && from < write.event.block);
    return (
      read !== undefined &&
      writesBeside(read).every(isFixed) &&
      passesOnEveryWay(access, (each) => each.facts.get(variable) === facts.get(variable)) &&
      passesOnEveryWay(other, (each) => fails(each, facts))
    );
  }
}

function isBeforeStarts({ frame, event }: MemoryRef, threads: Thread[]): boolean {
  const children = threads.flatMap(({ lineage }) => lineage.at(1) ?? []);
  if (children.some(({ creations }) => creations.length === 0)) return false;
  return frame.contexts.every(
    (context) =>
      context.thread.kind === "main" &&
      context.situationsAt(event).every(({ phase }) => !children.some((child) => isRunning(phase, child))),
  );
}
