/** How the project itself takes and releases locks, so that new calls use its wrappers and macros. */
import { type Event, type Hold, lockOf, type Section, substitute, type Summaries, type Term } from "../analysis";
import { groupBy, obtain } from "../../../shared/src/collections";
import type { Span, SymbolId } from "../frontend/cfg";
import { nameOf } from "../frontend/program";
import { familyTakenBy, type LockFamily } from "../model/dialects";
import { placesIn } from "./cfg-nodes";
import { directCalls, eventsIn, eventsOf, sectionsIn } from "./events";
import type { Task } from "./fix";
import { refuse, unlessRefused } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource, Statement } from "./text/function-source";
import { freeName } from "./text/patch";
import { contains, wordsOf } from "./text/source-file";
import type { Sources } from "./text/sources";
import { assignedIn, type Call, callOf, lentIn } from "./text/statements";

/** A critical section whose lock and first unlock are statements that do nothing else. */
export interface PlainSection {
  source: FunctionSource;
  section: Section;
  lock: Call;
  unlock: Call;
  family?: LockFamily;
}

type Example = LockCalls & { source: FunctionSource };

const DEEPEST_WRAPPER = 3;
const known = new WeakMap<Sources, PlainSection[]>();

export function familyOfHold(summaries: Summaries, { path }: Hold): LockFamily | undefined {
  const site = path.at(-1);
  const body = site && summaries.bodies.get(site.owner);
  const event = site && body?.sites.get(site);
  const call = event && directCalls(body!.cfg).find(({ first, last }) => first === event.first && last === event.last);
  return call && familyTakenBy(call.name);
}

function takesOrReleases(event: Event): boolean {
  return event.kind === "operation" && (event.operation.kind === "acquire" || event.operation.kind === "release");
}

/** It writes nothing that another function could see, and so does nothing but lock or unlock. */
function isWrapper(summaries: Summaries, symbol: SymbolId, depth = 0): boolean {
  const { events } = summaries.bodies.get(symbol)!;
  const locking = events.filter(takesOrReleases);
  const calls = events.filter((event) => event.kind === "call");
  const writes = events.some((event) => event.kind === "access" && event.write && event.address.kind !== "local");
  const callees = summaries.graph
    .calleesOf(symbol)
    .filter((callee) => summaries.flows.of(callee).effect.outcomes.length > 0);
  if (writes || locking.length + Math.min(calls.length, callees.length) !== 1) return false;
  return callees.every((callee) => depth < DEEPEST_WRAPPER && isWrapper(summaries, callee, depth + 1));
}

/** The lock that an event takes or releases and does nothing else to, by itself or through wrappers. */
export function lockStepOf(
  summaries: Summaries,
  event: Event,
): { kind: "acquire" | "release"; lock: Term } | undefined {
  if (event.kind === "operation") {
    const { kind } = event.operation;
    return kind === "acquire" || kind === "release" ? { kind, lock: event.object } : undefined;
  }
  const [callee, ...others] = event.kind === "call" ? summaries.pointers.callees(event) : [];
  if (!callee || others.length > 0 || !isWrapper(summaries, callee.symbol)) return undefined;
  const { outcomes } = summaries.flows.of(callee.symbol).effect;
  const taken = outcomes.flatMap(({ held }) => held).at(0)?.names[0];
  const lock = taken ?? outcomes.flatMap(({ released }) => released).at(0);
  return lock && { kind: taken ? "acquire" : "release", lock: substitute(lock, callee.symbol, callee.arguments) };
}

/** The function's events that take, or release, a lock. */
export function stepsOn(
  summaries: Summaries,
  source: FunctionSource,
  lock: Term,
  kind: "acquire" | "release",
): Event[] {
  return eventsOf(summaries, source).filter((event) => {
    const step = lockStepOf(summaries, event);
    return step?.kind === kind && step.lock === lock;
  });
}

/** The statement that an event is all of, if it only takes or releases a lock. */
export function plainStatement(
  summaries: Summaries,
  source: FunctionSource,
  span: Span,
): { statement: Statement; call: Call } | undefined {
  const statement = source.statementAt(span);
  const call = callOf(source.file, statement);
  if (!call || /\+\+|--|[^=!<>]=[^=]/.test(call.text)) return undefined;
  const events = eventsIn(summaries, source, statement);
  if (events.some((event) => event.kind === "access" && event.write)) return undefined;
  const callsWrapper = (event: Event): boolean =>
    event.kind === "call" && summaries.pointers.callees(event).every(({ symbol }) => isWrapper(summaries, symbol));
  const locking = events.filter((event) => takesOrReleases(event) || callsWrapper(event));
  return locking.length === 1 && locking[0].first === span.first ? { statement, call } : undefined;
}

