/** The subject and the message of a data race. */
import { listOf } from "../../../shared/src/words";
import { unique } from "../analysis/collections";
import { spell } from "../analysis/locks/identity";
import { nameAt, nameOfCell, nameOfMember, nameOfRival, nameOfRole } from "../analysis/names";
import type { Access } from "../analysis/races/accesses";
import { type InferredGuard, keepsGuard } from "../analysis/races/inferred-guards";
import type { Pair, Race } from "../analysis/races/races";
import type { World } from "../analysis/world";

/** `first` is the access to fix. */
export function nameOfSubject(
  world: World,
  { location, subject: { cell, offset, owner } }: Race,
  first: Access,
): string {
  const { address } = first.event;
  const { field } = location;
  if (first.event.life === "free") return nameAt(world, address);
  if (cell && (cell.object.kind === "global" || (cell.object.kind !== "heap" && !owner))) {
    // Bit-fields share their location, which is named after the first of them.
    const isBitField = address.kind === "field" && field?.bits;
    return isBitField ? nameAt(world, first.touch.address) : nameOfCell(world, cell.object, offset);
  }
  if (!field) return nameAt(world, address);
  return owner ? `${owner.name}.${field.name}` : nameOfMember(world, first.touch.address, field);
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

/** Says what is done, by which two threads, and what shows that it is a fault. */
export function explain(world: World, { guard }: Race, subject: string, [access, rival, evidence]: Pair): string {
  const here = `${expressionOf(world, access, subject)} is ${verbOf(access)} here by ${nameOfRole(access.context)}`;
  // Nothing shows that both have the very same object, or that both threads get there.
  const isSure = evidence?.sameness === "same" && !access.guessed && !rival.guessed;
  const meeting = `while ${nameOfRival(access.context, rival.context)} ${isSure ? "can" : "may"} ${actionOf(rival)} it`;
  if (access.event.life) return `${here}, ${meeting}`;
  if (guard && !keepsGuard(access, guard)) return `${here} ${lapse(world, access, guard)}, ${meeting}`;
  if (access.ownership === "published" && !access.touch.own) return `${here} after it was handed over, ${meeting}`;
  if (rival.event.atomic) return `${here} plainly, ${meeting} atomically`;
  const [mine, theirs] = [access, rival].map((each) => sureLocks(world, each));
  if (!mine) return `${here} with no lock, ${meeting}`;
  if (access.held.every(({ mode }) => mode === "shared"))
    return `${here} with ${mine} held only for reading, ${meeting}`;
  return `${here} under ${mine}, ${meeting} ${theirs ? `under ${theirs}` : "with no lock"}`;
}

/** As the source spells it, with the subject where that says more. */
function expressionOf(world: World, { event }: Access, subject: string): string {
  const spelled = nameAt(world, event.address);
  const isPlain = spelled.startsWith(subject) || spelled.includes("…") || subject.startsWith(spelled);
  return isPlain ? subject : `${spelled} (${subject})`;
}

function lapse(world: World, { guards }: Access, { guard, guarded, total }: InferredGuard): string {
  const wrong = guards.find(({ lock }) => lock.family === guard.lock.family);
  if (wrong) return `under ${spell(world, wrong.hold.names[0])}, which guards another object or element`;
  const without = `without ${guard.lock.name}, which guards`;
  if (guarded + 1 < total) return `${without} ${guarded} of its other accesses`;
  return guarded === 1 ? `${without} its other access` : `${without} its ${guarded} other accesses`;
}

function actionOf({ event }: Access): string {
  if (event.life) return { init: "initialise", destroy: "destroy", free: "free" }[event.life];
  if (isUseOfLock(event)) return "lock";
  return event.write ? "write" : "read";
}

function sureLocks(world: World, { held }: Access): string {
  return listOf(unique(held.filter(({ sure }) => sure).map(({ names }) => spell(world, names[0]))));
}
