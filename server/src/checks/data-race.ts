/** Two threads can touch one location at once, and one of them writes. */
import { listOf } from "../../../shared/src/words";
import {
  type Access,
  type Analysis,
  callsTo,
  derive,
  type Derived,
  deriveFrom,
  describeRole,
  keepsGuard,
  type Memo,
  pointAt,
  type Race,
  recurs,
} from "../analysis";
import { compareText, groupBy, obtain } from "../../../shared/src/collections";
import type { Defect, DefectSite } from "./defect";
import { causeOf, impactOf } from "./race-impact";
import { weightOfRace } from "./race-weight";
import { explain, nameOfSubject, verbOf } from "./race-wording";
import { describeHeld } from "./wording";

/** One place in the source, with the first of its accesses that races. */
interface Place {
  access: Access;
  rivals: Set<Place>;
  threads: Set<string>;
  /** It lacks what should have protected it. */
  blamed: boolean;
}

const defects = new WeakMap<Race, Derived<Defect>>();
/** By the first of several races that are reported as one. */
const jointDefects = new WeakMap<Race, Memo<Defect>>();

/** A free or a copy of a whole record races on each of its fields; that is one thing to mend, and one finding. */
export function dataRaces(analysis: Analysis, races: Race[]): Defect[] {
  const defectOf = (race: Race): Defect => derive(defects, race, () => dataRace(analysis, race));
  const perPlace = groupBy(races, (race) => {
    const { owner, first, last } = defectOf(race).sites[0].point;
    return `${race.confidence} ${owner} ${first} ${last}`;
  });
  return [...perPlace.values()].map((same) => {
    const [first] = same.sort((a, b) => fullestFirst(defectOf(a), defectOf(b)));
    if (same.length === 1) return defectOf(first);
    const joint = (): Defect => dataRace(analysis, { ...first, pairs: same.flatMap(({ pairs }) => pairs) });
    return deriveFrom(jointDefects, first, same, joint);
  });
}

function fullestFirst(a: Defect, b: Defect): number {
  return b.sites.length - a.sites.length || compareText(a.subject, b.subject);
}

function dataRace(analysis: Analysis, race: Race): Defect {
  const { summaries } = analysis;
  const places = placesOf(race);
  const subject = nameOfSubject(summaries, race, places[0].access);
  const sites = places.map((place): DefectSite => {
    const { context, event, held } = place.access;
    return {
      point: pointAt(context.entry.symbol, event),
      role: event.write ? "write" : "read",
      message: `${verbOf(place.access)} by ${listOf([...place.threads])}, ${describeHeld(summaries, held)}`,
      calls: callsTo(summaries, context),
      blamed: place.blamed,
      rivals: [...place.rivals].map((rival) => places.indexOf(rival)).sort((a, b) => a - b),
    };
  });
  const { access } = places[0];
  const pair = race.pairs.find(([one]) => one === access) ?? race.pairs.find(([, other]) => other === access)!;
  const rival = pair[0] === access ? pair[1] : pair[0];
  const details = analysis.refuters.flatMap((refuter) => refuter.describe?.(access, rival) ?? []);
  const message = [explain(summaries, race, subject, [access, rival, pair[2]]), ...details].join("; ");
  const impact = impactOf(race);
  const ranking = { impact, ...causeOf(race, access), weight: weightOfRace(summaries, race, impact) };
  return { code: "data-race", confidence: race.confidence, subject, message, sites, ...ranking };
}

function placesOf({ pairs, guard }: Race): Place[] {
  const places = new Map<string, Place>();
  const isBare = (access: Access): boolean =>
    guard ? !keepsGuard(access, guard) : !access.held.some(({ sure }) => sure);
  const placeOf = (access: Access): Place => {
    const { context, event } = access;
    const key = `${context.entry.symbol} ${event.first} ${event.last}`;
    const place = obtain(places, key, () => ({
      access,
      rivals: new Set<Place>(),
      threads: new Set<string>(),
      blamed: false,
    }));
    const worse =
      Number(isBare(access)) - Number(isBare(place.access)) || Number(event.write) - Number(place.access.event.write);
    if (worse > 0) place.access = access;
    place.threads.add(describeRole(access.context));
    return place;
  };
  for (const [a, b] of pairs) {
    const [one, other] = [placeOf(a), placeOf(b)];
    one.rivals.add(other);
    other.rivals.add(one);
    // An object that is freed or destroyed while in use is mended there, and not at the uses.
    const ends = [a, b].some(({ event }) => event.life);
    const [first, second] = [a, b].map((access) =>
      ends ? Boolean(access.event.life) : isBare(access) && !access.event.atomic,
    );
    one.blamed ||= first || !second;
    other.blamed ||= second || !first;
  }
  const rank = ({ blamed, access }: Place): number =>
    Number(!blamed) * 4 + (access.event.life ? 2 : Number(!access.event.write));
  return [...places.values()].sort(
    (a, b) =>
      rank(a) - rank(b) ||
      Number(a.access.guessed) - Number(b.access.guessed) ||
      // What a thread does only once is the likelier to be ordered in some way that is not seen.
      Number(recurs(b.access)) - Number(recurs(a.access)) ||
      compareText(a.access.context.entry.symbol, b.access.context.entry.symbol) ||
      a.access.event.first - b.access.event.first ||
      a.access.event.last - b.access.event.last,
  );
}
