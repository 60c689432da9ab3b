/**
 * Makes a flag or a counter atomic, as the project has its other atomics: with the platform's type, with C11's typedefs
 * or keyword, or with the compiler's built-ins. Where some accesses are atomic already, the plain ones follow them.
 */
import { groupBy } from "../../../../shared/src/collections";
import { type AtomicType, C11_ATOMICS, isAtomicBuiltin } from "../../model/dialects";
import { isLockFree } from "../../model/spellings";
import { dialectIn, usageOf } from "../dialect";
import type { Attempt, Draft, Task } from "../fix";
import { guardOfWrites, type Racer, racersOf } from "../races/racers";
import { useOf } from "../races/uses";
import { Irrelevant, refuse } from "../refusal";
import { type Declaration, redeclare } from "../text/declarations";
import { include } from "../text/includes";
import { redeclareMember } from "../text/members";
import { Patch } from "../text/patch";
import { wordsOf } from "../text/source-file";
import type { Sources } from "../text/sources";
import { fuse, refuseCountdown, requireIndependent } from "./independence";
import { builtinsFor, macrosForBuiltins, rewriteAccess } from "./rewrite";
import { accessesTo, isLent, type Subject, subjectOf } from "./subject";

const STORAGE = /^(static|extern)$/;

export function makeAtomic(task: Task): Attempt[] {
  const { sources } = task;
  const racers = racersOf(task);
  if (racers.some(({ events }) => events.some(({ atomic }) => atomic))) return [() => useBuiltins(task, racers)];
  // The data is then part of what the lock protects, and an atomic would only hide the access that lacks it.
  if (guardOfWrites(task, racers)) throw new Irrelevant("a lock guards most of its writes");
  if (areCounters(task, racers)) return [() => useBuiltins(task, racers)];
  const subject = subjectOf(task, racers);
  const { type } = subject;
  const isOnlyStored = racers.every((racer) => !racer.write || useOf(racer).blind);
  if (!isLockFree(type) && !(type.kind === "float" && type.size <= 8 && isOnlyStored))
    throw new Irrelevant("it is not a number that fits a word");

  const { atomic } = dialectIn(sources);
  if (atomic) return [() => useType(task, racers, subject, atomic)];
  const attempts = [() => declareAtomic(task, racers, subject), () => useBuiltins(task, racers)];
  const hasC11 = [C11_ATOMICS.keyword, ...C11_ATOMICS.typedefs.values()].some((word) => isUsed(sources, word));
  if (!hasC11 && [...usageOf(sources).called].some(isAtomicBuiltin)) return attempts.reverse();
  return subject.field ? attempts : attempts.slice(0, 1);
}

/** Elements of an array that are only counted up or down. They keep their type, as the array's is often a pointer's. */
function areCounters({ sources }: Task, racers: Racer[]): boolean {
  const isCounted = (racer: Racer): boolean =>
    racer.events.every(({ address, type }) => address.kind === "element" && type && isLockFree(type)) &&
    !useOf(racer).blind;
  return racers.every(isCounted) && dialectIn(sources).atomic === undefined;
}

function isUsed(sources: Sources, word: string): boolean {
  return sources.filesWith(word).length > 0;
}

function requireOwnAddress(sources: Sources, subject: Subject): void {
  if (isLent(sources, subject))
    refuse(`the address of ${subject.name} is taken, and such pointers would not be atomic`);
}

/** Declares the name anew, with the same storage class. */
function retype(patch: Patch, { field }: Subject, declaration: Declaration, type: string, declarator: string): void {
  const { file, specifiers, declarators, own } = declaration;
  const storage = file.tokensIn(specifiers).flatMap(({ text }) => (STORAGE.test(text) ? [text] : []));
  const gap = declarators.length === 1 ? file.slice({ start: specifiers.end, end: own.start }) : " ";
  const line = `${[...storage, type].join(" ")}${gap}${declarator};`;
  if (field) redeclareMember(patch, declaration, line);
  else redeclare(patch, declaration, [line]);
}

