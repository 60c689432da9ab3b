/** A lock is copied, destroyed or freed while it may be held, or taken after it was destroyed. */
import {
  type AccessEvent,
  addressesIn,
  baseOf,
  canBeTwo,
  conditionOf,
  contains,
  dominates,
  type Event,
  excludeEachOther,
  type Frame,
  type Hold,
  isLockOperation,
  lastField,
  type MemoryRef,
  nameAt,
  nameOfRole,
  objectOf,
  oncePerBody,
  type OperationEvent,
  operationsAt,
  operationsIn,
  overFrames,
  precedes,
  type ProgramView,
  readOf,
  spell,
  stepOf,
  stretchAfter,
  sureContextsOf,
  type Term,
  UNKNOWN,
  writesBeside,
} from "../analysis";
import { compareText, uniqueBy } from "../../../shared/src/collections";
import { syncKindOf } from "../model/lock-types";
import type { Defect, DefectSite } from "./defect";
import { siteOfEvent, siteOfHold, siteOfUse } from "./lock-sites";

const LOCK_KINDS = ["mutex", "rwlock"];

function isOfLifetime(event: Event): event is AccessEvent {
  if (event.kind !== "access" || !event.write) return false;
  const isCopy = event.type?.kind === "record" && LOCK_KINDS.includes(syncKindOf(event.type) ?? "");
  return event.life === "destroy" || event.life === "free" || isCopy;
}

const lifeEventsIn = oncePerBody(({ events }) => events.filter(isOfLifetime));

const faultsOfLifetime = overFrames(
  ({ body, isActive }) => lifeEventsIn(body).some(({ life }) => isActive || !life),
  (view, frame) =>
    lifeEventsIn(frame.body).flatMap((event) => {
      if (!event.life) return copied(view, frame, event);
      return [
        ...endedWhileHeld(view, frame, event),
        ...usedAfter(view, frame, event),
        ...endedEarly(view, frame, event),
      ];
    }),
);

export function lockLifetimes(view: ProgramView): Defect[] {
  const defects = faultsOfLifetime(view);
  // The `free` that follows a `destroy` is the same fault.
  return uniqueBy(defects, ({ sites, subject }) => `${sites[0].point.owner} ${subject}`);
}

function defect(subject: string, message: string, sites: DefectSite[]): Defect[] {
  return [{ code: "lock-lifetime", confidence: "likely", subject, message, sites }];
}

function verbOf({ life }: AccessEvent): string {
  return life === "free" ? "freed" : "destroyed";
}

function ends({ life, address }: AccessEvent, lock: Term): boolean {
  if (contains(address, UNKNOWN)) return false;
  return life === "free" ? lock.kind === "field" && baseOf(lock) === address : lock === address;
}

function copied({ summaries, walk }: ProgramView, frame: Frame, event: AccessEvent): Defect[] {
  const source = event.value && frame.close(event.value);
  const context = sureContextsOf(frame).at(0);
  if (!source || !context || source.kind === "constant" || baseOf(source).kind === "local") return [];
  const [holder] = operationsIn(walk, "acquire")
    .filter((taking) => summaries.pointers.mayAlias(objectOf(taking), source))
    .flatMap((taking) => taking.frame.contexts.map((each) => ({ context: each, event: taking.event })));
  const isRenewal = (each: Event): boolean =>
    each.kind === "access" && each.life === "init" && each.address === event.address;
  if (!holder || !stretchAfter(frame, event, isRenewal).returns) return [];
  const subject = spell(summaries, source);
  return defect(subject, `${subject} is copied, and the copy is locked for ever if a thread holds the original then`, [
    siteOfUse(summaries, { context, event }, "write", `copies ${subject}`),
    siteOfEvent(summaries, holder, `${nameOfRole(holder.context)} takes it`),
  ]);
}

/** Only the function's own holds count, as a caller's may be of another object by the same name. */
function endedWhileHeld({ summaries }: ProgramView, frame: Frame, event: AccessEvent): Defect[] {
  const isEnded = ({ sure, unnamed, style, names }: Hold): boolean =>
    sure && !unnamed && style === "lock" && names.some((name) => ends(event, name));
  const holds = frame.statesAt(event).map(({ held }) => held.find(isEnded));
  const [hold] = holds;
  const context = hold && holds.every(Boolean) ? sureContextsOf(frame).at(0) : undefined;
  if (!hold || !context) return [];
  const subject = spell(summaries, hold.names[0]);
  return defect(subject, `${subject} is ${verbOf(event)} while this thread holds it`, [
    siteOfUse(summaries, { context, event }, "write", `${subject} is ${verbOf(event)}`),
    ...siteOfHold(summaries, { context }, hold, `takes ${subject}`),
  ]);
}

