/** What firmware and drivers customarily do. None of it is proof, so a race that it explains is still `possible`. */
import { soundsLikeLifecycle, soundsLikeTeardown } from "../../model/names";
import { nameOf } from "../../frontend/program";
import type { Row } from "../../model/operations";
import { soundsLikeInstalling, soundsLikeStage } from "../../model/platforms/names";
import type { Body } from "../body/body";
import type { Context } from "../contexts/context";
import { callersOf, positionsOf, recurs } from "../contexts/paths";
import { roleOf } from "../contexts/role-names";
import { isAssumed, type Thread } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import type { ProgramView, Refuter } from "../races/refuter";
import { baseOf, mentions, type Term } from "../terms";
import { Derived } from "../tracking";
import { operationsIn } from "./timelines";

function roleIn(thread: Thread): Row["role"] {
  return roleOf(thread);
}

/** The innermost comes first. */
function namesOnWayTo(context: Context): string[] {
  return [...callersOf(context)].map(({ frame }) => frame.body.cfg.name);
}

export class Firmware implements Refuter {
  private readonly applies = new Derived(() => {
    const { walk } = this.view;
    const operations = operationsIn(walk, "acquire", "take", "post", "annotation");
    return operations.some(({ event }) => event.row.firmware) || walk.threads.some((each) => roleIn(each)?.firmware);
  });

  constructor(private readonly view: ProgramView) {}

  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    const isGuarded = intent === "guard" || intent === "atomic";
    if (isOwning(a, isGuarded) || isOwning(b, isGuarded)) return "a device is set up and taken down with no other user";
    if (!this.applies.get()) return undefined;
    if (isUnloading(a, b) || isUnloading(b, a)) return "a module is not unloaded while it has users";
    if (!intent && (isBeforeEvents(a, b) || isBeforeEvents(b, a)))
      return "it is set while the firmware starts, probably before the event comes";
    if (isOneTask(a.thread, b.thread)) return "the task is probably created once";
    if (this.isOfStage(a, b, isGuarded) || this.isOfStage(b, a, isGuarded))
      return "the module is probably not in use while it is set up or taken down";
    if (isCallersOwn(a, b) || isCallersOwn(b, a)) return "the caller probably passes an object of its own";
    const isSpeculative = this.isSpeculative(a, isGuarded) || this.isSpeculative(b, isGuarded);
    return isSpeculative ? "nothing shows that the function is called from another task" : undefined;
  }

  private isOfStage(access: Access, other: Access, isGuarded: boolean): boolean {
    const { context, thread, event, guards } = access;
    if (thread.kind === "main" && isGivingUp(access)) return true;
    if (followsStartOf(access, other.thread)) return false;
    if (!isGuarded && event.write && roleIn(thread)?.offered && precedesStartOf(access, other.thread)) return true;
    const names = namesOnWayTo(context);
    if (event.write && isAssumed(thread) && soundsLikeInstalling(names.at(-1)!)) return true;
    if (isGuarded && guards.length > other.guards.length) return false;
    const isLibrary = this.view.summaries.entries.unseen.size > 0;
    if (thread.kind === "main" && (names.some(soundsLikeTeardown) || (isLibrary && !isGuarded))) return true;
    // A task's own name says what it is for, and a read tells nothing of the stage.
    const isOutside = isAssumed(thread) || thread.kind === "main";
    if (!isOutside && !event.write) return false;
    return (isOutside ? names : names.slice(0, -1)).some(isGuarded ? soundsLikeLifecycle : soundsLikeStage);
  }

  /** Firmware has most of its callers in the tree, and a module that takes no lock has one caller at a time. */
  private isSpeculative({ thread, context, ref }: Access, isGuarded: boolean): boolean {
    if (isAssumed(thread)) {
      const { symbol } = [...callersOf(context)].at(-1)!.entry;
      const isCalled = this.view.summaries.graph.callersOf(symbol).length > 0;
      return !isGuarded || (isCalled && thread.kind !== "callback");
    }
    // Whoever calls a driver's functions one at a time may run the rest of the program too, but for the device's own.
    const { offered, holding } = roleIn(thread) ?? {};
    return !isGuarded && Boolean(offered && holding) && baseOf(ref.address).kind !== "load";
  }
}

