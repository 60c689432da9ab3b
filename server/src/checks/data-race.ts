/** Two threads can touch one location at once, and one of them writes. */
import type { Analysis } from "../analysis/analysis";
import { compareText, groupBy, obtain, unique } from "../analysis/collections";
import { callsTo, pointAt } from "../analysis/contexts/paths";
import { spell } from "../analysis/locks/identity";
import { counted, describeThread, listOf, nameAt, nameOfCell, nameOfField, nameOfThread } from "../analysis/names";
import type { Access } from "../analysis/races/accesses";
import { followsHabit } from "../analysis/races/habits";
import type { Race } from "../analysis/races/races";
import type { World } from "../analysis/world";
import type { Defect, DefectSite } from "./defect";
import { describeHeld } from "./wording";

/** One place in the source, with the first of its accesses that races. */
interface Place {
  access: Access;
  rivals: Set<Place>;
  threads: Set<string>;
  /** It lacks what should have protected it. */
  blamed: boolean;
}

/** A free or a copy of a whole record races on each of its fields; that is one thing to mend, and one finding. */
export function dataRaces(analysis: Analysis, races: Race[]): Defect[] {
  const reported = races.map((race) => ({ race, defect: dataRace(analysis, race) }));
  const perPlace = groupBy(
    reported,
    ({ defect: { sites, confidence } }) => `${confidence} ${JSON.stringify(sites[0].point)}`,
  );
  return [...perPlace.values()].map((same) => {
    if (same.length === 1) return same[0].defect;
    same.sort(
      (a, b) => b.defect.sites.length - a.defect.sites.length || compareText(a.defect.subject, b.defect.subject),
    );
    return dataRace(analysis, { ...same[0].race, pairs: same.flatMap(({ race }) => race.pairs) });
  });
}

function dataRace(analysis: Analysis, race: Race): Defect {
  const { world } = analysis;
  const places = placesOf(race);
  const subject = nameOfSubject(world, race);
  const sites = places.map((place): DefectSite => {
    const { context, event, held } = place.access;
    return {
      point: pointAt(context.entry.symbol, event),
      role: event.write ? "write" : "read",
      message: `${verbOf(place.access)} by ${listOf([...place.threads])}, ${describeHeld(world, held)}`,
      calls: callsTo(world, context),
      blamed: place.blamed,
      rivals: [...place.rivals].map((rival) => places.indexOf(rival)).sort((a, b) => a - b),
    };
  });
  const { access } = places[0];
  const pair = race.pairs.find(([one]) => one === access) ?? race.pairs.find(([, other]) => other === access)!;
  const rival = pair[0] === access ? pair[1] : pair[0];
  const details = analysis.refuters.flatMap((refuter) => refuter.describe?.(access, rival) ?? []);
  const message = [explain(world, race, subject, access, rival), ...details].join("; ");
  return { code: "data-race", confidence: race.confidence, subject, message, sites };
}

export function nameOfSubject(world: World, { location, subject, pairs }: Race): string {
  const [[{ touch }]] = pairs;
  const { cell, offset } = subject;
  if (cell && cell.object.kind !== "heap") {
    const name = nameOfCell(world, cell.object, offset);
    // Bit-fields share their location, which is named after the first of them.
    return touch.event.address.kind === "field" && location.field?.bits ? nameAt(world, touch.address) : name;
  }
  if (location.field) return nameOfField(location.field);
  return cell ? nameOfCell(world, cell.object, offset) : nameAt(world, touch.address);
}

function placesOf({ pairs, habit }: Race): Place[] {
  const places = new Map<string, Place>();
  const isBare = (access: Access): boolean => (habit ? !followsHabit(access, habit) : access.held.length === 0);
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
    place.threads.add(describeThread(access.thread));
    return place;
  };
  for (const [a, b] of pairs) {
    const [one, other] = [placeOf(a), placeOf(b)];
    one.rivals.add(other);
    other.rivals.add(one);
    const [first, second] = [a, b].map((access) => isBare(access) && !access.event.atomic);
    one.blamed ||= first || !second;
    other.blamed ||= second || !first;
  }
  const rank = ({ blamed, access }: Place): number => Number(!blamed) * 2 + Number(!access.event.write);
  return [...places.values()].sort(
    (a, b) =>
      rank(a) - rank(b) ||
      compareText(a.access.context.entry.symbol, b.access.context.entry.symbol) ||
      a.access.event.first - b.access.event.first ||
      a.access.event.last - b.access.event.last,
  );
}

function verbOf({ event }: Access): string {
  if (event.life) return { init: "initialised", destroy: "destroyed", free: "freed" }[event.life];
  const verb = event.write ? "written" : "read";
  if (event.atomic) return `${verb} atomically`;
  return event.by ? `${verb} in ${event.by}()` : verb;
}

function explain(world: World, { habit }: Race, subject: string, access: Access, rival: Access): string {
  const here = `${subject} is ${verbOf(access)} here`;
  if (habit && !followsHabit(access, habit)) {
    const wrong = access.guards.find(({ lock }) => lock.family === habit.guard.lock.family);
    if (wrong) return `${here} under ${spell(world, wrong.hold.names[0])}, which guards another object or element`;
    const others = habit.guarded === 1 ? "its other access" : `${habit.guarded} of its other accesses`;
    return `${here} without ${habit.guard.lock.name}, which guards ${habit.guarded + 1 < habit.total || habit.guarded === 1 ? others : `its ${counted(habit.guarded, "other access", "other accesses")}`}`;
  }
  const who =
    access.thread === rival.thread ? `another ${nameOfThread(rival.thread)} thread` : nameOfThread(rival.thread);
  const other = access.thread.kind === "library" && rival.thread.kind === "library" ? "another caller" : who;
  const action = rival.event.life === "free" ? "free" : rival.event.write ? "write" : "use";
  const meeting = `while ${other} can ${rival.event.write || rival.event.by ? action : "read"} it`;
  if (access.ownership === "published" && !access.touch.own) return `${here} after it was handed over, ${meeting}`;
  if (rival.event.atomic) return `${subject} is ${verbOf(access)} here plainly, ${meeting} atomically`;
  const locks = (each: Access): string => listOf(unique(each.held.map((hold) => spell(world, hold.names[0]))));
  if (access.held.length === 0) return `${here} with no lock, ${meeting}`;
  if (access.held.every(({ mode }) => mode === "shared"))
    return `${here} with ${locks(access)} held only for reading, ${meeting}`;
  return `${here} under ${locks(access)}, ${meeting} ${rival.held.length > 0 ? `under ${locks(rival)}` : "with no lock"}`;
}
