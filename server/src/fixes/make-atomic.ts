/**
 * Makes a lone counter or flag atomic. That is right only while each access stands for itself, so the fix is refused
 * where an update rests on an earlier read. Where other accesses use atomic built-ins, the plain ones do so too.
 */
import { groupBy } from "../../../shared/src/collections";
import type { Variable, VariableDefinition } from "../frontend/program";
import { ATOMIC_BUILTINS, isLockFree } from "../model/spellings";
import { placesIn } from "./cfg-nodes";
import type { Attempt, Draft, Task } from "./fix";
import { dependsOn } from "./races/dependence";
import { type Racer, racersOf, variableOf } from "./races/racers";
import { updatesIn, useOf, writesOf } from "./races/uses";
import { Irrelevant, refuse } from "./refusal";
import { declarationsOf, redeclare, renamed } from "./text/declarations";
import { Patch } from "./text/patch";
import type { Sources } from "./text/sources";

/** A statement that only updates a place, with that place cut out. */
const PLAIN_UPDATE = /^(\+\+|--|[-+]?=)\s*([^,;]+)?;$/;

export function makeAtomic(task: Task): Attempt[] {
  const racers = racersOf(task);
  const events = racers.flatMap((racer) => racer.events);
  if (events.some(({ atomic }) => atomic)) return [() => useBuiltins(task, racers)];
  const definition = variableOf(task, racers);
  if (!definition || !isLockFree(definition.variable.type)) throw new Irrelevant("it is not a lone integer variable");
  if (racers.some(({ accesses }) => accesses.some(({ held }) => held.length > 0)))
    throw new Irrelevant("some accesses hold a lock");
  return [() => declareAtomic(task, racers, definition)];
}

function requireIndependent({ analysis, defect }: Task, racers: Racer[]): void {
  for (const [source, own] of groupBy(racers, (racer) => racer.source)) {
    const updates = updatesIn(analysis.summaries, source, writesOf(racers));
    for (const read of own.map((racer) => useOf(racer)).filter((use) => !use.write || !use.blind)) {
      const isBeside = (update: typeof read): boolean =>
        update.statement === read.statement && update.start !== read.start;
      const update = updates.find((each) => isBeside(each) || dependsOn(source, each, read, false));
      if (update)
        refuse(
          `the update of ${defect.subject} at ${source.where(update)} rests on a separate read, which an atomic does not keep with it`,
        );
    }
  }
}

function isLent({ program, surroundings }: Sources, { name, symbol }: Variable): boolean {
  const lends = (code: object): boolean =>
    placesIn(code).some(({ place, lent }) => lent && place.kind === "global" && place.symbol === symbol);
  const users = [...program.functions.values()].filter(({ placement }) =>
    surroundings.textOf(placement.file)?.includes(name),
  );
  return (
    users.some(({ cfg }) => lends(cfg.blocks)) ||
    [...program.variables.values()].some(({ variable }) => lends(variable.initializer))
  );
}

function declareAtomic(task: Task, racers: Racer[], definition: VariableDefinition): Draft {
  const { sources } = task;
  const { name } = definition.variable;
  requireIndependent(task, racers);
  if (isLent(sources, definition.variable))
    refuse(`the address of ${name} is taken, and such pointers would not be atomic`);

  const patch = new Patch();
  for (const declaration of declarationsOf(sources, definition)) {
    const { file, specifiers } = declaration;
    const type = file.tokensIn(specifiers).find(({ text }) => !/^(static|extern|volatile)$/.test(text))!;
    const line = renamed(declaration, name);
    const at = type.start - specifiers.start;
    redeclare(patch, declaration, [`${line.slice(0, at)}_Atomic ${line.slice(at)}`]);
  }
  return patch.finish(`Make ${name} atomic`);
}

function useBuiltins(task: Task, racers: Racer[]): Draft {
  const plain = racers.filter(({ events }) => !events.some(({ atomic }) => atomic));
  requireIndependent(task, plain);
  const patch = new Patch();
  for (const racer of plain) accessWithBuiltin(patch, racer);
  return patch.finish(`Access ${task.defect.subject} atomically everywhere`);
}

function accessWithBuiltin(patch: Patch, { source, site: { point }, events, write }: Racer): void {
  const { file } = source;
  const extent = source.extentOf(point);
  const isWord =
    events.length > 0 &&
    events.every(({ type }) => type && !type.atomic && (isLockFree(type) || type.kind === "pointer"));
  const isFromMacro = source.isFromMacro(point.first) || source.isFromMacro(point.last);
  if (!isWord || isFromMacro) refuse(`the access at ${source.where(extent)} has no atomic form`);
  const place = file.slice(extent);
  if (!write) return patch.replace(file, extent, ATOMIC_BUILTINS.load(place));

  const statement = source.statementAt(point);
  const before = file.text.slice(statement.start, extent.start).trim();
  const after = file.text.slice(extent.end, statement.end).trim();
  const [, operator, value = "1"] = PLAIN_UPDATE.exec(before + after) ?? [];
  // The built-ins add bytes to a pointer, not elements.
  const hasBuiltin = operator === "=" || events.every(({ type }) => type?.kind === "integer");
  if (!operator || !hasBuiltin || statement.kind !== "simple")
    refuse(`the update at ${source.where(extent)} has no atomic form`);
  const form = operator === "=" ? "store" : operator.startsWith("+") ? "add" : "subtract";
  patch.replace(file, statement, `${ATOMIC_BUILTINS[form](place, value)};`);
}
