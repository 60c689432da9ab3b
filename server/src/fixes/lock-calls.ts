/** How the project itself takes and releases locks, so that new calls use its wrappers and macros. */
import { groupBy, obtain } from "../analysis/collections";
import type { Hold } from "../analysis/flow/state";
import { lockOf } from "../analysis/locks/identity";
import { type Section, sectionsOf } from "../analysis/locks/sections";
import type { World } from "../analysis/world";
import type { Span, SymbolId } from "../frontend/cfg";
import { lockFunctionsOf, lockTypeOf } from "../model/spellings";
import type { Task } from "./fix";
import { directCalls } from "./obstacles";
import { Refusal, refuse } from "./refusal";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource, Statement } from "./text/function-source";
import { contains, wordsOf } from "./text/source-file";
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
export function typeOfHold(world: World, { path }: Hold): string | undefined {
  const site = path.at(-1);
  const body = site && world.bodies.get(site.owner);
  const event = site && body?.sites.get(site);
  const call = event && directCalls(body!.cfg).find(({ first, last }) => first === event.first && last === event.last);
  return call && lockTypeOf(call.name);
}

/** It writes nothing that another function could see, and so does nothing but lock or unlock. */
function isWrapper(world: World, symbol: SymbolId): boolean {
  const { events } = world.bodies.get(symbol)!;
  const locking = events.filter(
    (event) => event.kind === "operation" && ["acquire", "release"].includes(event.operation.kind),
  );
  const calls = events.filter((event) => event.kind === "call");
  const writes = events.some((event) => event.kind === "access" && event.write && event.address.kind !== "local");
  const callees = world.graph.calleesOf(symbol).filter((callee) => world.flows.of(callee).effect.outcomes.length > 0);
  if (writes || locking.length + Math.min(calls.length, callees.length) !== 1) return false;
  return callees.every((callee) => world.graph.calleesOf(callee).length === 0 && isWrapper(world, callee));
}

/** The statement that an event is all of, if it only takes or releases a lock. */
export function plainStatement(
  world: World,
  source: FunctionSource,
  span: Span,
): { statement: Statement; call: Call } | undefined {
  const statement = source.statementAt(span);
  const call = callOf(source.file, statement);
  if (!call || /\+\+|--|[^=!<>]=[^=]/.test(call.text)) return undefined;
  const events = world.bodies
    .get(source.cfg.symbol)!
    .events.filter((event) => contains(statement, source.extentOf(event)));
  const locking = events.filter(
    (event) => event.kind === "operation" && ["acquire", "release"].includes(event.operation.kind),
  );
  const calls = events.filter((event) => event.kind === "call");
  const wrappers = calls.filter((event) =>
    world.pointers.callees(event).every(({ symbol }) => isWrapper(world, symbol)),
  );
  const writes = events.some((event) => event.kind === "access" && event.write);
  const isOnlyCall =
    wrappers.some((event) => event.first === span.first) || locking.some((event) => event.first === span.first);
  return !writes && isOnlyCall && locking.length + wrappers.length === 1 ? { statement, call } : undefined;
}

/** Those that wait for the lock and hold it exclusively. */
export function plainSections({ analysis: { world }, sources }: Task): PlainSection[] {
  const inFunction = (symbol: SymbolId): PlainSection[] =>
    sectionsOf(world, world.flows.of(symbol)).flatMap((section) => {
      const { hold, acquisition, releases } = section;
      const primitive = world.bodies.get(hold.path.at(-1)!.owner)?.sites.get(hold.path.at(-1)!);
      const operation = primitive?.kind === "operation" ? primitive.operation : undefined;
      const waits = operation?.kind === "acquire" && operation.patience === "forever";
      if (releases.length === 0 || hold.mode !== "exclusive" || !waits) return [];
      const source = sources.functionOf(symbol);
      const [lock, unlock] = [acquisition, releases[0]].map((event) => plainStatement(world, source, event)?.call);
      const isPair = lock && unlock && lock.arguments.join() === unlock.arguments.join();
      return isPair ? [{ source, section, lock, unlock, type: typeOfHold(world, hold) }] : [];
    });
  return obtain(known, sources, () =>
    [...world.bodies.keys()].flatMap((symbol) => unlessRefused(() => inFunction(symbol)) ?? []),
  );
}

export function unlessRefused<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** The commonest pair in the user's own file, else in the program. */
function commonest(user: FunctionSource, examples: (LockCalls & { source: FunctionSource })[]): LockCalls | undefined {
  const near = examples.filter(({ source }) => source.file === user.file);
  const groups = groupBy(near.length > 0 ? near : examples, ({ lock, unlock }) => lock + unlock);
  return [...groups.values()].sort((a, b) => b.length - a.length)[0]?.[0];
}

/** The calls for any lock of a type, given its address. */
export function callsOnAddress(task: Task, user: FunctionSource, type: string | undefined, address: string): LockCalls {
  const { sources } = task;
  const examples = plainSections(task).flatMap(({ source, lock, unlock, section, type: its }) => {
    const term = section.hold.names[0];
    const name =
      term.kind === "field" ? term.field.name : term.kind === "global" ? term.owner.split("@")[0] : undefined;
    const [argument = ""] = lock.arguments;
    const takesAddress = lock.arguments.length === 1 && argument.startsWith("&") && wordsOf(argument).at(-1) === name;
    const isVisible = [lock, unlock].every((call) => sources.canSee(user, call.name));
    return its && its === type && takesAddress && isVisible ? [{ source, lock: lock.name, unlock: unlock.name }] : [];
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
    if (!term.ground || lockOf(analysis.world, term).single !== single) return [];
    const statements = [section.acquisition, section.releases[0]].map((event) => source.statementAt(event));
    const names = statements.flatMap((statement) => source.file.namesIn(statement));
    const isLocal = (name: string): boolean => source.cfg.locals.some((local) => local.name === name);
    // A macro without arguments may name a local all the same.
    const fits = names.every((name) => !isLocal(name) && sources.canSee(user, name));
    return fits ? [{ source, lock: lock.text, unlock: unlock.text }] : [];
  });
  return commonest(user, examples);
}
