/** Guards a race's bare accesses with the lock that its other accesses hold. */
import { compareText, groupBy, unique } from "../analysis/collections";
import { takingOf } from "../analysis/contexts/paths";
import type { Guard } from "../analysis/locks/guards";
import { lockOf } from "../analysis/locks/identity";
import { sectionsOf } from "../analysis/locks/sections";
import { nameAt } from "../analysis/names";
import { type Access, accessesOf } from "../analysis/races/accesses";
import { baseOf, mentions, type Term } from "../analysis/terms";
import { nameOf } from "../frontend/program";
import type { Attempt, Draft, Task } from "./fix";
import { callsOnAddress, callsOnLock, plainSections, typeOfHold } from "./lock-calls";
import { guard } from "./races/guard";
import { type Protection, type Racer, racersOf, requireLockable } from "./races/racers";
import { spellRelation } from "./races/relations";
import { Irrelevant, refuse } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource } from "./text/function-source";
import { Patch } from "./text/patch";
import { stemsOf } from "./text/spelling";

/** An access that holds the lock. */
interface Example {
  access: Access;
  guard: Guard;
}

const MOST_LOCKS = 3;
const FAR = 100;

export function existingLock(task: Task): Attempt[] {
  const racers = racersOf(task);
  const { world } = task.analysis;
  const locations = unique(racers.flatMap(({ accesses }) => accesses.map(({ touch }) => touch.location)));
  const own = racers.flatMap(({ accesses }) => accesses);
  // The other accesses of a field show its lock too, even where they take no part in the race.
  const others = locations
    .flatMap(({ touches }) => [...touches.values()].flat())
    .flatMap((touch) => accessesOf(world, touch));
  const examplesIn = (accesses: Access[]): Example[] =>
    accesses.flatMap((access) =>
      access.guards
        .filter(({ hold, misplaced }) => hold.style === "lock" && !misplaced)
        .map((each) => ({ access, guard: each })),
    );
  const examples = [...examplesIn(own), ...examplesIn(others).filter((each) => each.guard.relations.length > 0)];
  const places = (same: Example[]): number => unique(same.map(({ access }) => access.event)).length;
  // Of two locks that guard equally many places, the one named after the data or lying closest to it is the meant one.
  const isNamesake = ([{ guard }]: Example[]): number =>
    Number(stemsOf(guard.lock.name).some((stem) => stemsOf(task.defect.subject).at(-1) === stem));
  const distance = (same: Example[]): number =>
    Math.min(FAR, ...unique(same.flatMap((each) => each.guard.relations)).map(({ depth }) => depth));
  const families = [...groupBy(examples, (each) => each.guard.lock.family).values()].sort(
    (a, b) =>
      places(b) - places(a) ||
      isNamesake(b) - isNamesake(a) ||
      distance(a) - distance(b) ||
      compareText(a[0].guard.lock.name, b[0].guard.lock.name),
  );
  if (families.length === 0) throw new Irrelevant("no other access holds a lock");
  requireLockable(racers);
  return families
    .slice(0, MOST_LOCKS)
    .flatMap((same) => [true, false].map((exchanges) => () => guardWith(task, racers, same, exchanges)));
}

function guardWith(task: Task, racers: Racer[], examples: Example[], exchanges: boolean): Draft {
  const { world } = task.analysis;
  const related = examples.filter((each) => each.guard.relations.length > 0);
  const { lock } = (related[0] ?? examples[0]).guard;
  const relations = new Set(related.flatMap((each) => each.guard.relations));
  const singles = unique(examples.map((each) => each.guard.lock.single));
  const single = singles.length === 1 ? singles[0] : undefined;
  const protection: Protection = {
    exchanges,
    is: (hold) => single !== undefined && hold.names.some((name) => lockOf(world, name).single === single),
    isHeldAt: ({ guards, event }) =>
      guards.some(
        (each) =>
          each.hold.sure &&
          (each.hold.mode === "exclusive" || !event.write) &&
          ((single !== undefined && each.lock.single === single) ||
            each.relations.some((relation) => relations.has(relation))),
      ),
    callsFor: (source, racer) =>
      (single && related.length === 0 ? undefined : racer && callsBeside(task, racer, related, single)) ??
      callsOnGlobal(task, source, examples[0], single),
  };
  const patch = new Patch();
  guard(task, patch, racers, protection);
  return patch.finish(`Guard ${task.defect.subject} with ${lock.name}`);
}

