/**
 * Drivers and desktop programs start and stop their threads from callbacks, whose order is not seen. What they
 * customarily do there is no proof, so a race that it explains is still `possible`.
 */
import type { SymbolId } from "../../frontend/cfg";
import { soundsLikeSetUp } from "../../model/names";
import { isTypeOfMessage } from "../../model/platforms/names";
import { callersOf, entryOf, positionsOf, type Step } from "../contexts/paths";
import { roleOf } from "../contexts/role-names";
import { isAssumed, type Thread } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import type { ProgramView, Refuter } from "../races/refuter";
import { baseOf, type Term, variableIndices } from "../terms";
import { Derived } from "../tracking";
import { writesBeside } from "./shared-data";
import { operationsIn } from "./timelines";

export class Services implements Refuter {
  private readonly applies = new Derived(() => {
    const { walk } = this.view;
    const locksByPlatform = operationsIn(walk, "acquire").some(({ event }) => event.row.api);
    return locksByPlatform || walk.threads.some(({ creations }) => creations.at(0)?.event.api);
  });

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    if (!this.applies.get()) return undefined;
    const either = (test: (access: Access, other: Access) => boolean): boolean => test(a, b) || test(b, a);
    if (areAlternatives(a.thread, b.thread)) return "the create chooses its routine, so probably only one of them runs";
    if (isOneJob(a.thread, b.thread)) return "the thread has no object of its own, so probably only one runs";
    if (isWindowProcedure(a) && isWindowProcedure(b)) return "one thread probably handles the messages of both";
    if (either(isOnlyWriter) || (intent === "atomic" && isAtomicForThread(a, b)))
      return "the callbacks probably run one at a time";
    if (intent === "guard" || intent === "atomic") return undefined;
    if (areStagesOfWork(a, b)) return "the work items are probably stages that follow one another";
    return either(setsUpFor) ? "it is probably set up before anything uses it" : undefined;
  }
}

function entrySymbolOf({ context }: Access): SymbolId {
  return entryOf(context).entry.symbol;
}

function precedes(earlier: Step, later: Step): boolean {
  return earlier.context.frame.body === later.context.frame.body && earlier.index < later.index;
}

function hasStarted(access: Access, other: Thread): boolean {
  const starts = other.creations.flatMap(positionsOf);
  return positionsOf(access).some((step) => starts.some((start) => precedes(start, step)));
}

/** Unseen code comes to the write through a function that sets something up or makes an object. */
function setsUpFor(access: Access, other: Access): boolean {
  if (!isAssumed(access.thread) || !access.event.write || other.thread.kind !== "thread") return false;
  const isSetUp = [...callersOf(access.context)].some(({ frame }) => soundsLikeSetUp(frame.body.cfg.name));
  return (isSetUp || access.thread.kind === "lifecycle") && !hasStarted(access, other.thread);
}

/** One create starts whichever routine a variable holds, or each routine of a table once. */
function areAlternatives(a: Thread, b: Thread): boolean {
  if (a.kind !== "thread" || b.kind !== "thread") return false;
  const [{ context, event }, ...others] = [...a.creations, ...b.creations];
  const { routine, block } = event;
  if (others.some((each) => each.event !== event)) return false;
  if (a.routine === b.routine && isFromTable(routine)) return true;
  const isChosen = routine.kind === "merge" || (routine.kind === "load" && routine.ground);
  return isChosen && a.routine !== b.routine && !context.frame.body.blocks[block].loop;
}

function isFromTable(routine: Term): boolean {
  return routine.kind === "load" && baseOf(routine.base).kind === "global" && variableIndices(routine.base).length > 0;
}

/** A callback starts it, in no loop and with nothing that would tell two of them apart. */
function isOneJob(a: Thread, b: Thread): boolean {
  if (a !== b || a.kind !== "thread" || !isAssumed(a.parent!)) return false;
  const isInLoop = ({ context, block }: Step): boolean => Boolean(context.frame.body.blocks[block].loop?.counter);
  return a.creations.every(
    (each) =>
      each.event === a.creations[0].event &&
      each.event.arguments.every(({ ground }) => ground) &&
      !positionsOf(each).some(isInLoop),
  );
}

function isWindowProcedure({ thread, context }: Access): boolean {
  const { locals, parameterCount } = entryOf(context).frame.body.cfg;
  return isAssumed(thread) && locals.slice(0, parameterCount).some(({ type }) => type.aliases?.some(isTypeOfMessage));
}

function areCallbacks(a: Access, b: Access): boolean {
  return a.thread.kind === "callback" && b.thread.kind === "callback";
}

/** A callback reads what nothing but itself writes, and meets only its own other run. */
function isOnlyWriter(access: Access, other: Access): boolean {
  if (!areCallbacks(access, other) || access.event.write || entrySymbolOf(access) !== entrySymbolOf(other))
    return false;
  return writesBeside(access.ref).every(({ frame }) => frame.body === other.ref.frame.body);
}

/** A thread of the program's own uses the data too, which is reason enough for the atomics. */
function isAtomicForThread(a: Access, b: Access): boolean {
  const contexts = areCallbacks(a, b)
    ? [...a.ref.location.refs.values()].flat().flatMap(({ frame }) => frame.contexts)
    : [];
  return contexts.some(({ thread }) => thread.kind === "thread");
}

/** Two kinds of deferred work on one device, neither of which counts anything. */
function areStagesOfWork(a: Access, b: Access): boolean {
  const isWork = ({ thread, ref }: Access): boolean => {
    const role = roleOf(thread);
    return Boolean(role?.serial && !role.interrupt) && ref.step === 0 && baseOf(ref.address).kind !== "global";
  };
  return isWork(a) && isWork(b);
}