function wasWaitedFor(summaries: Summaries, { path }: Hold): boolean {
  const site = path.at(-1)!;
  const event = summaries.bodies.get(site.owner)?.sites.get(site);
  return event?.kind === "operation" && event.operation.kind === "acquire" && event.operation.patience === "forever";
}

/** Those that wait for the lock and hold it exclusively. */
export function plainSections({ analysis: { summaries }, sources }: Task): PlainSection[] {
  const inFunction = (symbol: SymbolId): PlainSection[] =>
    sectionsIn(summaries, symbol).flatMap((section) => {
      const { hold, acquisition, releases } = section;
      if (releases.length === 0 || hold.mode !== "exclusive" || !wasWaitedFor(summaries, hold)) return [];
      // A call that takes several locks is no pattern for taking one.
      if (sectionsIn(summaries, symbol).some((other) => other !== section && other.acquisition === acquisition))
        return [];
      const source = sources.functionOf(symbol);
      const [lock, unlock] = [acquisition, releases[0]].map((event) => plainStatement(summaries, source, event)?.call);
      const isPair = lock && unlock && lock.arguments[0] === unlock.arguments[0];
      return isPair ? [{ source, section, lock, unlock, family: familyOfHold(summaries, hold) }] : [];
    });
  return obtain(known, sources, () =>
    [...summaries.bodies.keys()].flatMap((symbol) => unlessRefused(() => inFunction(symbol)) ?? []),
  );
}

/** The commonest pair in the user's own file, else in the program. */
function commonest(user: FunctionSource, examples: Example[]): LockCalls | undefined {
  const near = examples.filter(({ source }) => source.file === user.file);
  const groups = groupBy(near.length > 0 ? near : examples, ({ lock, unlock }) => lock + unlock);
  return [...groups.values()].sort((a, b) => b.length - a.length)[0]?.[0];
}

/** The record that the first argument of the lock call points to. */
function recordGiven({ source, section, lock }: PlainSection): string | undefined {
  const [argument] = lock.arguments;
  if (argument === undefined) return undefined;
  const statement = source.statementAt(section.acquisition);
  const text = argument.replace(/^&\s*/, "");
  // In a macro, what the argument points to may have the argument's own extent.
  const types = placesIn(source.cfg.blocks)
    .filter(
      ({ place }) => contains(statement, source.extentOf(place)) && source.file.slice(source.extentOf(place)) === text,
    )
    .flatMap(({ place: { type } }) => (text !== argument ? [type] : type.kind === "pointer" ? [type.target] : []));
  return types.find((type) => type.kind === "record")?.name;
}

/** The members on the way to a lock, from the lock outwards. */
export function membersOf(term: Term): Extract<Term, { kind: "field" }>[] {
  if (term.kind === "field") return [term, ...membersOf(term.base)];
  return term.kind === "load" ? membersOf(term.base) : [];
}

/** Whether the call is given the lock itself: its address, or its handle. */
function takesLock(plain: PlainSection): boolean {
  const [term] = plain.section.hold.names;
  const [argument = ""] = plain.lock.arguments;
  const place = term.kind === "load" ? term.base : term;
  if (argument.startsWith("&") === (term.kind === "load")) return false;
  const lastWord = wordsOf(argument).at(-1);
  if (place.kind === "global") return lastWord === nameOf(place.owner);
  return place.kind === "field" && lastWord === place.field.name && recordGiven(plain) !== place.field.record;
}

/** The section's two calls with another first argument, if they mean the same in the user. */
function repeated({ sources }: Task, user: FunctionSource, plain: PlainSection, argument: string): Example[] {
  const { source, section, lock, unlock } = plain;
  const words = [lock, unlock].flatMap((call) => call.arguments.slice(1).flatMap(wordsOf));
  const members = membersOf(section.hold.names[0]).map(({ field }) => field.name);
  const isConstant = (word: string): boolean =>
    /^\d/.test(word) || members.includes(word) || (!source.hasLocal(word) && sources.canSee(user, word));
  if (!words.every(isConstant) || ![lock, unlock].every(({ name }) => sources.canSee(user, name))) return [];
  const spell = (call: Call): string => `${call.name}(${[argument, ...call.arguments.slice(1)].join(", ")})`;
  return [{ source, lock: spell(lock), unlock: spell(unlock) }];
}

/** The library's own calls. */
export function callsOfFamily(user: FunctionSource, { lock, unlock, saved }: LockFamily, argument: string): LockCalls {
  const name = saved ? freeName(user, saved.name) : "";
  return { lock: lock(argument, name), unlock: unlock(argument, name), local: saved && `${saved.type} ${name};` };
}

