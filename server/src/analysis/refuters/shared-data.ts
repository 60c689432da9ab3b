/** Questions that several refuters ask about reads and writes of shared data. */
import { groupBy, obtain, sameItems } from "../../../../shared/src/collections";
import type { Body } from "../body/body";
import type { Frame } from "../contexts/frame";
import type { Thread } from "../contexts/thread";
import type { Location, MemoryRef } from "../memory/refs";
import { isAlone, ownershipOf } from "../races/accesses";
import type { ProgramView } from "../races/refuter";
import { constant, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { Annex } from "../annex";

/** The function signals or joins, so it is talking to threads that are running. */
export function tellsOthers({ operations }: Frame): boolean {
  return operations.some(({ operation }) => operation.kind === "signal" || operation.kind === "join");
}

export function isRunBy({ frame }: MemoryRef, thread: Thread): boolean {
  return frame.activations.some(({ presences }) => presences.some((each) => each.thread === thread));
}

/** No other thread exists yet, or can see the object, whenever it is made. */
export function isEarly(view: ProgramView, ref: MemoryRef): boolean {
  return derive(earlyRefs, ref, () => isAlwaysEarly(view, ref));
}

const earlyRefs = new Annex<MemoryRef, Derived<boolean>>();

function isAlwaysEarly({ summaries }: ProgramView, ref: MemoryRef): boolean {
  return ref.frame.contexts.every((context) => {
    const isOnly =
      context.thread.kind === "main" &&
      context.situationsAt(ref.event).every(({ phase }) => isAlone({ thread: context.thread, phase }, summaries));
    return isOnly || ownershipOf(summaries, ref, context.entry) === "private";
  });
}

/** The writes that may overlap a reference. */
export function writesBeside({ location, cells }: MemoryRef): MemoryRef[] {
  const meets = (other: MemoryRef): boolean =>
    cells.length === 0 ||
    other.cells.length === 0 ||
    cells.some(({ object, offset }) =>
      other.cells.some(
        (each) => each.object === object && (each.offset === offset || other.event.type?.kind === "record"),
      ),
    );
  return writesOf(location).filter(meets);
}

const writesByLocation = new WeakMap<Location, Derived<MemoryRef[]>>();

function writesOf(location: Location): MemoryRef[] {
  const find = (): MemoryRef[] => [...location.refs.values()].flat().filter(({ event }) => event.write);
  return derive(writesByLocation, location, find, sameItems);
}

const laterWrites = new Annex<MemoryRef, Derived<MemoryRef[]>>();

/** Those that are made while other threads can look. */
export function laterWritesBeside(view: ProgramView, ref: MemoryRef): MemoryRef[] {
  const isLater = (write: MemoryRef): boolean => !write.event.life && !isEarly(view, write);
  return derive(laterWrites, ref, () => writesBeside(ref).filter(isLater), sameItems);
}

/** More than this many are worth an index. */
const FEW_REFS = 64;
const refsByAddress = new WeakMap<MemoryRef[], Map<Term, MemoryRef[]>>();

/** The last read of an address that comes before the end of a block in the function's order. */
export function readOf({ locations }: ProgramView, frame: Frame, address: Term, block: number): MemoryRef | undefined {
  const refs = locations.refsOf(frame);
  const index = (): Map<Term, MemoryRef[]> => groupBy(refs, ({ event }) => event.address);
  const candidates = refs.length > FEW_REFS ? obtain(refsByAddress, refs, index).get(address) : refs;
  return candidates?.findLast(({ event }) => event.address === address && !event.write && event.block <= block);
}

/** What a variable's initialiser stores at an address; zero if it stores nothing there. */
export function initialValue({ summaries }: ProgramView, { cells }: MemoryRef): Term {
  const [cell] = cells;
  const body: Body | undefined = cells.length === 1 ? summaries.initializers.get(cell.object.term.owner) : undefined;
  const store = body?.events.findLast(
    (event) =>
      event.kind === "access" && event.type?.kind !== "record" && summaries.pointers.exactly(event.address) === cell,
  );
  return (store?.kind === "access" && cell.object.kind === "global" && store.value) || constant(0);
}

/** The constant that a write adds to what was there, if it is such an update. */
export function stepOf({ event, frame }: MemoryRef): number | undefined {
  const { value, address } = event;
  const next = frame.body.events.at(event.index + 1);
  if (event.atomic && next?.kind === "operation" && next.operation.kind === "atomic") {
    const amount = next.arguments[next.operation.value ?? -1];
    const sign = { add: 1, sub: -1 }[next.operation.action as string];
    return sign && amount?.kind === "constant" ? sign * amount.value : undefined;
  }
  if (value?.kind !== "operation" || value.operator !== "+" || value.right.kind !== "constant") return undefined;
  return value.left.kind === "load" && value.left.base === address ? value.right.value : undefined;
}

/** An atomic access that orders nothing but itself. */
export function isRelaxed({ event, frame }: MemoryRef): boolean {
  const next = frame.body.events.at(event.index + 1);
  if (!event.by || next?.kind !== "operation" || next.operation.kind !== "atomic") return false;
  const order = next.arguments[next.operation.order ?? -1];
  const fenced = frame.operations.some(({ operation }) => operation.kind === "fence");
  return order?.kind === "constant" && order.value === 0 && !fenced;
}
