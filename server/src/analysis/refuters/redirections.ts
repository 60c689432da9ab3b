/**
 * The flow-sensitive refinement of pointers. Where an access goes through a shared pointer variable, only the stores
 * that can reach that read count: the thread's own last ones, and those of threads that run beside it, except what
 * they overwrite before letting go of a lock that the reader holds.
 */
import type { Event } from "../body/body";
import { obtain, unique } from "../../../../shared/src/collections";
import type { Context } from "../contexts/context";
import { mayOverlap } from "../contexts/overlap";
import type { Thread } from "../contexts/thread";
import { exclusionOf, guardsOf } from "../races/guards";
import type { MemoryRef } from "../memory/refs";
import { nameAt } from "../names/terms";
import type { MemoryObject } from "../pointers/memory";
import { type Access, accessesOf } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, type Term, UNKNOWN } from "../terms";
import { Scratch } from "../tracking";
import { initialValue, writesBeside } from "./shared-data";
import { type EventMark, Timelines } from "./timelines";

type StoreMark = EventMark & { ref: MemoryRef };

const MAX_STORES = 24;
const MAX_CALLERS = 8;
const MAX_CALLER_DEPTH = 3;

export class Redirections implements Refuter {
  private readonly timelines = new Timelines<StoreMark>();
  private readonly following = new Set<Context>();
  private readonly refined = new Scratch<Access, Set<MemoryObject> | null>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    if (a.ref.cells.length === 0 || b.ref.cells.length === 0) return undefined;
    const through = [a, b].find(({ ref }) => ref.cells.length > 1 || !ref.exact);
    if (through) {
      const [mine, theirs] = [a, b].map((access) => obtain(this.refined, access, () => this.objectsOf(access)));
      if (mine && theirs && ![...mine].some((object) => theirs.has(object))) {
        return `${nameAt(this.view.summaries, baseOf(through.ref.address)).replace(/^\*/, "")} points to another object by then`;
      }
    }
    return this.moved(a, b);
  }

  private objectsOf({ ref, context, event }: Access): Set<MemoryObject> | null {
    const values = this.valuesOf(baseOf(ref.address), context, event);
    const targets = values
      .filter(({ kind }) => kind !== "constant")
      .map((value) => this.view.summaries.pointers.targets(value));
    if (targets.some(({ vague }) => vague)) return null;
    return new Set(targets.flatMap(({ addresses }) => addresses.map(({ object }) => object)));
  }

  private valuesOf(pointer: Term, context: Context, at: Event): Term[] {
    if (pointer.kind === "given") {
      const { creations } = context.thread;
      return creations.length === 0
        ? [pointer]
        : creations.flatMap((each) => this.valuesOf(baseOf(pointer.base), each.context, each.event));
    }
    if (pointer.kind === "parameter" && pointer.owner === context.entry.symbol)
      return this.argumentsFor(pointer.index, context) ?? [pointer];
    const hasChoice = this.view.summaries.pointers.targets(pointer).addresses.length > 1;
    const read = pointer.kind === "load" && hasChoice ? this.readBefore(pointer.base, context, at) : undefined;
    const [cell] = read?.ref.cells ?? [];
    const isOneCell = read?.ref.exact && cell && cell.slide === 0 && this.view.summaries.graph.isSingle(cell.object);
    if (!read || !isOneCell) return [pointer];
    const stores = writesBeside(read.ref);
    if (stores.length > MAX_STORES) return [pointer];
    return [
      ...this.ownStores(read.ref, stores, read.context, read.ref.event),
      ...this.foreignStores(read.ref, stores, read.context),
    ];
  }

  /** What the callers of this very context pass, which is less than all callers do. */
  private argumentsFor(index: number, context: Context): Term[] | undefined {
    if (!context.via || this.following.has(context) || this.following.size >= MAX_CALLER_DEPTH) return undefined;
    const calls = context.callsIn;
    if (calls.length > MAX_CALLERS || calls.some(({ deferred }) => deferred)) return undefined;
    this.following.add(context);
    const values = calls.flatMap(({ caller, event }) =>
      this.valuesOf(baseOf(caller.frame.close(event.arguments[index] ?? UNKNOWN)), caller, event),
    );
    this.following.delete(context);
    return unique(values);
  }

  /** The read that gave the pointer, in this function or in a caller. */
  private readBefore(address: Term, context: Context, at: Event): { ref: MemoryRef; context: Context } | undefined {
    const reads = this.view.locations
      .refsOf(context.frame)
      .filter((ref) => ref.address === address && !ref.event.write && ref.event.index < at.index);
    // Two reads give one term, so with a store between them it is not known which was meant.
    const direct = reads.at(-1)?.event.index === at.index - 1 || reads.length === 1;
    if (reads.length > 0)
      return direct || !this.isWrittenIn(context, address) ? { ref: reads.at(-1)!, context } : undefined;
    const { via, callsIn } = context;
    const hasOneWayIn = via !== undefined && callsIn.every(({ event }) => event === via.call.event);
    return hasOneWayIn ? this.readBefore(address, via.context, via.call.event) : undefined;
  }

  private isWrittenIn({ frame }: Context, address: Term): boolean {
    return this.view.locations.refsOf(frame).some((ref) => ref.address === address && ref.event.write);
  }

  private ownStores(read: MemoryRef, stores: MemoryRef[], context: Context, at: Event): Term[] {
    const { thread } = context;
    const marks = (): StoreMark[] =>
      writesBeside(read)
        .filter(({ exact }) => exact)
        .map((ref) => ({ frame: ref.frame, event: ref.event, ref }));
    const latest = this.timelines.of(thread, read.cells[0], marks).before(context, at);
    const values = [...latest.marks.map(({ ref }) => ref), ...stores.filter(({ exact }) => !exact)].map(storedBy);
    if (!latest.fromStart) return values;
    if (thread.creations.length === 0) return [...values, initialValue(this.view, read)];
    return [
      ...values,
      ...thread.creations.flatMap((creation) => this.ownStores(read, stores, creation.context, creation.event)),
    ];
  }

  private foreignStores(read: MemoryRef, stores: MemoryRef[], context: Context): Term[] {
    const { summaries } = this.view;
    const readers = context.situationsAt(read.event).map(({ phase, held }) => ({
      thread: context.thread,
      phase,
      guards: guardsOf(summaries, held, read.address, context.entry.exact),
    }));
    const reaches = (store: Access): boolean =>
      readers.some((reader) => {
        if (!mayOverlap(store, reader))
          return mayHaveEnded(
            store.thread,
            reader.thread,
            reader.phase.started.map(({ name }) => name),
          );
        return !(exclusionOf(store.guards, reader.guards)?.sure && isOverwrittenInSection(store, stores));
      });
    return stores.filter((ref) => accessesOf(summaries, ref).some(reaches)).map(storedBy);
  }

  /** Each pointer has its own lock, and the object only ever moves from one to the other. */
  private moved(a: Access, b: Access): string | undefined {
    const { summaries } = this.view;
    const [first, second] = [a, b].map(({ ref, context, event, guards }) => {
      const base = baseOf(ref.address);
      return base.kind === "load" && base.ground && guards.length > 0
        ? this.readBefore(base.base, context, event)?.ref
        : undefined;
    });
    if (!first || !second || first.address === second.address) return undefined;
    const stores = [first, second].flatMap(writesBeside).filter(({ event }) => event.value?.kind !== "constant");
    const isMove = (store: MemoryRef): boolean =>
      store.event.value?.kind === "load" &&
      summaries.privacyOf(store.frame.body).origins.isTaken(store.event.value) &&
      accessesOf(summaries, store).every(({ guards }) =>
        [a, b].every((access) => exclusionOf(guards, access.guards)?.sure),
      );
    const origins = new Set(stores.filter((store) => !isMove(store)).map(({ address }) => address));
    return stores.some(isMove) && origins.size <= 1
      ? "the object moves from one lock to the other while both are held"
      : undefined;
  }
}

function storedBy({ frame, event }: MemoryRef): Term {
  return event.value && event.type?.kind === "pointer" ? frame.close(event.value) : UNKNOWN;
}

/** Whether a thread that does not run beside the reader can have run before it. Its ancestors are followed elsewhere. */
function mayHaveEnded(writer: Thread, reader: Thread, started: string[]): boolean {
  if (reader.lineage.includes(writer)) return false;
  const line = writer.lineage;
  return !line.includes(reader) || started.includes(line[line.indexOf(reader) + 1].child);
}

/** A later store in the same block, with no call or unlock between, hides this one. */
function isOverwrittenInSection({ ref: { frame, event } }: Access, stores: MemoryRef[]): boolean {
  const later = frame.body.blocks[event.block].events.filter(({ index }) => index > event.index);
  const stop = later.findIndex(
    (each) => each.kind === "operation" && (each.operation.kind === "release" || each.operation.kind === "wait"),
  );
  return later
    .slice(0, stop < 0 ? undefined : stop)
    .some((each) => stores.some((store) => store.event === each && store.exact));
}
