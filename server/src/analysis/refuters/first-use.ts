/** What is set up on first use, behind a test of a flag. */
import { decidingEdges } from "../body/dominance";
import { testForOnce } from "../body/once-only";
import type { CallEdge } from "../contexts/activation";
import type { Frame } from "../contexts/frame";
import { positionsOf, type Step } from "../contexts/paths";
import { hasThreads } from "../flow/children";
import type { MemoryRef } from "../memory/refs";
import type { Access } from "../races/accesses";
import type { ProgramView } from "../races/refuter";
import { testedForZero, ZERO } from "../terms";
import { readOf, writesBeside } from "./shared-data";

/** The test lies in the function that writes, or in a caller this near. */
const MAX_GUARD_DEPTH = 3;
/** Any one call may depend on the input, but hardly all of several. */
const MIN_EARLY_CALLS = 3;

/** The reads of flags that must be unset for the write to be made, and that are set along with it. */
export function guardsOfSetUp(view: ProgramView, write: Access, orMember: boolean): MemoryRef[] {
  const steps = positionsOf(write).slice(0, MAX_GUARD_DEPTH);
  return steps.flatMap((step, depth) => {
    const { frame } = step.context;
    const test = testForOnce(frame.body, step.block, orMember);
    if (test) return view.locations.refsOf(frame).find(({ event }) => event === test) ?? [];
    const callees = steps.slice(0, depth).map(({ context }) => context.frame);
    return callees.length === 0 ? [] : unsetFlagsAt(view, step).filter((flag) => isSetBy(callees, flag));
  });
}

function unsetFlagsAt(view: ProgramView, { context: { frame }, block }: Step): MemoryRef[] {
  return decidingEdges(frame.body, block)
    .slice(0, 1)
    .flatMap(({ from, to }) => {
      const { exit, successors } = frame.body.blocks[from];
      const test = exit.kind === "branch" ? testedForZero(exit.condition) : undefined;
      if (test?.value.kind !== "load" || !test.value.ground || test.holdsIfSet === (to === successors[0])) return [];
      return readOf(view, frame, test.value.base, from) ?? [];
    });
}

export function settersOf(flag: MemoryRef): MemoryRef[] {
  return writesBeside(flag).filter(({ event }) => event.value !== ZERO);
}

function isSetBy(frames: Frame[], flag: MemoryRef): boolean {
  return settersOf(flag).some(({ frame }) => frames.includes(frame));
}

/** The first thread calls the set-up from several places before it has started any other. */
export function isSetWhileAlone({ summaries }: ProgramView, flag: MemoryRef): boolean {
  // A library's users need not call its set-up first, or at all.
  if (summaries.entries.unseen.size > 0) return false;
  const isEarlyCall = ({ caller, phase }: CallEdge): boolean =>
    !hasThreads(phase) &&
    caller.presences.some(({ thread, inherited }) => thread.kind === "main" && !hasThreads(inherited));
  const activations = settersOf(flag).flatMap(({ frame }) => frame.activations);
  const early = activations.flatMap(({ callers }) => [...callers]).filter(isEarlyCall);
  return new Set(early.map(({ event }) => event)).size >= MIN_EARLY_CALLS;
}
