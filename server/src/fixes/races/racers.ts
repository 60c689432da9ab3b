/** A race's sites, each with its text and with what the analysis knows of it in every context. */
import { groupBy, unique, uniqueBy } from "../../../../shared/src/collections";
import {
  type Access,
  accessesOf,
  type AccessEvent,
  baseOf,
  type Guard,
  type Hold,
  isAlone,
  type Lock,
} from "../../analysis";
import type { DefectSite } from "../../checks/defect";
import type { Span } from "../../frontend/cfg";
import type { VariableDefinition } from "../../frontend/program";
import type { LockFamily } from "../../model/dialects";
import { ROLE_LOCK } from "../../model/steps";
import type { Task } from "../fix";
import { familyOfHold } from "../lock-calls";
import { refuse } from "../refusal";
import type { LockCalls } from "../text/enclose";
import type { FunctionSource } from "../text/function-source";

export interface Racer {
  site: DefectSite;
  source: FunctionSource;
  events: AccessEvent[];
  /** Those that are made while other threads may run. */
  accesses: Access[];
  write: boolean;
}

/** The lock to guard with. */
export interface Protection {
  isHeldAt(access: Access): boolean;
  /** Whether a hold is of this very lock, wherever it is seen. */
  is: (hold: Hold) => boolean;
  /** Without a racer, for a call that leads to one. */
  callsFor(source: FunctionSource, racer?: Racer): LockCalls;
  /** Where a section holds just the access, under another lock, that lock is exchanged for this one. */
  exchanges?: boolean;
}

export function racersOf({ defect, analysis, sources }: Task): Racer[] {
  const { summaries, walk, locations } = analysis;
  const isAt = (span: Span, { point }: DefectSite): boolean => span.first === point.first && span.last === point.last;
  const refsBySite = defect.sites.map((site) =>
    walk
      .framesOf(site.point.owner)
      .flatMap((frame) => locations.refsOf(frame).filter(({ event }) => isAt(event, site))),
  );
  return defect.sites.map((site, index) => {
    const source = sources.functionOf(site.point.owner);
    const all = summaries.bodies
      .get(site.point.owner)!
      .events.filter((event) => event.kind === "access")
      .filter((event) => isAt(event, site));
    // In `free(p)`, one stretch of text both reads `p` and ends its target. Only one of them need race.
    const theirs = new Set(
      site.rivals?.flatMap((rival) =>
        refsBySite[rival].filter(({ event }) => !event.life).map(({ location }) => location),
      ),
    );
    const endsRacing = refsBySite[index].some(({ event, location }) => event.life && theirs.has(location));
    const events = all.filter(({ life }) => !life);
    if (endsRacing || (events.length < all.length && (site.role === "write" || events.length === 0))) {
      refuse(`the object's life starts or ends at ${source.whereIs(site.point)}, and no lock can put that in order`);
    }
    const refs = refsBySite[index].filter(({ event }) => !event.life);
    const accesses = refs.flatMap((ref) => accessesOf(summaries, ref)).filter((access) => !isAlone(access, summaries));
    return { site, source, events, accesses, write: site.role === "write" || events.some(({ write }) => write) };
  });
}

export function interruptOf({ thread }: Access): boolean | "soft" {
  return thread.creations.at(0)?.event.role?.interrupt ?? false;
}

/** Refuses accesses that no lock of the family can protect. */
export function requireLockable(racers: Racer[], family: LockFamily | undefined): void {
  const among = (test: (access: Access) => boolean): Racer | undefined =>
    racers.find(({ accesses }) => accesses.some(test));
  const signal = among((access) => access.thread.kind === "signal" && !interruptOf(access));
  if (signal) refuse(`${signal.source.cfg.name} runs in a signal handler, which must not take a lock`);
  const suits = (interrupt: boolean | "soft"): boolean =>
    Boolean(!interrupt || family?.masksInterrupts || (interrupt === "soft" && family?.spins));
  const handler = among((access) => !suits(interruptOf(access)));
  if (handler) refuse(`${handler.source.cfg.name} runs in an interrupt, which must not wait for that lock`);
  if (racers.some(({ events }) => events.some(({ atomic }) => atomic)))
    refuse("other accesses are atomic, and take no lock");
}

