/**
 * Interrupts have a direction: a handler runs between two instructions of a task, and no task runs inside a handler.
 * Code that has stopped the other tasks stands to them as a handler does.
 */
import type { Type } from "../../frontend/types";
import { roleOf } from "../contexts/role-names";
import type { MemoryRef } from "../memory/refs";
import type { Access } from "../races/accesses";
import type { ProgramView, Refuter } from "../races/refuter";
import { mentions } from "../terms";
import { holdWith, traitsOfLock } from "./lock-traits";
import { isEarly, isRunBy, writesBeside } from "./shared-data";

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

export class Preemption implements Refuter {
  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    if (this.keepsOut(a, b) && this.keepsOut(b, a)) return "neither can interrupt the other";
    const writes = this.writesOfSignal(a, b) ?? this.writesOfSignal(b, a);
    const hasOneWriter = writes && (writes.ofHandler.length === 0 || writes.ofTask.length === 0);
    return hasOneWriter ? "it is a volatile word that only one side of an interrupt writes" : undefined;
  }

  /** Where both write the word, something is lost only if the handler comes between the task's read and its write. */
  doubt(a: Access, b: Access): string | undefined {
    const writes = this.writesOfSignal(a, b) ?? this.writesOfSignal(b, a);
    if (!writes) return undefined;
    const counts = writes.ofHandler.some(isUpdate);
    const task = isHandler(a) ? b : a;
    const loses = (write: MemoryRef): boolean =>
      write.frame === task.ref.frame && (isUpdate(write) || (counts && followsRead(write)));
    return writes.ofTask.some(loses) ? undefined : "the task only tests or sets a volatile flag of the handler's";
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

  private writesOfSignal(handler: Access, task: Access): Record<"ofHandler" | "ofTask", MemoryRef[]> | undefined {
    if (![handler, task].every(({ event }) => isVolatileWord(event.type))) return undefined;
    if (!isHandler(handler) || isHandler(task)) return undefined;
    const writes = writesBeside(task.ref).filter((write) => !isEarly(this.view, write));
    return {
      ofHandler: writes.filter((write) => isRunBy(write, handler.thread)),
      ofTask: writes.filter((write) => isRunBy(write, task.thread)),
    };
  }
}
