/** The subject and the message of a data race. */
import { listOf } from "../../../shared/src/words";
import { unique } from "../../../shared/src/collections";
import {
  type Access,
  type InferredGuard,
  isAssumed,
  isRoleLock,
  keepsGuard,
  lockOf,
  nameAt,
  nameOfCell,
  nameOfMember,
  nameOfRival,
  nameOfRole,
  type Pair,
  type Race,
  roleOf,
  spell,
  type Summaries,
} from "../analysis";
import { libraryRow } from "../model/model";
import { spellPlace, spellTarget } from "./spelling";

/** `first` is the access to fix. */
export function nameOfSubject(
  summaries: Summaries,
  { location, subject: { cell, offset, owner } }: Race,
  first: Access,
): string {
  const { address } = first.event;
  const { field } = location;
  if (first.event.life === "free") return nameAt(summaries, address);
  if (cell && (cell.object.kind === "global" || (cell.object.kind !== "heap" && !owner))) {
    // Bit-fields share their location, which is named after the first of them.
    const isBitField = address.kind === "field" && field?.bits;
    return isBitField ? nameAt(summaries, first.ref.address) : nameOfCell(summaries, cell.object, offset);
  }
  if (!field) return nameAt(summaries, address);
  // A record without a tag has only a list of its members for a name.
  return owner && field.name && !owner.name.startsWith("{")
    ? `${owner.name}.${field.name}`
    : nameOfMember(summaries, first.ref.address, field);
}

export function verbOf({ event }: Access): string {
  if (isOfStream(event)) return event.write ? "closed" : `used in ${event.by}()`;
  if (event.life) return { init: "initialised", destroy: "destroyed", free: "freed" }[event.life];
  if (isUseOfLock(event)) return "locked";
  const verb = event.write ? "written" : "read";
  if (event.atomic) return `${verb} atomically`;
  return event.by ? `${verb} in ${event.by}()` : verb;
}

function isOfStream({ by, size, atomic, life }: Access["event"]): boolean {
  return by !== undefined && size === 1 && (atomic || life !== undefined) && libraryRow(by)?.stream !== undefined;
}

function isUseOfLock({ atomic, by, type, write }: Access["event"]): boolean {
  return atomic && by !== undefined && !type && !write;
}

/** Says what is done, by which two threads, and what shows that it is a fault. */
export function explain(
  summaries: Summaries,
  { guard }: Race,
  subject: string,
  [access, rival, evidence]: Pair,
): string {
  const here = `${expressionOf(summaries, access, subject)} is ${verbOf(access)} here by ${nameOfRole(access.context)}`;
  // Nothing shows that both have the very same object, or that both threads get there.
  const isSeen = ({ guessed, thread }: Access): boolean => !guessed && !isAssumed(thread);
  const isSure = evidence?.sameness === "same" && isSeen(access) && isSeen(rival);
  const meeting = `while ${nameOfRival(access.context, rival.context)} ${isSure ? "can" : "may"} ${actionOf(rival)} it`;
  if (access.event.life) return `${here}, ${meeting}`;
  if (isInterrupted(access, rival) && !sureLocks(summaries, access) && rival.held.length <= 1)
    return `${here} with interrupts on, ${meeting}`;
  if (guard && !keepsGuard(access, guard)) return `${here} ${lapse(summaries, access, guard)}, ${meeting}`;
  if (access.ownership === "published" && !access.ref.own) return `${here} after it was handed over, ${meeting}`;
  if (rival.event.atomic) return `${here} plainly, ${meeting} atomically`;
  const [mine, theirs] = [access, rival].map((each) => sureLocks(summaries, each));
  if (!mine) return `${here} with no lock, ${meeting}`;
  if (access.held.every(({ mode }) => mode === "shared"))
    return `${here} with ${mine} held only for reading, ${meeting}`;
  return `${here} under ${mine}, ${meeting} ${theirs ? `under ${theirs}` : "with no lock"}`;
}

function isInterrupted(access: Access, rival: Access): boolean {
  return !roleOf(access.thread)?.interrupt && roleOf(rival.thread)?.interrupt === true;
}

/** As the source spells it, with the subject where that says more. */
function expressionOf(summaries: Summaries, access: Access, subject: string): string {
  const spelled = sourceOf(access) ?? nameAt(summaries, access.event.address);
  const isVaguer = spelled.startsWith("…") || (spelled.includes("…") && subject.includes("["));
  if (isVaguer || subject.startsWith(spelled)) return subject;
  return spelled.startsWith(subject) || spelled === `*${subject}` ? spelled : `${spelled} (${subject})`;
}

function sourceOf({ event: { source }, ref }: Access): string | undefined {
  const { cfg } = ref.frame.body;
  return source && ("first" in source ? spellPlace(cfg, source) : spellTarget(cfg, source));
}

/** How the access falls short of the guard. It must agree with the locks that its site is shown to hold. */
function lapse(summaries: Summaries, { guards, held }: Access, { guard, guarded, total }: InferredGuard): string {
  const { name, family } = guard.lock;
  const wrong = guards.find(({ lock }) => lock.family === family)?.hold;
  const namesake =
    wrong ?? held.find(({ names }) => [lockOf(summaries, names[0]).name, spell(summaries, names[0])].includes(name));
  const spelled = namesake && spell(summaries, namesake.names[0]);
  if (namesake && !namesake.sure) return `with ${spelled} held only on some paths`;
  if (namesake) return `under ${spelled}, which may be the lock of another object or element`;
  const others = Math.max(total - 1, guarded);
  const all = others === 1 ? "its other access" : `its ${others} other accesses`;
  return `without ${name}, which guards ${guarded < others ? `${guarded} of ${all}` : all}`;
}

function actionOf({ event }: Access): string {
  if (isOfStream(event)) return event.write ? "close" : "use";
  if (event.life) return { init: "initialise", destroy: "destroy", free: "free" }[event.life];
  if (isUseOfLock(event)) return "lock";
  return event.write ? "write" : "read";
}

function sureLocks(summaries: Summaries, { held }: Access): string {
  return listOf(
    unique(
      held.filter((hold) => hold.sure && !isRoleLock(hold.names[0])).map(({ names }) => spell(summaries, names[0])),
    ),
  );
}
