/** A thread tests a value in one critical section and acts on the answer in the next, while others do the same. */
import {
  addressesIn,
  baseOf,
  conditionOf,
  constant,
  decidingEdges,
  type Event,
  type Frame,
  type Hold,
  isAssumed,
  isSeveral,
  loadOf,
  type MemoryRef,
  nameAt,
  NO_FACTS,
  operationsAt,
  overFrames,
  ownershipOf,
  precedes,
  type ProgramView,
  readOf,
  replaced,
  spell,
  stepOf,
  stretchAfter,
  sureContextsOf,
  type Term,
  valueOf,
} from "../analysis";
import type { Defect } from "./defect";
import { siteOfEvent, siteOfUse } from "./lock-sites";

export const staleChecks = overFrames(hasTwoSections, (view, frame) =>
  view.locations
    .refsOf(frame)
    .filter(({ event }) => event.write && !event.atomic && !event.life)
    .flatMap((write) => judge(view, write)),
);

function hasTwoSections({ operations }: Frame): boolean {
  if (operations.length < 2) return false;
  const takings = operations.filter(({ operation }) => operation.kind === "acquire");
  return takings.some((one) => takings.some((other) => other.index < one.index && other.object === one.object));
}

/** The function's own holds that every path to the event has. */
function holdsAt(frame: Frame, event: Event): Hold[] {
  const [first, ...others] = frame.statesAt(event);
  const isEverywhere = ({ path }: Hold): boolean =>
    others.every(({ held }) => held.some((each) => each.path[0] === path[0]));
  return first?.held.filter((hold) => hold.sure && hold.style === "lock" && isEverywhere(hold)) ?? [];
}

function judge(view: ProgramView, write: MemoryRef): Defect[] {
  const { frame, event } = write;
  const later = holdsAt(frame, event);
  const tests = later.length > 0 ? decidingEdges(frame.body, event.block) : [];
  const edge = tests.find(({ from }) => addressesIn(conditionOf(frame, from)).includes(event.address));
  const read = edge && readOf(view, frame, event.address, edge.from);
  if (!edge || !read || !precedes(frame, read.event, event)) return [];
  const earlier = holdsAt(frame, read.event);
  const lock = earlier.find(({ names }) => later.some((each) => each.names[0] === names[0]));
  if (!lock || earlier.some(({ path }) => later.some((each) => each.path[0] === path[0]))) return [];
  const holds = frame.body.blocks[edge.from].successors[0] === edge.to;
  if (!canOverstep(write, conditionOf(frame, edge.from)!, holds) || isClaimed(read, lock) || testsAgain(read, write))
    return [];

  const { summaries } = view;
  const contexts = sureContextsOf(frame).filter(
    ({ entry }) => entry.situation.held.length === 0 && ownershipOf(summaries, write, entry) === "shared",
  );
  const isShared = baseOf(write.address).ground;
  const context = contexts.find(({ thread }) => isSeveral(thread) || contexts.some((each) => each.thread !== thread));
  if (!context) return [];
  const [subject, mutex] = [nameAt(summaries, write.address), spell(summaries, lock.names[0])];
  const sites = [
    siteOfUse(summaries, { context, event }, "write", `changes ${subject} on the strength of the test`),
    siteOfEvent(summaries, { context, event: read.event }, `tests ${subject} in an earlier critical section`),
  ];
  const message = `${subject} is tested under ${mutex} and changed after that was unlocked, so two threads can both pass the test`;
  // A library's users may each have an object of their own.
  const confidence = isShared || !isAssumed(context.thread) ? "likely" : "possible";
  return [{ code: "stale-check", confidence, subject, message, sites }];
}

/** The write moves the value towards the limit that the test checks, or fills the pointer that it found empty. */
function canOverstep(write: MemoryRef, condition: Term, holds: boolean): boolean {
  const { address, type, value } = write.event;
  const load = loadOf(address, type?.kind === "pointer");
  const passesWith = (known: number): boolean | undefined => {
    const outcome = valueOf(replaced(condition, load, constant(known)), NO_FACTS);
    return outcome === undefined ? undefined : (outcome !== 0) === holds;
  };
  if (type?.kind === "pointer") return passesWith(0) === true && value?.kind === "result";
  const step = stepOf(write);
  if (!step) return false;
  if (step < 0 && passesWith(0) === false && passesWith(1) === true) return true;
  if (condition.kind !== "operation" || !["<", "<=", ">", ">="].includes(condition.operator)) return false;
  const isBelow = (condition.operator.startsWith("<") === (condition.left === load)) === holds;
  return [condition.left, condition.right].includes(load) && isBelow === step > 0;
}

/** The first section changes something too, which may keep other threads out until the second. */
function isClaimed({ frame, event }: MemoryRef, { names: [lock] }: Hold): boolean {
  const unlocks = (each: Event): boolean => operationsAt(frame, each).some(({ object }) => object === lock);
  return stretchAfter(frame, event, unlocks).events.some(
    (each) => each.kind === "access" && each.write && baseOf(each.address).kind !== "local",
  );
}

/** The second section tests something of its own before the write. */
function testsAgain(read: MemoryRef, write: MemoryRef): boolean {
  const { frame } = write;
  const taking = frame.body.sites.get(holdsAt(frame, write.event)[0].path[0])!;
  const tests = (condition: Term): boolean => addressesIn(condition).length > 0;
  const { events } = stretchAfter(frame, taking, (each) => each === write.event, tests);
  return taking.index < read.event.index || !events.includes(write.event);
}
