/** A thread touches `guarded-by` data, or calls a function that `requires` a lock, without holding that lock. */
import {
  type AccessEvent,
  baseOf,
  type CallEvent,
  callsTo,
  type Context,
  describeThread,
  type Frame,
  hasBase,
  type Hold,
  lockOf,
  type Moment,
  nameAt,
  pointAt,
  type ProgramView,
  recordName,
  type Summaries,
  type Term,
} from "../analysis";
import { groupBy, uniqueBy } from "../../../shared/src/collections";
import { nameOf, type Point } from "../frontend/program";
import type { DeclaredModel } from "../model/operations";
import { namesIn } from "../frontend/syntax/names";
import type { Defect, DefectSite } from "./defect";
import { describeHeld } from "./wording";

/** What a declaration asks of one event. */
interface Duty {
  event: AccessEvent | CallEvent;
  subject: string;
  /** As the user wrote it. */
  lock: string;
  /** A read lock does not do. */
  exclusive: boolean;
  /** The record that the lock is a member of, where the declaration tells. */
  holder?: Term;
}

type Guard = NonNullable<DeclaredModel["guards"]>[number];

/** The term, then each that it is reached from. */
function chainOf(term: Term, throughPointers: boolean): Term[] {
  const goesOn = hasBase(term) && (throughPointers || term.kind !== "load");
  return goesOn ? [term, ...chainOf(term.base, throughPointers)] : [term];
}

function ownName(term: Term): string | undefined {
  return term.kind === "field" ? term.field.name : term.kind === "global" ? nameOf(term.owner) : undefined;
}

/** The member or variable that the guard speaks of, if the address lies in it. */
function guardedPart(address: Term, { variable, record, field }: Guard): Term | undefined {
  if (variable !== undefined) return ownName(baseOf(address)) === variable ? baseOf(address) : undefined;
  const part = chainOf(address, false).find((term) => term.kind === "field" && term.field.name === field);
  // A struct without a tag is known by the one around it, or by its variable.
  const isRecord = (term: Term): boolean =>
    (term.kind === "field" ? recordName(term.field.record) : ownName(term)) === record;
  return part && chainOf(part, false).some(isRecord) ? part : undefined;
}

/** The pointer through which the address was reached. */
function pointerTo(address: Term): Term | undefined {
  const base = baseOf(address);
  return base.kind === "load" ? base.base : undefined;
}

function accessDuties(summaries: Summaries, frame: Frame, guards: Guard[]): Duty[] {
  return frame.body.events.flatMap((event) => {
    if (event.kind !== "access" || event.life) return [];
    return guards.flatMap((guard) => {
      const address = frame.close(event.address);
      const declared = guard.pointee ? pointerTo(address) : address;
      const part = declared && guardedPart(declared, guard);
      if (!part) return [];
      const holder = part.kind === "field" && namesIn(guard.lock).length === 1 ? part.base : undefined;
      const name = part.kind === "field" && !part.ground ? `${guard.record}.${guard.field}` : nameAt(summaries, part);
      const subject = guard.pointee ? `*${name}` : name;
      return [{ event, subject, lock: guard.lock, exclusive: event.write, holder }];
    });
  });
}

function callDuties(summaries: Summaries, frame: Frame, requirements: NonNullable<DeclaredModel["requires"]>): Duty[] {
  return frame.calls.flatMap(({ event, callees }) =>
    callees.flatMap(({ symbol, arguments: values }) =>
      requirements
        .filter((requirement) => requirement.function === nameOf(symbol))
        .map(({ lock, exclusive = false }) => {
          const [root, ...members] = namesIn(lock);
          const { locals, parameterCount } = summaries.bodies.get(symbol)!.cfg;
          const value = values[locals.slice(0, parameterCount).findIndex(({ name }) => name === root)];
          const holder = value && members.length <= 1 ? frame.close(value) : undefined;
          // The lock is the parameter itself, so the caller knows it by another name.
          const spelled = holder && members.length === 0 ? nameAt(summaries, holder).replace(/^\*/, "") : lock;
          return {
            event,
            subject: nameOf(symbol),
            lock: spelled,
            exclusive,
            holder: members.length === 1 ? holder : undefined,
          };
        }),
    ),
  );
}

function areApart({ pointers }: Summaries, a: Term, b: Term): boolean {
  const [one, other] = [pointers.targets(a), pointers.targets(b)];
  if (one.vague || other.vague || one.addresses.length === 0 || other.addresses.length === 0) return false;
  return !one.addresses.some(({ object }) => other.addresses.some((address) => address.object === object));
}

