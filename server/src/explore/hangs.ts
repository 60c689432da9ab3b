/** The `blocked-forever` check: searches the schedules of a program's synchronisation skeleton for one that hangs. */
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
import { Search } from "./search/search";
import { skeletonOf } from "./skeleton/skeleton";

const WAITS = ["wait", "take", "arrive"];
/** Of the budget: what a program gets that shows no sign of waiting, and what shrinking one schedule may add. */
const SHARES = { glance: 0.1, shrinking: 0.1 };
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

/** Gives the hangs that the `known` defects do not already account for. */
export function findHangs(program: Program, known: Defect[], options: SearchOptions = {}): Defect[] {
  if (!entryOf(program)) return [];
  const steps = options.steps ?? BUDGETS.hangs;
  const image = new Image(program, options.declared);
  const subject = { image, abstraction: skeletonOf(image) };
  const isDone = ({ spent }: Search, machine: Machine): boolean => spent > steps * SHARES.glance && !mayHang(machine);
  const search = new Search(subject, { ...options, steps, isDone }).run();

  const shown = known.filter(({ confidence }) => confidence !== "possible");
  const hangs = new Map<string, Defect>();
  for (const sighting of [...search.sightings.values()]
    .filter(({ fault }) => fault.kind === "hang")
    .slice(0, MOST_HANGS)) {
    if (shown.some((defect) => followsFrom(defect, sighting.fault))) continue;
    const story = storyOf(subject, sighting, steps * SHARES.shrinking);
    const defect = story && defectOf(story);
    if (defect && !hangs.has(pointKey(defect.sites[0].point))) hangs.set(pointKey(defect.sites[0].point), defect);
  }
  return [...hangs.values()];
}
