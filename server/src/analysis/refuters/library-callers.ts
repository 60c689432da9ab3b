/**
 * Nothing shows which of a library's functions its users call at once. Where no lock says so either, it is judged from
 * what each public function is for.
 */
import { sameMembers } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import { soundsLikeBeginning, soundsLikeSetUp, soundsLikeWholeRun } from "../../model/names";
import { testForOnce } from "../body/once-only";
import type { CallEdge } from "../contexts/activation";
import type { Frame } from "../contexts/frame";
import { entryOf, positionsOf, type Step } from "../contexts/paths";
import { isAssumed, type Thread } from "../contexts/thread";
import { storesCallback } from "../flow/children";
import type { Access } from "../races/accesses";
import { liesInVariable } from "../races/customs";
import type { Evidence } from "../races/evidence";
import type { ProgramView, Refuter } from "../races/refuter";
import { passedFunctions } from "../summaries/callbacks";
import { hasObject } from "../summaries/entries";
import { baseOf, rootOf } from "../terms";
import { derive, Derived } from "../tracking";
import { guardsOfSetUp, settersOf } from "./first-use";
import { objectOf, operationsIn } from "./timelines";

export class LibraryCallers implements Refuter {
  private readonly passed = new Derived(() => passedFunctions(this.view.summaries), sameMembers);
  private readonly managers = new Derived(() => this.findManagers(), sameMembers);
  private readonly protecting = new Map<Thread, Derived<boolean>>();

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    if (intent === "guard" || intent === "atomic" || !(isUser(a) || isUser(b))) return undefined;
    const either = (test: (access: Access, other: Access) => boolean): boolean => test(a, b) || test(b, a);
    if (either((access) => isUser(access) && (configures(access) || this.isPartOfSetUp(access))))
      return "it is probably set before the library is used";
    if (isUser(a) && isUser(b)) {
      const isSerial =
        either((access) => this.isForOneCaller(access)) || !either(({ thread }) => this.protects(thread));
      return isSerial ? "the function is probably not meant to have two callers at once" : undefined;
    }
    return either((access, { thread }) => this.isInternal(access, thread))
      ? "the function is probably not meant for the library's users"
      : undefined;
  }

  /**
   * Two callers may each bring an object, and a function that locks expects company. Any other works on the state of
   * the whole library, as those do that start and stop its threads. What is set up on first use is everybody's.
   */
  private isForOneCaller(access: Access): boolean {
    const { frame, entry } = entryOf(access.context);
    if (this.managers.get().has(entry.symbol) || soundsLikeWholeRun(frame.body.cfg.name)) return true;
    if (!access.event.write || access.guards.length > 0) return false;
    if (soundsLikeSetUp(frame.body.cfg.name)) return true;
    const isOnFirstUse = guardsOfSetUp(this.view, access, false).some(
      (flag) => new Set(settersOf(flag).map(({ event }) => event)).size === 1,
    );
    return liesInVariable(access) && !hasObject(frame.body.cfg) && !locksLibrary(frame) && !isOnFirstUse;
  }

  /** A library that protects none of its variables is not meant for threads. */
  private protects(role: Thread): boolean {
    return derive(this.protecting, role, () =>
      role.lineage.some(({ activeFrames }) => activeFrames.some(locksLibrary)),
    );
  }

  /** The public functions that start or join a thread of which the library has one, other than on first use. */
  private findManagers(): Set<SymbolId> {
    const { walk } = this.view;
    const creates = walk.threads
      .flatMap(({ creations }) => creations)
      .filter(({ context, event }) => event.handle && baseOf(context.frame.close(event.handle)).kind === "global");
    const joins = operationsIn(walk, "join")
      .filter((mark) => baseOf(objectOf(mark)).kind === "global")
      .flatMap(({ frame, event }) => frame.contexts.map((context) => ({ context, event })));
    const steps = [...creates, ...joins].filter(
      (step) => isAssumed(step.context.thread) && !positionsOf(step).some(isLazy),
    );
    return new Set(steps.map(({ context }) => entryOf(context).entry.symbol));
  }

  /** It fills in a variable, and the library itself calls it only while setting itself up. */
  private isPartOfSetUp(access: Access): boolean {
    if (!access.event.write || access.guards.length > 0 || !liesInVariable(access)) return false;
    const { symbol } = entryOf(access.context).entry;
    const activations = this.view.walk.framesOf(symbol).flatMap((frame) => frame.activations);
    const calls = activations.flatMap(({ callers }) => [...callers]).filter(({ isAmbiguous }) => !isAmbiguous);
    const setsUp = ({ caller }: CallEdge): boolean => soundsLikeSetUp(caller.frame.body.cfg.name);
    return calls.length > 0 && calls.every(setsUp) && !positionsOf(access).some(isLazy);
  }

  /** Unseen code is taken to call a function that is a callback, or that the other thread itself calls. */
  private isInternal(access: Access, other: Thread): boolean {
    if (access.thread.kind !== "library") return false;
    const { symbol } = entryOf(access.context).entry;
    const isRunByOther = ({ contexts }: Frame): boolean => contexts.some(({ thread }) => thread === other);
    return (
      (other.kind === "thread" && this.view.walk.framesOf(symbol).some(isRunByOther)) || this.passed.get().has(symbol)
    );
  }
}

function isUser({ thread }: Access): boolean {
  return thread.kind === "library" || thread.kind === "lifecycle";
}

function isLazy({ context, block }: Step): boolean {
  return (
    testForOnce(context.frame.body, block) !== undefined ||
    context.entry.situation.held.some(({ style }) => style === "once")
  );
}

/** It takes a lock, runs something once or uses an atomic that is one for the whole library. */
function locksLibrary(frame: Frame): boolean {
  return frame.operations.some(
    ({ operation, object }) =>
      ["acquire", "once", "atomic"].includes(operation.kind) && rootOf(frame.close(object)).ground,
  );
}

/** With no lock, it installs a callback, stores its argument in a variable, or sets the whole library up. */
function configures(access: Access): boolean {
  const { event, guards, ref, context } = access;
  if (!event.write || guards.length > 0) return false;
  const { frame } = entryOf(context);
  const { cfg } = frame.body;
  if (locksLibrary(frame)) return false;
  if (liesInVariable(access) && soundsLikeSetUp(cfg.name) && !positionsOf(access).some(isLazy)) return true;
  const stored = event.value && ref.frame.close(event.value);
  if (stored?.kind !== "parameter") return false;
  const installsCallback = ref.frame.body.events.some(
    (each) => each.kind === "access" && each.value?.kind === "parameter" && storesCallback(each),
  );
  return installsCallback || (liesInVariable(access) && stored.owner === cfg.symbol && !soundsLikeBeginning(cfg.name));
}
