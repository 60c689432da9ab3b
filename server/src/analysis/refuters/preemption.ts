/**
 * Interrupts have a direction: a handler runs between two instructions of a task, and no task runs inside a handler.
 * Code that has stopped the other tasks stands to them as a handler does.
 */
import type { Type } from "../../frontend/types";
import { soundsLikeMasking } from "../../model/platforms/names";
import type { OperationEvent } from "../body/body";
import { decidingEdges } from "../body/dominance";
import { callersOf, positionsOf } from "../contexts/paths";
import { roleOf } from "../contexts/role-names";
import type { MemoryRef } from "../memory/refs";
import { lockOf } from "../names/locks";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import type { ProgramView, Refuter } from "../races/refuter";
import { mentions } from "../terms";
import { callsBefore, followsStartOf } from "./firmware";
import { holdWith, traitsOfLock } from "./lock-traits";
import { isEarly, isRunBy, writesBeside } from "./shared-data";
import { type EventMark, objectOf, operationsIn } from "./timelines";

const WORD = 4;

/** `long` is as wide as a word on the target, whatever it is here, unless its name says otherwise. */
function isVolatileWord(type: Type | undefined): boolean {
  if (!type?.volatile || (type.kind !== "integer" && type.kind !== "pointer")) return false;
  return type.size <= WORD || type.kind === "pointer" || !type.aliases?.some((name) => name.includes("64"));
}

function isHandler({ thread }: Access): boolean {
  return Boolean(roleOf(thread)?.interrupt);
}

/** What it stores depends on what was there. */
function isUpdate({ event: { value, address }, location }: MemoryRef): boolean {
  if (location.field?.bits) return true;
  return value !== undefined && mentions(value, (part) => part.kind === "load" && part.base === address);
}

function followsRead({ event: { address, index }, frame }: MemoryRef): boolean {
  return frame.body.events.some(
    (each) => each.kind === "access" && !each.write && each.address === address && each.index < index,
  );
}

/** Which handler a source of interrupts leads to is not known. */
function masksOneSource(task: Access): boolean {
  return positionsOf(task).some(({ context, index }) =>
    callsBefore(context.frame.body, index).some(({ name }) => soundsLikeMasking(name)),
  );
}

export class Preemption implements Refuter {
  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    if (this.keepsOut(a, b) && this.keepsOut(b, a)) return "neither can interrupt the other";
    if (isHandler(a) === isHandler(b) || ![a, b].every(({ event }) => isVolatileWord(event.type))) return undefined;
    const { ofHandler, ofTask } = isHandler(a) ? this.writesOf(a, b) : this.writesOf(b, a);
    const hasOneWriter = ofHandler.length === 0 || ofTask.length === 0;
    return hasOneWriter ? "it is a volatile word that only one side of an interrupt writes" : undefined;
  }

  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    if (isHandler(a) === isHandler(b)) return undefined;
    const [handler, task] = isHandler(a) ? [a, b] : [b, a];
    if (masksOneSource(task)) return "the task has probably turned that interrupt off";
    const writes = this.writesOf(handler, task);
    // Something is lost only if the handler comes between the task's read and its write.
    const counts = writes.ofHandler.some(isUpdate);
    const loses = (write: MemoryRef): boolean =>
      write.frame === task.ref.frame && (isUpdate(write) || (counts && followsRead(write)));
    const isLossy = handler.event.write && writes.ofTask.some(loses);
    if (isVolatileWord(task.event.type)) return isLossy ? undefined : "the task only tests or sets a volatile flag";
    // A handler can take no lock that sleeps, so it is no lapse that it takes none.
    const isMasked = [a, b].some(
      ({ held }) => holdWith(this.view, held, "spins") ?? holdWith(this.view, held, "masksInterrupts"),
    );
    if (intent === "guard" && isMasked) return undefined;
    if (this.awaits(task, handler)) return "the task probably waits until the handler is done with it";
    if (isLossy || !task.event.write || followsStartOf(task, handler.thread)) return undefined;
    return "the task probably prepares it before it lets the interrupt come";
  }

  /** The function, or its caller, waits for a signal that the handler gives, or tests a volatile word that it writes. */
  private awaits(task: Access, { thread }: Access): boolean {
    const familyOf = (mark: EventMark<OperationEvent>): string => lockOf(this.view.summaries, objectOf(mark)).family;
    const posted = new Set(operationsIn(thread, "post").map(familyOf));
    const frames = [...callersOf(task.context)].slice(0, 2).map(({ frame }) => frame);
    const takes = operationsIn(task.thread, "take").filter(({ frame }) => frames.includes(frame));
    if (takes.some((take) => posted.has(familyOf(take)))) return true;
    return decidingEdges(task.ref.frame.body, task.event.block).some(({ from }) =>
      this.view.locations
        .refsOf(task.ref.frame)
        .filter(({ event }) => event.block === from && !event.write && isVolatileWord(event.type))
        .some((read) => writesBeside(read).some((write) => isRunBy(write, thread))),
    );
  }

  /** Whether `other` cannot run in the middle of `access`, on a platform with one core. */
  private keepsOut(access: Access, other: Access): boolean {
    if (isHandler(access)) return !isHandler(other);
    if (!isHandler(other)) return holdWith(this.view, access.held, "stopsTasks") !== undefined;
    return access.held.some(({ sure, names }) => {
      const { stopsTasks, masksInterrupts } = traitsOfLock(this.view, names[0]);
      return sure && stopsTasks && masksInterrupts;
    });
  }

  private writesOf(handler: Access, task: Access): Record<"ofHandler" | "ofTask", MemoryRef[]> {
    const writes = writesBeside(task.ref).filter((write) => !isEarly(this.view, write));
    return {
      ofHandler: writes.filter((write) => isRunBy(write, handler.thread)),
      ofTask: writes.filter((write) => isRunBy(write, task.thread)),
    };
  }
}