/** A wrapper may be declared to acquire a lock that is only a name for the one that it really takes. */
function isTakenAs(summaries: Summaries, { path }: Hold, name: string | undefined): boolean {
  return (summaries.declared?.lockFunctions ?? []).some(
    (effect) =>
      effect.root === name &&
      effect.action === "acquire" &&
      path.some(({ owner }) => nameOf(owner) === effect.function),
  );
}

/** In doubt it does, since a declaration that is kept must cost no finding. */
function fulfils(summaries: Summaries, hold: Hold, { lock, exclusive, holder }: Duty): boolean {
  if (hold.mode === "shared" && exclusive) return false;
  const name = namesIn(lock).at(-1);
  if (isTakenAs(summaries, hold, name)) return true;
  return hold.names.some((term) => {
    const part = chainOf(term, true).find((each) => ownName(each) === name);
    if (part) return !(holder && part.kind === "field" && areApart(summaries, part.base, holder));
    const { lost, name: family } = lockOf(summaries, term);
    return lost || [family, nameAt(summaries, term)].some((spelling) => namesIn(spelling).includes(name ?? ""));
  });
}

/** Setting up and tearing down need no lock. */
function isExempt(summaries: Summaries, { context, phase }: Moment, { event, holder }: Duty): boolean {
  const { thread, frame, entry } = context;
  const isAlone = thread.kind === "main" && !phase.started.some(({ running }) => running);
  if (isAlone && summaries.entries.declared.length === 0) return true;
  const addresses = event.kind === "access" ? [event.address] : holder ? event.arguments : [];
  const privacy = summaries.privacyOf(frame.body);
  return addresses.some(
    (address) => !address.ground && privacy.ownership(address, event, entry.ownership) === "private",
  );
}

function siteOf(summaries: Summaries, { context, held }: Moment, { event }: Duty): DefectSite {
  const role = event.kind !== "access" ? "other" : event.write ? "write" : "read";
  const verb = { other: "called", write: "written", read: "read" }[role];
  const message = `${verb} by ${describeThread(context.thread)}, ${describeHeld(summaries, held)}`;
  return {
    point: pointAt(context.entry.symbol, event),
    role,
    message,
    calls: callsTo(summaries, context),
    blamed: true,
  };
}

const keyOfPoint = ({ owner, first, last }: Point): string => `${owner} ${first} ${last}`;

/** An access that one of the `races` already shows is not reported again. */
export function brokenDeclarations({ summaries, walk }: ProgramView, races: Defect[]): Defect[] {
  const { guards = [], requires = [], unchecked = [] } = summaries.declared ?? {};
  if (guards.length + requires.length === 0) return [];
  const shown = races.filter(({ confidence }) => confidence !== "possible").flatMap(({ sites }) => sites);
  const known = new Set(shown.map(({ point }) => keyOfPoint(point)));

  const breaches: { duty: Duty; context: Context; site: DefectSite }[] = [];
  for (const frame of walk.frames.filter(({ body }) => !unchecked.includes(body.cfg.name))) {
    for (const duty of [...accessDuties(summaries, frame, guards), ...callDuties(summaries, frame, requires)]) {
      if (known.has(keyOfPoint(pointAt(frame.body.symbol, duty.event)))) continue;
      const isBreach = (moment: Moment): boolean =>
        !moment.held.some((hold) => fulfils(summaries, hold, duty)) && !isExempt(summaries, moment, duty);
      const moment = frame.contexts.flatMap((context) => context.momentsAt(duty.event)).find(isBreach);
      if (moment) breaches.push({ duty, context: moment.context, site: siteOf(summaries, moment, duty) });
    }
  }
  const isRead = ({ site }: (typeof breaches)[number]): number => Number(site.role === "read");
  breaches.sort((a, b) => isRead(a) - isRead(b) || a.context.order - b.context.order);

  return [...groupBy(breaches, ({ duty }) => `${duty.subject} ${duty.lock}`).values()].map((group) => {
    const { event, subject, lock } = group[0].duty;
    const message =
      event.kind === "call"
        ? `${subject} is called here without ${lock}, which it is declared to require`
        : `${subject} is ${event.write ? "written" : "read"} here without ${lock}, which is declared to guard it`;
    const sites = uniqueBy(
      group.map(({ site }) => site),
      ({ point }) => keyOfPoint(point),
    );
    return { code: "data-race", confidence: "likely", subject, message, sites };
  });
}