/** What all devices share is nobody's own. */
function isOwning({ thread, event }: Access, isGuarded: boolean): boolean {
  return Boolean(roleOf(thread)?.owning) && !(isGuarded && baseOf(event.address).kind === "global");
}

function isUnloading({ thread }: Access, { thread: other }: Access): boolean {
  const isUser = isAssumed(other) || Boolean(roleIn(other)?.offered);
  return isUser && Boolean(roleIn(thread)?.owning) && soundsLikeTeardown(nameOf(thread.routine));
}

/** The first task stores it on its way up, and some other function has registered the handler that reads it. */
function isBeforeEvents(access: Access, other: Access): boolean {
  const { holding, interrupt } = roleIn(other.thread) ?? {};
  if (access.thread.kind !== "main" || !access.event.write || other.event.write || !holding || interrupt) return false;
  const frames = [...callersOf(access.context)].map(({ frame }) => frame);
  const isStartedOnTheWay = other.thread.creations.some(({ context }) => frames.includes(context.frame));
  return frames.length > 1 && !isStartedOnTheWay && !recurs(access) && access.ref.step === 0;
}

/** Unseen code passes a plain record, such as a request, and the other side has one within an object with a lock. */
function isCallersOwn({ thread, ref, guards }: Access, other: Access): boolean {
  if (!isAssumed(thread) || guards.length > 0 || baseOf(ref.address).kind !== "parameter") return false;
  const records = other.guards.flatMap(({ lock }) => lock.record ?? []);
  const isOfHolder = (part: Term): boolean => part.kind === "field" && records.includes(part.field.record);
  return records.length > 0 && !mentions(ref.address, isOfHolder);
}

/** The very function has started the other thread before, so its set-up comes too late. An event may never come. */
export function followsStartOf({ ref, event }: Access, other: Thread): boolean {
  const { holding, interrupt, offered } = roleIn(other) ?? {};
  if (holding && !interrupt && !offered) return false;
  return other.creations.some(({ context, event: start }) => context.frame === ref.frame && start.index < event.index);
}

/** The function, or one of its callers, goes on to start the other thread. */
function precedesStartOf(access: Access, other: Thread): boolean {
  const starts = other.creations.flatMap(positionsOf);
  return positionsOf(access).some(({ context, index }) =>
    starts.some((start) => start.context.frame === context.frame && start.index > index),
  );
}

/** The functions that a body calls by name before an event, with or without a definition. */
export function callsBefore({ events, opaqueCalls }: Body, index: number): { name: string; block: number }[] {
  const defined = events
    .slice(0, index)
    .flatMap((event) =>
      event.kind === "call" && event.callee.kind === "function"
        ? [{ name: nameOf(event.callee.owner), block: event.block }]
        : [],
    );
  return [...defined, ...opaqueCalls.filter((call) => call.index <= index)];
}

/** It clears up right after a teardown, as on a path of failure. */
function isGivingUp({ ref, event }: Access): boolean {
  const calls = event.write ? callsBefore(ref.frame.body, event.index) : [];
  return calls.some(({ name, block }) => block === event.block && soundsLikeTeardown(name));
}

/** One create, which no loop repeats, is reached in several ways. A flag or the handle mostly lets only one through. */
function isOneTask(a: Thread, b: Thread): boolean {
  if (a.routine !== b.routine || a.kind !== "thread" || !roleOf(a) || (a !== b && a.parent === b.parent)) return false;
  const [first, ...others] = [...a.creations, ...b.creations];
  const isInLoop = positionsOf(first)
    .slice(0, 2)
    .some(({ context, block }) => context.frame.body.blocks[block].loop?.counter);
  return !isInLoop && others.every(({ event }) => event === first.event);
}
