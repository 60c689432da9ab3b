/** The `blocked-forever` check: searches the schedules of a program's synchronisation skeleton for one that hangs. */
import { uniqueBy } from "../analysis/collections";
import type { Defect } from "../checks/defect";
import type { Program } from "../frontend/program";
import { entryOf } from "./interpreter/calls";
import { Image, pointKey } from "./interpreter/image";
import type { Machine } from "./interpreter/machine";
import type { Fault } from "./interpreter/state";
import { BUDGETS, type SearchOptions } from "./options";
import { defectOf } from "./report/defects";
import { matchOf } from "./report/match";
import { holdingOf, storyOf } from "./report/story";
import type { Subject } from "./search/run";
import { Search, type Sighting } from "./search/search";
import { Skeletons } from "./skeleton/skeleton";

const WAITS = ["wait", "take", "arrive"];
/** Of the budget: what any program gets, and what a second search and the shrinking of one schedule may add. */
const SHARES = { glance: 0.1, unshortened: 0.4, shrinking: 0.1 };
const MOST_HANGS = 8;

/** Whether the functions entered so far can wait, or a thread has joined another while holding a lock. */
function mayHang({ image }: Machine): boolean {
  const waits = (kind = ""): boolean => WAITS.includes(kind);
  return (
    image.joinsUnderLock || image.statics.some((one) => one?.kind === "function" && waits(one.row?.operation?.kind))
  );
}

/** A thread that waits for a leaked lock only repeats the finding about the leak. */
function followsFrom(defect: Defect, fault: Fault): boolean {
  if (fault.kind !== "hang") return false;
  const leaks = fault.roots.flatMap((root) => holdingOf(root) ?? []);
  return leaks.some((lock) => matchOf(defect, { kind: "leak", at: lock.taken, lock, final: true }));
}

/** Gives up early on a program whose threads cannot be followed, or never wait. */
function searchSkeleton(subject: Subject, options: SearchOptions, steps: number): Search {
  let isFollowed = false;
  let isLost = false;
  const isDone = ({ spent, mostThreads }: Search, machine: Machine): boolean => {
    if (machine.obstacle || machine.open) isLost = true;
    else isFollowed ||= machine.threads.length > 1 && machine.cost < machine.limit;
    if (spent < steps * SHARES.glance) return false;
    return (isLost && !isFollowed) || (mostThreads > 1 && !mayHang(machine));
  };
  return new Search(subject, { ...options, steps, isDone }).run();
}

/** Gives the hangs that the `known` defects do not already account for. */
export function findHangs(program: Program, known: Defect[], options: SearchOptions = {}): Defect[] {
  if (!entryOf(program)) return [];
  const steps = options.steps ?? BUDGETS.hangs;
  const image = new Image(program, options.declared);
  const shown = known.filter(({ confidence }) => confidence !== "possible");
  const isNews = ({ fault }: Sighting): boolean =>
    fault.kind === "hang" && !shown.some((defect) => followsFrom(defect, fault));
  const hangsOf = ({ subject, sightings }: Search): Defect[] => {
    const news = [...sightings.values()].filter(isNews).slice(0, MOST_HANGS);
    const stories = news.flatMap((sighting) => storyOf(subject, sighting, steps * SHARES.shrinking) ?? []);
    return uniqueBy(stories.map(defectOf), ({ sites }) => pointKey(sites[0].point));
  };

  const skeletons = new Skeletons(image, true);
  const search = searchSkeleton({ image, abstraction: skeletons.abstraction }, options, steps);
  const hangs = hangsOf(search);
  if (hangs.length > 0 || !search.obstacle || !skeletons.hasShortened) return hangs;
  // A loop that was left out may have computed what a thread then lacked.
  const { abstraction } = new Skeletons(image, false);
  return hangsOf(searchSkeleton({ image, abstraction }, options, steps * SHARES.unshortened));
}