function usedAfter({ summaries }: ProgramView, frame: Frame, event: AccessEvent): Defect[] {
  const isUse = (each: OperationEvent): boolean =>
    isLockOperation(each) &&
    ends(event, each.object) &&
    precedes(frame, event, each) &&
    !excludeEachOther(frame, event, each);
  if (!frame.operations.some(isUse)) return [];
  // A call or a store may make another lock of the same name.
  const mayRenew = (each: Event): boolean =>
    each.kind === "call" || (each.kind === "access" && each.write && contains(event.address, each.address));
  const { events } = stretchAfter(frame, event, mayRenew);
  const use = events.flatMap((each) => operationsAt(frame, each)).find(isUse);
  const context = sureContextsOf(frame).at(0);
  if (!use || !context) return [];
  const subject = spell(summaries, use.object);
  return defect(subject, `${subject} is used after it was ${verbOf(event)}`, [
    siteOfUse(summaries, { context, event: use }, "other", `uses ${subject}`),
    siteOfEvent(summaries, { context, event }, `${subject} is ${verbOf(event)}`),
  ]);
}

/** A thread polls an atomic of an object and then ends the object, whose lock the atomic's writer has yet to unlock. */
function endedEarly(view: ProgramView, frame: Frame, event: AccessEvent): Defect[] {
  const { summaries } = view;
  const object = baseOf(event.address);
  const polled = frame.body.loops
    .filter((loop) => !loop.blocks.has(event.block) && dominates(frame.body, loop.header, event.block))
    .flatMap((loop) => [...loop.blocks])
    .flatMap((block) =>
      addressesIn(conditionOf(frame, block)).flatMap((address) => readOf(view, frame, address, block) ?? []),
    )
    .filter((read) => read.event.atomic && baseOf(read.event.address) === object && lastField(read.event.address));
  const isWaitedOut = (read: MemoryRef): boolean =>
    frame.body.events.some(
      (each) =>
        (each.kind === "call" ||
          operationsAt(frame, each).some(({ operation }) => ["acquire", "join"].includes(operation.kind))) &&
        precedes(frame, read.event, each) &&
        precedes(frame, each, event),
    );
  const context = polled.length > 0 ? sureContextsOf(frame).at(0) : undefined;
  if (!context) return [];
  const writes = polled.filter((read) => !isWaitedOut(read)).flatMap(writesBeside);
  return writes.toSorted(compareTouches).flatMap((write) => {
    const writer = sureContextsOf(write.frame).find(({ thread }) => canBeTwo(thread, context.thread));
    const unlock = write.event.atomic ? unlockAfter(write) : undefined;
    if (!writer || !unlock) return [];
    const subject = spell(summaries, write.frame.close(unlock.object));
    const [flag, role] = [nameAt(summaries, write.event.address), nameOfRole(writer)];
    return defect(
      subject,
      `${subject} can be ${verbOf(event)} before ${role} has unlocked it, since ${flag} changes first`,
      [
        siteOfUse(summaries, { context: writer, event: unlock }, "release", `${role} unlocks ${subject}`),
        siteOfEvent(summaries, { context: writer, event: write.event }, `${role} changes ${flag}`),
        siteOfEvent(
          summaries,
          { context, event },
          `${subject} is ${verbOf(event)} once ${nameOfRole(context)} sees that`,
        ),
      ],
    );
  });
}

function compareTouches(a: MemoryRef, b: MemoryRef): number {
  return compareText(a.frame.body.symbol, b.frame.body.symbol) || a.event.index - b.event.index;
}

/** The unlock of the written object's own lock. A count that goes up says that the object is still in use. */
function unlockAfter(write: MemoryRef): OperationEvent | undefined {
  const { frame, event } = write;
  if ((stepOf(write) ?? 0) > 0) return undefined;
  return frame.operations.find(
    (each) =>
      each.operation.kind === "release" &&
      baseOf(each.object) === baseOf(event.address) &&
      precedes(frame, event, each),
  );
}
