/** The subject and the message of a data race. */
import { listOf } from "../../../shared/src/words";
import { unique } from "../analysis/collections";
import { spell } from "../analysis/locks/identity";
import { nameAt, nameOfCell, nameOfField, nameOfThread } from "../analysis/names";
import type { Access } from "../analysis/races/accesses";
import { followsHabit, type Habit } from "../analysis/races/habits";
import type { Race } from "../analysis/races/races";
import type { World } from "../analysis/world";

/** `first` is the access to fix. */
export function nameOfSubject(world: World, { location, subject: { cell, offset } }: Race, first: Access): string {
  const { address } = first.event;
  if (first.event.life === "free") return nameAt(world, address);
  if (cell && cell.object.kind !== "heap") {
    // Bit-fields share their location, which is named after the first of them.
    const isBitField = address.kind === "field" && location.field?.bits;
    return isBitField ? nameAt(world, first.touch.address) : nameOfCell(world, cell.object, offset);
  }
  return location.field ? nameOfField(location.field) : nameAt(world, address);
}

export function verbOf({ event }: Access): string {
  if (event.life) return { init: "initialised", destroy: "destroyed", free: "freed" }[event.life];
  if (isUseOfLock(event)) return "locked";
  const verb = event.write ? "written" : "read";
  if (event.atomic) return `${verb} atomically`;
  return event.by ? `${verb} in ${event.by}()` : verb;
}

function isUseOfLock({ atomic, by, type, write }: Access["event"]): boolean {
  return atomic && by !== undefined && !type && !write;
}

export function explain(world: World, { habit }: Race, subject: string, access: Access, rival: Access): string {
  const here = `${subject} is ${verbOf(access)} here`;
  if (habit && !followsHabit(access, habit) && !access.event.life) return `${here} ${lapse(world, access, habit)}`;
  const meeting = `while ${nameOfRival(access, rival)} can ${actionOf(rival)} it`;
  if (access.event.life) return `${here} ${meeting}`;
  if (access.ownership === "published" && !access.touch.own) return `${here} after it was handed over, ${meeting}`;
  if (rival.event.atomic) return `${here} plainly, ${meeting} atomically`;
  const [mine, theirs] = [access, rival].map((each) => sureLocks(world, each));
  if (!mine) return `${here} with no lock, ${meeting}`;
  if (access.held.every(({ mode }) => mode === "shared"))
    return `${here} with ${mine} held only for reading, ${meeting}`;
  return `${here} under ${mine}, ${meeting} ${theirs ? `under ${theirs}` : "with no lock"}`;
}

function lapse(world: World, { guards }: Access, { guard, guarded, total }: Habit): string {
  const wrong = guards.find(({ lock }) => lock.family === guard.lock.family);
  if (wrong) return `under ${spell(world, wrong.hold.names[0])}, which guards another object or element`;
  const without = `without ${guard.lock.name}, which guards`;
  if (guarded + 1 < total) return `${without} ${guarded} of its other accesses`;
  return guarded === 1 ? `${without} its other access` : `${without} its ${guarded} other accesses`;
}

function nameOfRival(access: Access, { thread }: Access): string {
  if (thread !== access.thread) return nameOfThread(thread);
  return thread.kind === "library" ? "another caller" : `another ${nameOfThread(thread)} thread`;
}

function actionOf({ event }: Access): string {
  if (event.life) return { init: "initialise", destroy: "destroy", free: "free" }[event.life];
  if (isUseOfLock(event)) return "lock";
  return event.write ? "write" : "read";
}

function sureLocks(world: World, { held }: Access): string {
  return listOf(unique(held.filter(({ sure }) => sure).map(({ names }) => spell(world, names[0]))));
}