function typeOf({ analysis: { world } }: Task, { access, guard: { hold } }: Example): string | undefined {
  const taking = takingOf(world, access.context, hold);
  const sections = taking ? sectionsOf(world, world.flows.of(taking.point.owner)) : [];
  const section = sections.find(({ acquisition }) => acquisition.first === taking!.point.first);
  return section && typeOfHold(world, section.hold);
}

function callsOnGlobal(task: Task, user: FunctionSource, example: Example, single: string | undefined): LockCalls {
  const { hold, lock } = example.guard;
  const known = single === undefined ? undefined : callsOnLock(task, user, single);
  if (known) return known;
  const term = hold.names.find((name) => name.ground);
  const isHidden = (part: Term): boolean => {
    if (part.kind !== "global") return false;
    const home = part.owner.split("@").slice(1).join("@");
    const isElsewhere =
      home !== "" && home !== user.cfg.symbol && !task.sources.readersOf(user.file.path).includes(home);
    return isElsewhere || !task.sources.canSee(user, nameOf(part.owner));
  };
  if (!term || single === undefined || mentions(term, isHidden))
    refuse(`${user.cfg.name} has no name for ${lock.name}`);
  return callsOnAddress(task, user, typeOf(task, example), addressOf(nameAt(task.analysis.world, term)));
}

function addressOf(place: string): string {
  return place.startsWith("*") ? place.slice(1) : `&${place}`;
}

/** The calls for a lock that is found from the data, as `p->lock` is from `p->count`. */
function callsBeside(task: Task, racer: Racer, examples: Example[], single: string | undefined): LockCalls | undefined {
  const { source } = racer;
  const isGlobal = racer.events.every(({ address }) => baseOf(address).kind === "global");
  const known = single !== undefined && isGlobal ? callsOnLock(task, source, single) : undefined;
  if (known) return known;
  for (const example of examples) {
    for (const relation of example.guard.relations) {
      const place = spellRelation(racer, relation);
      if (place === undefined) continue;
      return (
        callsOnObject(task, source, relation, place) ??
        callsOnAddress(task, source, typeOf(task, example), addressOf(place))
      );
    }
  }
  return undefined;
}

/** A wrapper that is given the object and not its lock, such as `LOCK(p)` for `p->lock`. */
function callsOnObject(task: Task, user: FunctionSource, relation: Term, place: string): LockCalls | undefined {
  if (relation.kind !== "field") return undefined;
  const [, object, arrow] = /^(.*)(->|\.)\w+$/.exec(place) ?? [];
  const example = plainSections(task).find(({ section, lock, unlock, source }) => {
    const [term] = section.hold.names;
    const isSame =
      term.kind === "field" && term.field.record === relation.field.record && term.field.name === relation.field.name;
    const given = source.cfg.locals.find(({ name }) => name === lock.arguments[0])?.type;
    const takesObject =
      given?.kind === "pointer" && given.target.kind === "record" && given.target.name === relation.field.record;
    return (
      isSame &&
      lock.arguments.length === 1 &&
      takesObject &&
      [lock, unlock].every(({ name }) => task.sources.canSee(user, name))
    );
  });
  const argument = arrow === "." ? `&${object}` : object;
  return example && object
    ? { lock: `${example.lock.name}(${argument})`, unlock: `${example.unlock.name}(${argument})` }
    : undefined;
}
