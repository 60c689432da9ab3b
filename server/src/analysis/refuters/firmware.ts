/** What firmware and drivers customarily do. None of it is proof, so a race that it explains is still `possible`. */
import { soundsLikeLifecycle, wordsIn } from "../../model/names";
import { callersOf } from "../contexts/paths";
import { roleOf } from "../contexts/role-names";
import { isAssumed, type Thread } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import type { ProgramView, Refuter } from "../races/refuter";
import { baseOf } from "../terms";
import { Derived } from "../tracking";
import { operationsIn } from "./timelines";

/** Beside those of any program, the words for what is done to a device while nothing else uses it. */
const DEVICE_STAGES = wordsIn("config configure install uninstall register unregister probe remove delete del begin");

function soundsLikeStage(name: string): boolean {
  return soundsLikeLifecycle(name) || [...wordsIn(name)].some((word) => DEVICE_STAGES.has(word));
}

export class Firmware implements Refuter {
  private readonly applies = new Derived(() =>
    operationsIn(this.view.walk, "acquire", "take", "post", "annotation").some(({ event }) => event.row.firmware),
  );

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access, evidence: Evidence): string | undefined {
    if (![a, b].some(({ thread }) => roleOf(thread)?.owning) && !this.applies.get()) return undefined;
    return this.doubtOf(a, b, evidence) ?? this.doubtOf(b, a, evidence);
  }

  private doubtOf(access: Access, other: Access, { intent }: Evidence): string | undefined {
    const { thread } = access;
    const isGuarded = intent === "guard" || intent === "atomic";
    // What all devices share is nobody's own.
    const isCommon = isGuarded && baseOf(access.event.address).kind === "global";
    if (roleOf(thread)?.owning && !isCommon) return "it has the device to itself while it sets it up or takes it down";
    if (thread.routine === other.thread.routine && isOneTask(thread, other.thread))
      return "the task is probably created once";
    if (this.isOfStage(access, isGuarded)) return "the module is probably not in use while it is set up or taken down";
    if (!isAssumed(thread) || isGuarded) return undefined;
    if (isAssumed(other.thread)) return "a module with no lock probably has one caller at a time";
    return this.isCalledInside(access) ? "the firmware's own calls of the function are probably all" : undefined;
  }

  /** Where the data has a guard, only the function that does the work counts, and not those that call it. */
  private isOfStage({ context, thread, guards }: Access, isGuarded: boolean): boolean {
    const isOutside = isAssumed(thread) || (thread.kind === "main" && this.view.summaries.entries.unseen.size > 0);
    if (!isOutside || (isGuarded && guards.length > 0)) return false;
    if (thread.kind === "main" && !isGuarded) return true;
    const names = [...callersOf(context)].map(({ frame }) => frame.body.cfg.name);
    return isGuarded
      ? soundsLikeLifecycle(names[0]) || soundsLikeLifecycle(names.at(-1)!)
      : names.some(soundsLikeStage);
  }

  private isCalledInside({ context }: Access): boolean {
    const { symbol } = [...callersOf(context)].at(-1)!.entry;
    return this.view.summaries.graph.callersOf(symbol).length > 0;
  }
}

/** One create, which no loop repeats, is reached in several ways. */
function isOneTask(a: Thread, b: Thread): boolean {
  if (a.kind !== "thread" || !roleOf(a)) return false;
  const [first, ...others] = [...a.creations, ...b.creations];
  const isInLoop = first.context.frame.body.blocks[first.event.block].loop !== undefined;
  const isUnclear = a.lineage.some(isAssumed) || a.outlivesParent || !first.context.entry.exact || a !== b;
  return !isInLoop && isUnclear && others.every(({ event }) => event === first.event);
}