/** The calls for any lock of a family, given its address or its handle. */
export function callsOnAddress(
  task: Task,
  user: FunctionSource,
  family: LockFamily | undefined,
  argument: string,
): LockCalls {
  if (!family) refuse("the functions for this kind of lock are not known");
  // The project's own way to mask interrupts may not suit a caller that has masked them already.
  const isModel = (plain: PlainSection): boolean =>
    !family.masksInterrupts && plain.family?.takenBy === family.takenBy && takesLock(plain);
  const examples = plainSections(task)
    .filter(isModel)
    .flatMap((plain) => repeated(task, user, plain, argument));
  return commonest(user, examples) ?? callsOfFamily(user, family, argument);
}

/** A wrapper that is given a record on the way to the lock, as `LOCK(p)` is for `p->lock`. `spell` names a member. */
export function callsOnHolder(
  task: Task,
  user: FunctionSource,
  lock: Term,
  spell: (member: Term) => string | undefined,
): LockCalls | undefined {
  const wanted = membersOf(lock);
  const examples = plainSections(task).flatMap((plain) => {
    const members = membersOf(plain.section.hold.names[0]);
    const isShared = (depth: number): boolean =>
      members[depth]?.field.record === wanted[depth]?.field.record &&
      members[depth]?.field.name === wanted[depth]?.field.name;
    if (wanted.length === 0 || !isShared(0)) return [];
    const record = recordGiven(plain);
    const depth = wanted.findIndex(({ field }) => field.record === record);
    if (depth < 0 || !wanted.slice(0, depth + 1).every((_, each) => isShared(each))) return [];
    const [, object, operator] = /^(.*)(->|\.)\w+$/.exec(spell(wanted[depth]) ?? "") ?? [];
    return object ? repeated(task, user, plain, operator === "." ? `&${object}` : object) : [];
  });
  return commonest(user, examples);
}

/** A lock's address, or its handle, from the text of its place. */
export function addressOf(place: string): string {
  return place.startsWith("*") ? place.slice(1) : `&${place}`;
}

/** The calls with which other functions take one particular lock, if they mean the same in the user. */
export function callsOnLock(task: Task, user: FunctionSource, single: string): LockCalls | undefined {
  const { analysis, sources } = task;
  const examples = plainSections(task).flatMap(({ source, section, lock, unlock, family }) => {
    const [term] = section.hold.names;
    if (family?.saved || !term.ground || lockOf(analysis.summaries, term).single !== single) return [];
    const statements = [section.acquisition, section.releases[0]].map((event) => source.statementAt(event));
    const names = statements.flatMap((statement) => source.file.namesIn(statement));
    // A macro without arguments may name a local all the same.
    const fits = names.every((name) =>
      source.hasLocal(name) ? source === user && isSetOnce(user, name) : sources.canSee(user, name),
    );
    return fits ? [{ source, lock: lock.text, unlock: unlock.text }] : [];
  });
  return commonest(user, examples);
}

/** A local of the outermost block that keeps the value which it is declared with. */
function isSetOnce(source: FunctionSource, name: string): boolean {
  const { file, body, cfg } = source;
  const [local, namesake] = cfg.locals.slice(cfg.parameterCount).filter((each) => each.name === name);
  const statement = local && !namesake ? source.statementAt(local) : undefined;
  if (statement?.parent !== body || lentIn(file, body).includes(name)) return false;
  return (
    assignedIn(file, statement).includes(name) && assignedIn(file, body).filter((each) => each === name).length === 1
  );
}

/** The call that lets go of a section's lock: as its function writes it, else as others do, else as the library does. */
export function unlockOf(task: Task, source: FunctionSource, { releases, acquisition, hold }: Section): string {
  const { summaries } = task.analysis;
  const [written] = releases.flatMap((event) => plainStatement(summaries, source, event) ?? []);
  if (written) return written.call.text;
  const taking = callOf(source.file, { ...source.extentOf(acquisition), kind: "simple", children: [] });
  const model = plainSections(task).find(
    ({ lock, unlock }) =>
      lock.name === taking?.name &&
      lock.arguments.join() === unlock.arguments.join() &&
      task.sources.canSee(source, unlock.name),
  );
  if (taking && model) return `${model.unlock.name}(${taking.arguments.join(", ")})`;
  const isDirect = acquisition.kind === "operation" && !acquisition.wrapped && !source.isFromMacro(acquisition.first);
  const family = isDirect && hold.mode === "exclusive" ? familyOfHold(summaries, hold) : undefined;
  if (!family || family.saved || !taking) refuse("no other path shows how this lock is released");
  return family.unlock(taking.arguments[0], "");
}