function declareAtomic(task: Task, racers: Racer[], subject: Subject): Draft {
  const { sources } = task;
  const patch = new Patch();
  for (const countdown of requireIndependent(task, racers)) fuse(patch, countdown);
  requireOwnAddress(sources, subject);
  const usesTypedefs = [...C11_ATOMICS.typedefs.values()].some((word) => isUsed(sources, word));
  for (const declaration of subject.declarations()) {
    const { file, specifiers, own, start } = declaration;
    if (file.text.includes("__cplusplus"))
      refuse(`C++ may read the declaration of ${subject.name}, and has no _Atomic`);
    const words = file.tokensIn(specifiers).flatMap(({ text }) => (STORAGE.test(text) ? [] : [text]));
    if (words.includes("{")) refuse(`the declaration of ${subject.name} defines its type`);
    const plain = words.filter((word) => word !== "volatile").join(" ");
    const typedef = usesTypedefs ? C11_ATOMICS.typedefs.get(plain) : undefined;
    const qualifier = words.includes("volatile") ? "volatile " : "";
    if (typedef) include(patch, sources, file, C11_ATOMICS.header, start);
    retype(patch, subject, declaration, qualifier + (typedef ?? `${C11_ATOMICS.keyword} ${plain}`), file.slice(own));
  }
  return patch.finish(`Make ${task.defect.subject} atomic`);
}

/** The type changes, so every access does. */
function useType(task: Task, racers: Racer[], subject: Subject, atomic: AtomicType): Draft {
  const { sources } = task;
  const { name, type } = subject;
  if (type.kind !== "integer" || type.size > 4) refuse(`${name} does not fit the platform's ${atomic.type}`);
  requireIndependent(task, racers).forEach(refuseCountdown);
  requireOwnAddress(sources, subject);
  requireAllRead(sources, name);

  const patch = new Patch();
  const places = groupBy(accessesTo(task, subject), ({ owner, event }) => `${owner} ${event.first} ${event.last}`);
  for (const same of places.values()) {
    const events = same.map(({ event }) => event);
    rewriteAccess(patch, sources.functionOf(same[0].owner), events, atomic);
  }
  for (const declaration of subject.declarations()) {
    const { file, own, start } = declaration;
    const value = /=\s*(.*)$/s.exec(file.slice(own))?.[1];
    if (atomic.header) include(patch, sources, file, atomic.header, start);
    retype(patch, subject, declaration, atomic.type, value ? `${name} = ${atomic.initializer(value)}` : name);
  }
  return patch.finish(`Make ${task.defect.subject} atomic, as ${atomic.type}`);
}

/** A use in a macro or under an `#if` may not have been compiled, and would be left with the old type. */
function requireAllRead(sources: Sources, name: string): void {
  for (const file of sources.filesWith(name)) {
    const depthAt = (offset: number): number => file.conditionsAt(offset).length;
    const outermost = Math.min(depthAt(file.tokens[0]?.start ?? 0), Number(file.path.endsWith(".h")));
    const isHidden =
      file.directives.some(({ text }) => wordsOf(text).includes(name)) ||
      file.tokens.some(({ text, start }) => text === name && depthAt(start) > outermost);
    if (isHidden) refuse(`${name} is also named in a macro or under an #if`);
  }
}

function useBuiltins(task: Task, racers: Racer[]): Draft {
  const plain = racers.filter(({ events }) => !events.some(({ atomic }) => atomic));
  requireIndependent(task, plain).forEach(refuseCountdown);
  const macros = macrosForBuiltins(task);
  const patch = new Patch();
  for (const { source, events, site } of plain) {
    if (events.length === 0) refuse(`the access at ${source.whereIs(site.point)} has no atomic form`);
    rewriteAccess(patch, source, events, builtinsFor(task, source, macros));
  }
  return patch.finish(`Access ${task.defect.subject} atomically everywhere`);
}