/** Some access is made in an interrupt, or under a spinlock. */
export function mustNotSleep({ analysis: { summaries } }: Task, racers: Racer[]): boolean {
  const spins = (hold: Hold): boolean => familyOfHold(summaries, hold)?.spins ?? false;
  return racers.some(({ accesses }) => accesses.some((access) => interruptOf(access) || access.held.some(spins)));
}

/** The name of a lock that most of the places which write the data hold. */
export function guardOfWrites(task: Task, racers: Racer[]): string | undefined {
  return guardsOf(writesOf(task, racers)).at(0)?.name;
}

/** The locks that most of the writes hold which take no part in the race, and which a fix therefore leaves alone. */
export function guardsOfOtherWrites(task: Task, racers: Racer[]): Lock[] {
  const racing = new Set(racers.flatMap(({ events }) => events));
  return guardsOf(writesOf(task, racers).filter(({ event }) => !racing.has(event)));
}

function writesOf({ analysis: { summaries } }: Task, racers: Racer[]): Access[] {
  const locations = unique(racers.flatMap(({ accesses }) => accesses.map(({ ref }) => ref.location)));
  return locations
    .flatMap(({ refs }) => [...refs.values()].flat())
    .filter(({ event }) => event.write && event.type?.kind !== "record" && !event.by)
    .flatMap((ref) => accessesOf(summaries, ref))
    .filter((access) => !isAlone(access, summaries));
}

function guardsOf(writes: Access[]): Lock[] {
  // Elements under an array of locks have their scheme, even where an access picks the wrong stripe.
  const isStripe = ({ hold }: Guard, { event }: Access): boolean =>
    hold.names[0].kind === "element" && event.address.kind === "element";
  const locksAt = (access: Access): Lock[] =>
    access.guards
      .filter((each) => (!each.misplaced || isStripe(each, access)) && !each.isOwn() && !isOfRole(each.hold))
      .map(({ lock }) => lock);
  const places = [...groupBy(writes, ({ event }) => event).values()];
  const placesWith = ({ family }: Lock): number =>
    places.filter((same) => same.every((access) => locksAt(access).some((lock) => lock.family === family))).length;
  return uniqueBy(writes.flatMap(locksAt), ({ family }) => family).filter(
    (lock) => 2 * placesWith(lock) > places.length,
  );
}

/** The name of an array of locks, one of which every racing access holds. */
export function stripesOf(racers: Racer[]): string | undefined {
  const stripesAt = ({ guards }: Access): Lock[] =>
    guards.filter(({ hold }) => hold.names[0].kind === "element").map(({ lock }) => lock);
  const isCommon = ({ family }: Lock): boolean =>
    racers.every(({ accesses }) => accesses.some((access) => stripesAt(access).some((lock) => lock.family === family)));
  return racers[0].accesses.flatMap(stripesAt).find(isCommon)?.name;
}

/** No code can take such a lock. */
export function isOfRole({ names: [lock] }: Hold): boolean {
  return lock.kind === "global" && lock.owner.endsWith(ROLE_LOCK);
}

/** The record that all the accesses go through: the outermost one behind their pointers, else the innermost. */
export function holderOf(racers: Racer[]): string | undefined {
  const refs = racers.flatMap(({ accesses }) => accesses.map(({ ref }) => ref));
  const choices = [refs.map(({ holder }) => holder), refs.map(({ location }) => location.field?.record)].map(unique);
  return choices.find((records) => records.length === 1 && records[0] !== undefined)?.[0];
}

/** The variable that all the accesses lie in, if there is one. */
export function variableOf({ sources }: Task, racers: Racer[]): VariableDefinition | undefined {
  const bases = new Set(racers.flatMap(({ accesses }) => accesses.map(({ ref }) => baseOf(ref.address))));
  const [base] = bases;
  return bases.size === 1 && base.kind === "global" ? sources.program.variables.get(base.owner) : undefined;
}
