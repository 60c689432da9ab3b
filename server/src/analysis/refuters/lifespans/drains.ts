/** Threads that nobody joins often count themselves out, and are waited for in a loop that looks at the count. */
import { obtain, sameItems } from "../../../../../shared/src/collections";
import { pauses } from "../../../model/spellings";
import type { Body, Loop } from "../../body/body";
import type { Frame } from "../../contexts/frame";
import type { Thread } from "../../contexts/thread";
import type { Walk } from "../../contexts/walk";
import type { MemoryRef } from "../../memory/refs";
import type { ProgramView } from "../../races/refuter";
import { type Term, ZERO } from "../../terms";
import { derive, type Derived } from "../../tracking";
import { isRelaxed, isRunBy, readOf, stepOf, writesBeside } from "../shared-data";

/** The reads by which some loop waits until the thread, and all like it, have counted themselves out. */
export function drainsOf(view: ProgramView, thread: Thread): MemoryRef[] {
  const isCountedOut = (write: MemoryRef): boolean =>
    stepOf(write) === -1 && isRunBy(write, thread) && !isRelaxed(write);
  return countdownsIn(view).filter((read) => !isRunBy(read, thread) && writesBeside(read).some(isCountedOut));
}

const countdowns = new WeakMap<Walk, Derived<MemoryRef[]>>();

function countdownsIn(view: ProgramView): MemoryRef[] {
  const readsIn = (frame: Frame): MemoryRef[] =>
    waitsForZero(frame.body).flatMap(({ count, block }) => readOf(view, frame, count, block) ?? []);
  const find = (): MemoryRef[] => view.walk.frames.flatMap(readsIn).filter((read) => !isRelaxed(read));
  return derive(countdowns, view.walk, find, sameItems);
}

interface Countdown {
  count: Term;
  block: number;
}

const known = new WeakMap<Body, Countdown[]>();

function waitsForZero(body: Body): Countdown[] {
  return obtain(known, body, () => body.loops.flatMap((loop) => countdownOf(body, loop) ?? []));
}

/** The loop sleeps, and goes on for as long as a count is above zero. */
function countdownOf({ blocks, opaqueCalls }: Body, loop: Loop): Countdown | undefined {
  const { exit, successors } = blocks[loop.header];
  if (exit.kind !== "branch" || !loop.blocks.has(successors[0]) || loop.blocks.has(successors[1])) return undefined;
  const { condition } = exit;
  const isAboveZero =
    condition.kind === "operation" && condition.right === ZERO && [">", "!="].includes(condition.operator);
  const count = isAboveZero ? condition.left : condition;
  const sleeps = opaqueCalls.some(({ name, block }) => pauses(name) && loop.blocks.has(block));
  return count.kind === "load" && sleeps ? { count: count.base, block: loop.header } : undefined;
}
