/** The `blocked-forever` check: searches the schedules of a program's synchronisation skeleton for one that hangs. */
import { sameItems, uniqueBy } from "../../../shared/src/collections";
import type { Defect } from "../checks/defect";
import type { Cfg } from "../frontend/cfg";
import type { Program } from "../frontend/program";
import { Image, pointKey, type Static } from "./interpreter/image";
import { entryOf } from "./interpreter/life";
import type { Machine } from "./interpreter/machine";
import type { Hang } from "./interpreter/state";
import { BUDGETS, type SearchOptions } from "./options";
import { Readings } from "./readings";
import { defectOf } from "./report/defects";
import { matchOf } from "./report/match";
import { holdingOf, Teller } from "./report/story";
import type { Subject } from "./search/run";
import { Search, type Sighting } from "./search/search";
import { addressesTaken, Skeletons } from "./skeleton/skeleton";

const WAITS = ["wait", "take", "arrive"];
/** Of the budget: what any program gets, what one gets to start a thread in, and what a second search may add. */
const SHARES = { glance: 0.1, startUp: 0.25, unshortened: 0.4 };

/** By `main`: the last search that saw no hang. Most edits of a large program are in code that it never reached. */
const fruitless = new WeakMap<Cfg, { setting: unknown[]; readings: Readings }>();

/** Whether the functions entered so far can wait, or a thread has joined another while holding a lock. */
function mayHang({ image }: Machine): boolean {
  const waits = (known?: Static): boolean =>
    known?.kind === "function" && WAITS.includes(known.row?.operation?.kind ?? "");
  return image.joinsUnderLock || image.statics.some(waits);
}

/** A thread that waits for a leaked lock only repeats the finding about the leak. */
function followsFrom(defect: Defect, hang: Hang): boolean {
  const leaks = hang.roots.flatMap((root) => holdingOf(root) ?? []);
  return leaks.some((lock) => matchOf(defect, { kind: "leak", at: lock.taken, lock, final: true }));
}

/** Gives up early on a program whose threads mostly cannot be followed, or never wait. */
function searchSkeleton(subject: Subject, options: SearchOptions, steps: number): Search {
  let followed = 0;
  let lost = 0;
  const isDone = ({ spent, mostThreads }: Search, machine: Machine): boolean => {
    if (machine.obstacle || machine.open) lost++;
    else if (machine.threads.length > 1 && machine.cost < machine.limit) followed++;
    if (spent < steps * SHARES.glance) return false;
    return lost > followed || (mostThreads > 1 && !mayHang(machine));
  };
  return new Search(subject, { ...options, steps, isDone, startUp: steps * SHARES.startUp }).run();
}

/** Gives the hangs that the `known` defects do not already account for. */
export function findHangs(program: Program, known: Defect[], options: SearchOptions = {}): Defect[] {
  const entry = entryOf(program);
  if (!entry) return [];
  const setting = [options.declared, options.steps, ...addressesTaken(program)];
  const last = fruitless.get(entry);
  if (last && sameItems(last.setting, setting) && last.readings.holdFor(program)) return [];
  const readings = new Readings(program);
  let sawHang = false;
  const hangs = searchForHangs(readings.program, options, ({ fault }) => {
    if (fault.kind !== "hang") return false;
    sawHang = true;
    return !known.some((defect) => defect.confidence !== "possible" && followsFrom(defect, fault));
  });
  if (!sawHang) fruitless.set(entry, { setting, readings });
  return hangs;
}

function searchForHangs(program: Program, options: SearchOptions, isNews: (sighting: Sighting) => boolean): Defect[] {
  const steps = options.steps ?? BUDGETS.hangs;
  const { declared, checkpoint } = options;
  const image = new Image(program, declared);
  const hangsOf = ({ subject, sightings }: Search): Defect[] => {
    const news = [...sightings.values()].filter(isNews);
    const teller = new Teller(subject, steps);
    const stories = news.flatMap((sighting) => teller.storyOf(sighting) ?? []);
    return uniqueBy(stories.map(defectOf), ({ sites }) => pointKey(sites[0].point));
  };

  const skeletons = new Skeletons(image, true);
  const search = searchSkeleton({ image, abstraction: skeletons.abstraction, checkpoint }, options, steps);
  const hangs = hangsOf(search);
  if (hangs.length > 0 || !search.obstacle || !skeletons.hasShortened) return hangs;
  // A loop that was left out may have computed what a thread then lacked.
  const { abstraction } = new Skeletons(image, false);
  return hangsOf(searchSkeleton({ image, abstraction, checkpoint }, options, steps * SHARES.unshortened));
}
