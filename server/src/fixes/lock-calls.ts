/** How the project itself takes and releases locks, so that new calls use its wrappers and macros. */
import { type Event, type Hold, lockOf, type Section, type Summaries } from "../analysis";
import { groupBy, obtain } from "../../../shared/src/collections";
import type { Span, SymbolId } from "../frontend/cfg";
import { nameOf } from "../frontend/program";
import { lockFunctionsOf, lockTypeOf } from "../model/spellings";
import { directCalls, eventsIn, sectionsIn } from "./events";
import type { Task } from "./fix";
import { refuse, unlessRefused } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource, Statement } from "./text/function-source";
import { wordsOf } from "./text/source-file";
import type { Sources } from "./text/sources";
import { type Call, callOf } from "./text/statements";

/** A critical section whose lock and first unlock are statements that do nothing else. */
export interface PlainSection {
  source: FunctionSource;
  section: Section;
  lock: Call;
  unlock: Call;
  /** The name of the lock's type. */
  type?: string;
}

const known = new WeakMap<Sources, PlainSection[]>();

/** The name of the type of a lock that a function has taken. */
export function typeOfHold(summaries: Summaries, { path }: Hold): string | undefined {
  const site = path.at(-1);
  const body = site && summaries.bodies.get(site.owner);
  const event = site && body?.sites.get(site);
  const call = event && directCalls(body!.cfg).find(({ first, last }) => first === event.first && last === event.last);
  return call && lockTypeOf(call.name);
}

function takesOrReleases(event: Event): boolean {
  return event.kind === "operation" && (event.operation.kind === "acquire" || event.operation.kind === "release");
}

/** It writes nothing that another function could see, and so does nothing but lock or unlock. */
function isWrapper(summaries: Summaries, symbol: SymbolId): boolean {
  const { events } = summaries.bodies.get(symbol)!;
  const locking = events.filter(takesOrReleases);
  const calls = events.filter((event) => event.kind === "call");
  const writes = events.some((event) => event.kind === "access" && event.write && event.address.kind !== "local");
  const callees = summaries.graph
    .calleesOf(symbol)
    .filter((callee) => summaries.flows.of(callee).effect.outcomes.length > 0);
  if (writes || locking.length + Math.min(calls.length, callees.length) !== 1) return false;
  return callees.every((callee) => summaries.graph.calleesOf(callee).length === 0 && isWrapper(summaries, callee));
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
      const source = sources.functionOf(symbol);
      const [lock, unlock] = [acquisition, releases[0]].map((event) => plainStatement(summaries, source, event)?.call);
      const isPair = lock && unlock && lock.arguments.join() === unlock.arguments.join();
      return isPair ? [{ source, section, lock, unlock, type: typeOfHold(summaries, hold) }] : [];
    });
  return obtain(known, sources, () =>
    [...summaries.bodies.keys()].flatMap((symbol) => unlessRefused(() => inFunction(symbol)) ?? []),
  );
}

/** The commonest pair in the user's own file, else in the program. */
function commonest(user: FunctionSource, examples: (LockCalls & { source: FunctionSource })[]): LockCalls | undefined {
  const near = examples.filter(({ source }) => source.file === user.file);
  const groups = groupBy(near.length > 0 ? near : examples, ({ lock, unlock }) => lock + unlock);
  return [...groups.values()].sort((a, b) => b.length - a.length)[0]?.[0];
}

/** Whether the call is given the lock's address and nothing else. */
function takesAddress({ section, lock }: PlainSection): boolean {
  const [term] = section.hold.names;
  const [argument] = lock.arguments;
  if (lock.arguments.length !== 1 || !argument.startsWith("&")) return false;
  const lastWord = wordsOf(argument).at(-1);
  if (term.kind === "field") return lastWord === term.field.name;
  return term.kind === "global" && lastWord === nameOf(term.owner);
}

/** The calls for any lock of a type, given its address. */
export function callsOnAddress(task: Task, user: FunctionSource, type: string | undefined, address: string): LockCalls {
  const { sources } = task;
  const examples = plainSections(task).flatMap((plain) => {
    const { source, lock, unlock } = plain;
    const fits = type !== undefined && plain.type === type && takesAddress(plain);
    const isVisible = [lock, unlock].every((call) => sources.canSee(user, call.name));
    return fits && isVisible ? [{ source, lock: lock.name, unlock: unlock.name }] : [];
  });
  const names =
    commonest(user, examples) ??
    lockFunctionsOf(type ?? "") ??
    refuse("the functions for this kind of lock are not known");
  return { lock: `${names.lock}(${address})`, unlock: `${names.unlock}(${address})` };
}

/** The calls with which other functions take one particular lock, if they mean the same in the user. */
export function callsOnLock(task: Task, user: FunctionSource, single: string): LockCalls | undefined {
  const { analysis, sources } = task;
  const examples = plainSections(task).flatMap(({ source, section, lock, unlock }) => {
    const [term] = section.hold.names;
    if (!term.ground || lockOf(analysis.summaries, term).single !== single) return [];
    const statements = [section.acquisition, section.releases[0]].map((event) => source.statementAt(event));
    const names = statements.flatMap((statement) => source.file.namesIn(statement));
    // A macro without arguments may name a local all the same.
    const fits = names.every((name) => !source.hasLocal(name) && sources.canSee(user, name));
    return fits ? [{ source, lock: lock.text, unlock: unlock.text }] : [];
  });
  return commonest(user, examples);
}
