/** Declares a new mutex once, where every function that takes it can see it. */
import { compareText, groupBy } from "../../../shared/src/collections";
import type { VariableDefinition } from "../frontend/program";
import { ENTRY_POINTS, type LockFamily, POSIX_MUTEX, preparesPlatform } from "../model/dialects";
import { dialectIn } from "./dialect";
import type { Task } from "./fix";
import { callsOnAddress } from "./lock-calls";
import { refuse, unlessRefused } from "./refusal";
import { type Declaration, declarationsOf, lineAbove } from "./text/declarations";
import type { LockCalls } from "./text/enclose";
import type { FunctionSource, Statement } from "./text/function-source";
import { include } from "./text/includes";
import type { Patch } from "./text/patch";
import type { SourceFile, Token } from "./text/source-file";
import type { Sources } from "./text/sources";

export class NewMutex {
  readonly name: string;
  private readonly users = new Set<FunctionSource>();

  constructor(
    private readonly task: Task,
    wanted: string,
    private readonly family: LockFamily = staticMutexOf(task.sources),
  ) {
    this.name = task.sources.freshName(wanted);
  }

  callsIn(user: FunctionSource): LockCalls {
    this.users.add(user);
    return callsOnAddress(this.task, user, this.family, this.family.isHandle ? this.name : `&${this.name}`);
  }

  /** Call it after `callsIn` for every user. It goes after one of `neighbours`, where that comes early enough. */
  declare(patch: Patch, neighbours: VariableDefinition[]): void {
    const { sources } = this.task;
    const { type, define, header, init } = this.family;
    if (!define) {
      const main = sources.functionOf(
        entryOf(sources) ?? refuse("no function is sure to run before the new lock is used"),
      );
      this.users.add(main);
      patch.before(main, placeOfSetUp(main), [`${init!(this.name)};`]);
    }
    const beside = neighbours.flatMap((each) => unlessRefused(() => declarationsOf(sources, each)) ?? []);
    const byFile = groupBy(this.users, ({ file }) => file);
    const files = [...byFile.keys()].sort((a, b) => compareText(a.path, b.path));
    const write = (file: SourceFile, line: string): void => {
      const { offset, alone } = placeIn(file, byFile.get(file) ?? [], beside);
      if (header) include(patch, sources, file, header, offset);
      patch.insertLines(file, offset, alone ? [line, ""] : [line]);
    };
    const definition = define?.(this.name) ?? `${type} ${this.name};`;
    const isUnit = ({ path }: SourceFile): boolean => sources.readersOf(path).join() === path;
    if (files.length === 1 && sources.readersOf(files[0].path).length === 1)
      return write(files[0], `static ${definition}`);

    const owners = [...beside.map(({ file }) => file), ...files].filter(isUnit);
    const owner = owners.find(({ path }) => isAlwaysLinked(sources, path, files));
    if (!owner) refuse("no one file is linked into every program that would use the new lock");
    write(owner, definition);
    const others = files.filter((file) => file !== owner);
    const shared = others.every(isUnit) ? sharedHeader(sources, others, beside) : undefined;
    for (const file of shared ? [shared] : others) write(file, `extern ${type} ${this.name};`);
  }
}

function entryOf({ program }: Sources): string | undefined {
  return ENTRY_POINTS.find((name) => program.functions.has(name));
}

/** A library of C11 threads has no place to set up a mutex of theirs. */
export function staticMutexOf(sources: Sources): LockFamily {
  const { mutex, once } = dialectIn(sources);
  return mutex.define || entryOf(sources) || !once ? mutex : POSIX_MUTEX;
}

/** The start of the function, or what follows the call that makes the platform ready for use. */
function placeOfSetUp({ file, body }: FunctionSource): Statement {
  const ready = body.children.findIndex((statement) => file.namesIn(statement).some(preparesPlatform));
  return body.children[ready + 1] ?? body.children[0];
}

function isAlwaysLinked(sources: Sources, unit: string, users: SourceFile[]): boolean {
  const readers = users.flatMap(({ path }) => sources.readersOf(path));
  return sources.surroundings.programs.every(
    ({ units }) => units.includes(unit) || !readers.some((each) => units.includes(each)),
  );
}

/** A header that all the files read: the one that declares a neighbour, else the one that the fewest units read. */
function sharedHeader(sources: Sources, files: SourceFile[], beside: Declaration[]): SourceFile | undefined {
  const common = files
    .map(({ path }) => sources.companionsOf(path))
    .reduce((both, each) => both.filter((path) => each.includes(path)))
    .filter((path) => path.endsWith(".h") && sources.surroundings.isOwn(path));
  const declaring = beside.find(({ file }) => common.includes(file.path));
  if (declaring) return declaring.file;
  // A header without a declaration of a function may be generated, or a table that is included in the middle of code.
  const suitable = common
    .map((path) => sources.file(path))
    .filter((file) => file.tokens.at(-1)?.text === ";" && /\);/.test(file.text));
  return suitable.sort((a, b) => sources.readersOf(a.path).length - sources.readersOf(b.path).length)[0];
}

/** Where the declaration goes; `alone` where it needs an empty line after it. */
function placeIn(file: SourceFile, users: FunctionSource[], beside: Declaration[]): { offset: number; alone: boolean } {
  const starts = users.map(({ start }) => start);
  const neighbours = beside.filter((each) => each.file === file && hasRoomAfter(each, starts));
  if (neighbours.length > 0)
    return { offset: Math.max(...neighbours.map(({ end }) => file.nextLine(end))), alone: false };
  if (users.length === 0) return { offset: endOfHeader(file), alone: false };
  return { offset: aboveAll(file, starts), alone: true };
}

/** Whether a line after the declaration is at the top level, and in sight of the functions that start at `starts`. */
function hasRoomAfter({ file, start, end }: Declaration, starts: number[]): boolean {
  if (file.endOfRemark(end) === undefined || starts.some((user) => user < end)) return false;
  const readers = starts.length > 0 ? starts : [file.tokens.at(-1)!.start];
  const before = file.tokensIn({ start: 0, end: start });
  const depth = before.reduce((sum, { text }) => sum + Number(text === "{") - Number(text === "}"), 0);
  return depth === 0 && readers.every((reader) => file.isCompiledWith(end, reader));
}

/** Within the header's guard, and outside any other `#if`. */
function endOfHeader(file: SourceFile): number {
  const depthAt = ({ start }: Token): number => file.conditionsAt(start).length;
  const least = Math.min(...file.tokens.map(depthAt));
  const outermost = file.tokens.findLast((token) => token.text === ";" && depthAt(token) === least);
  return file.nextLine((outermost ?? file.tokens.at(-1)!).end);
}

/** Above the first function, and above any `#if` around it that does not hold them all. */
function aboveAll(file: SourceFile, starts: number[]): number {
  const first = Math.min(...starts);
  const condition = file
    .conditionsAt(first)
    .find(({ end }) => !starts.every((start) => file.isCompiledWith(end + 1, start)));
  if (!condition) return lineAbove(file, first);
  if (!condition.name.startsWith("if")) refuse("an #else separates the functions that would use the new lock");
  return file.lineStart(condition.start);
}
