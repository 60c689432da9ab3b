/** Turns set-up by the first caller, `if (!ready) { ...; ready = 1; }`, into a routine that the library runs once. */
import { unique } from "../../../shared/src/collections";
import type { AccessEvent } from "../analysis";
import type { VariableDefinition } from "../frontend/program";
import { dialectIn } from "./dialect";
import { eventsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { racersOf } from "./races/racers";
import { Irrelevant, refuse } from "./refusal";
import { commentsAbove, type Declaration, declarationsOf, lineAbove, redeclare } from "./text/declarations";
import { exitsOf } from "./text/enclose";
import type { FunctionSource, Statement } from "./text/function-source";
import { include } from "./text/includes";
import { Patch } from "./text/patch";
import { contains, type Extent } from "./text/source-file";
import { nameLike, stemsOf } from "./text/spelling";
import { extentOfRun, lineage, type Run } from "./text/statements";

interface LazySetUp {
  source: FunctionSource;
  /** The `if`. */
  test: Statement;
  steps: Run;
  flag: VariableDefinition;
}

const ZERO = "(?:0|NULL|false)";
const IS_UNSET = new RegExp(`^(?:!(\\w+)|(\\w+)==${ZERO}|${ZERO}==(\\w+))$`);
const IS_SET = new RegExp(`^(\\w+)(?:!=${ZERO})?$`);
/** A hint to the compiler around a condition. */
const HINT = /^(?:__builtin_expect|(?:un)?likely)\((.*?)(?:,[01])?\)$/i;

export function runOnce(task: Task): Attempt[] {
  const writers = racersOf(task).filter(({ write }) => write);
  const setUps = writers.map(({ source, site }) => setUpAround(task, source, source.statementAt(site.point)));
  const [setUp] = setUps;
  if (!setUp || setUps.some((each) => each?.test !== setUp.test) || !dialectIn(task.sources).once)
    throw new Irrelevant("it is not set up by its first user");
  return [() => extract(task, setUp)];
}

function setUpAround(task: Task, source: FunctionSource, write: Statement): LazySetUp | undefined {
  const { file, body, cfg } = source;
  const candidate = (test: Statement, pattern: RegExp, steps: Run): LazySetUp[] => {
    if (test.kind !== "if" || test.children.length > 1 || steps.length === 0) return [];
    const name = pattern.exec(file.spelling(test.condition!).replace(HINT, "$1"))?.slice(1).find(Boolean);
    const flag = writesIn(task, source, extentOfRun(steps))
      .flatMap(({ address }) => (address.kind === "global" && task.sources.program.variables.get(address.owner)) || [])
      .find(({ variable }) => variable.name === name);
    return flag && contains(extentOfRun(steps), write) ? [{ source, test, steps, flag }] : [];
  };
  const around = lineage(write).flatMap((test) => {
    const [branch] = test.children;
    return branch ? candidate(test, IS_UNSET, branch.kind === "block" ? branch.children : [branch]) : [];
  });
  const returning = body.children.flatMap((test, index) => {
    const returns = cfg.resultType.kind === "void" && /^\{?return;\}?$/.test(file.spelling(test.children[0] ?? test));
    return returns ? candidate(test, IS_SET, body.children.slice(index + 1)) : [];
  });
  return [...around, ...returning].at(0);
}

function writesIn({ analysis }: Task, source: FunctionSource, extent: Extent): AccessEvent[] {
  return eventsIn(analysis.summaries, source, extent).filter(
    (event): event is AccessEvent => event.kind === "access" && event.write,
  );
}

function requireMovable(task: Task, { source, steps, flag }: LazySetUp, drops: boolean): void {
  const { summaries } = task.analysis;
  const { file, cfg } = source;
  const extent = extentOfRun(steps);
  const { name, symbol } = flag.variable;
  const [exit] = exitsOf(source, steps);
  if (exit) refuse(`the set-up can be left at ${source.where(exit)}, and would not be tried again`);
  const isWriteOfFlag = (event: AccessEvent): boolean =>
    event.write && event.address.kind === "global" && event.address.owner === symbol;
  const own = writesIn(task, source, extent).filter(isWriteOfFlag);
  const all = [...summaries.bodies.values()].flatMap(({ events }) =>
    events.filter((each) => each.kind === "access" && isWriteOfFlag(each)),
  );
  if (all.length > own.length) refuse(`${name} is also set elsewhere, so the set-up may have to run again`);
  if (!own.some((event) => steps.includes(source.statementAt(event))))
    refuse(`${name} is not set on every path, so the set-up may have to run again`);

  const { placement } = task.sources.program.functions.get(cfg.symbol)!;
  const statics = [...task.sources.program.variables.values()]
    .filter((each) => each.placement.positions === placement.positions && !(drops && each === flag))
    .map(({ variable }) => variable);
  const outer = [...cfg.locals, ...statics].filter((local) => !contains(extent, source.extentOf(local)));
  const needed = file.namesIn(extent).find((word) => outer.some((local) => local.name === word));
  if (needed) refuse(`the set-up needs ${needed}, which only ${cfg.name} has`);
}

/** With the `#if` that chooses between several spellings of its first line. */
function startOf({ source: { file }, test, steps }: LazySetUp): number {
  const choice = file.conditionsAt(test.start).find((each) => !file.conditionsAt(steps[0].start).includes(each));
  if (!choice) return test.start;
  if (!choice.name.startsWith("if") || file.indexAt(choice.end) !== file.indexAt(test.start))
    refuse("an #if separates the test from the set-up");
  return choice.start;
}

/** The statement that only sets the flag, if nothing but the set-up knows the flag. */
function markOf({ sources }: Task, { source: { file }, steps, flag }: LazySetUp, whole: Extent): Statement | undefined {
  const { name } = flag.variable;
  const mentions = file.tokens.filter(({ text }) => text === name);
  const inSteps = mentions.filter((token) => contains(extentOfRun(steps), token));
  const isPrivate = !flag.exported && sources.filesWith(name).length === 1 && inSteps.length === 1;
  if (!isPrivate || mentions.filter((token) => !contains(whole, token)).length > 1) return undefined;
  return steps.find((step) => [`${name}=1;`, `${name}=true;`].includes(file.spelling(step)));
}

function extract(task: Task, setUp: LazySetUp): Draft {
  const { sources } = task;
  const { source, test, steps, flag } = setUp;
  const { file } = source;
  const { step, braceOnOwnLine } = file.layout;
  const once = dialectIn(sources).once!;
  if (sources.readersOf(file.path).length > 1) refuse("the set-up stands in a header");
  const whole = { start: startOf(setUp), end: Math.max(test.end, steps.at(-1)!.end) };
  const mark = markOf(task, setUp, whole);
  requireMovable(task, setUp, mark !== undefined);

  const stems = stemsOf(flag.variable.name).filter((stem) => !/^(is|has|done|ready|init\w*)$/.test(stem));
  const words = unique(stems.length > 0 ? stems : stemsOf(source.cfg.name));
  const control = sources.freshName(nameLike(source.cfg.name, [...words, "once"]));
  const routine = sources.freshName(nameLike(source.cfg.name, ["set", "up", ...words]));
  const indent = file.indentAt(steps[0].start);
  const kept = steps.filter((each) => each !== mark);
  const lines = kept.flatMap((each) => {
    const start = file.startsLine(each.start) ? commentsAbove(file, each.start) : each.start;
    const text = file.slice({ start, end: file.endOfRemark(each.end) ?? each.end }).trimStart();
    return text
      .split(/\r\n?|\n/)
      .map((line) => line && step + (line.startsWith(indent) ? line.slice(indent.length) : line));
  });
  if (file.directives.some((each) => contains(extentOfRun(steps), each))) refuse("an #if stands within the set-up");

  const patch = new Patch();
  const top = file.lineStart(topOf(source));
  const header = `static void ${routine}(void)`;
  include(patch, sources, file, once.header, top);
  patch.insertLines(file, top, [
    `static ${once.type} ${control} = ${once.initializer};`,
    "",
    ...(braceOnOwnLine || file.startsLine(source.body.start) ? [header, "{"] : [`${header} {`]),
    ...lines,
    "}",
    "",
  ]);
  const lead = whole.start === test.start ? "" : file.indentAt(test.start).slice(file.indentAt(whole.start).length);
  patch.replace(file, whole, `${lead}${once.run(control, routine)};`);
  if (mark) removeFlag(patch, declarationsOf(sources, flag)[0]);
  return patch.finish(`Set ${task.defect.subject} up once, in ${routine}`);
}

/** With its comment, where the two are a paragraph of their own. */
function removeFlag(patch: Patch, declaration: Declaration): void {
  const { file, declarators, start, end } = declaration;
  const after = file.nextLine(end);
  const paragraph = { start: commentsAbove(file, start), end: file.nextLine(after) };
  const isAlone = declarators.length === 1 && file.startsLine(start) && file.endOfRemark(end) !== undefined;
  const isCommented = paragraph.start < file.lineStart(start);
  if (isAlone && isCommented && file.slice({ start: after, end: paragraph.end }).trim() === "")
    patch.replace(file, paragraph, "");
  else redeclare(patch, declaration, []);
}

/** Above the function, its comment, and any `#if` that chooses its attributes. */
function topOf(source: FunctionSource): number {
  const { file, body } = source;
  let first = file.indexAt(source.start);
  while (first > 0 && !/^[;}]$/.test(file.tokens[first - 1].text)) first--;
  const { start } = file.tokens[first];
  const choice = file.conditionsAt(start).find((each) => !file.conditionsAt(body.start).includes(each));
  if (choice && !choice.name.startsWith("if")) refuse(`an #if chooses how ${source.cfg.name} is declared`);
  return choice ? commentsAbove(file, choice.start) : lineAbove(file, start);
}
