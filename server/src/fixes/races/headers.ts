/** Guards an access in the parentheses of an `if`, a `switch` or a loop, without holding the lock over the body. */
import type { Expression } from "../../frontend/cfg";
import { libraryName } from "../../model/model";
import { usageOf } from "../dialect";
import type { Task } from "../fix";
import { requireNoObstacle } from "../obstacles";
import { refuse } from "../refusal";
import type { LockCalls } from "../text/enclose";
import type { FunctionSource, Statement } from "../text/function-source";
import { braced, type Patch } from "../text/patch";
import type { Lines } from "../text/printer";
import { contains, type Extent } from "../text/source-file";
import { declaration, ifHeader, nameLike, negationOf, stemsOf, truthOf, valueOf } from "../text/spelling";
import { firstOf, startsDeclaration } from "../text/statements";
import { isTest, type Use } from "./dependence";

/** All the uses are in one statement's header. */
export function guardHeader(task: Task, patch: Patch, source: FunctionSource, uses: Use[], calls: LockCalls): void {
  const { file } = source;
  const [{ statement }] = uses;
  const { kind } = statement;
  if (kind === "macro" || !statement.condition)
    refuse(`the access at ${source.where(statement)} is in the header of a macro's loop`);
  const { condition } = statement;
  if (calls.local) patch.declare(source, calls.local);
  guardOtherParts(task, patch, source, uses, calls);
  if (!uses.some(isTest)) return;
  requireFree(task, source, condition);

  const subject = stemsOf(task.defect.subject).slice(-2);
  const local = (words: string[]): string => patch.local(source, nameLike(file.slice(uses[0]), words));
  if (kind === "while" || kind === "for") {
    const name = local(["keep", "going"]);
    startEachTurn(patch, source, statement, [
      ...locked(calls, `int ${name} = ${truthOf(file, condition)};`),
      ifHeader(file, `!${name}`),
      "\tbreak;",
    ]);
  } else if (kind === "do") {
    const name = local(["keep", "going"]);
    patch.before(source, statement, [`int ${name};`]);
    // The test must stay in the header, where `continue` leads.
    patch.replace(file, condition, `${asExpression(task, calls, `${name} = ${truthOf(file, condition)}`)}, ${name}`);
  } else {
    if (/\b\w+\s*=[^=]/.test(file.slice(condition)) && kind === "switch") refuse("the switch assigns in its header");
    const name = local([...subject, kind === "if" ? "test" : "now"]);
    const value =
      kind === "if"
        ? `int ${name} = ${truthOf(file, condition)}`
        : `${declaration(switchedOn(source, statement).type, name)} = ${valueOf(file, condition)}`;
    patch.before(source, statement, locked(calls, `${value};`));
    patch.replace(file, condition, name);
  }
}

/** Takes the lock at the start of each turn and makes the test under it. The caller unlocks, further on in the body. */
export function guardLoopTest(task: Task, patch: Patch, source: FunctionSource, uses: Use[], calls: LockCalls): void {
  const { file } = source;
  const [{ statement }] = uses;
  if (statement.kind !== "while" && statement.kind !== "for")
    refuse(`the loop at ${source.where(statement)} cannot keep its test and its update together`);
  const condition = statement.condition!;
  requireFree(task, source, condition);
  guardOtherParts(task, patch, source, uses, calls);
  const leave = braced(file, ifHeader(file, negationOf(file, condition)), [`${calls.unlock};`, "break;"]);
  startEachTurn(patch, source, statement, [`${calls.lock};`, ...leave]);
}

function locked({ lock, unlock }: LockCalls, line: string): Lines {
  return [`${lock};`, line, `${unlock};`];
}

function requireFree({ analysis }: Task, source: FunctionSource, part: Extent): void {
  requireNoObstacle(analysis.summaries, source, part);
  if (source.file.comments.some((comment) => contains(part, comment) && comment.text.startsWith("//"))) {
    refuse(`a comment interrupts the header at ${source.where(part)}`);
  }
}

/** The first and the third part of a `for`. */
function guardOtherParts(task: Task, patch: Patch, source: FunctionSource, uses: Use[], calls: LockCalls): void {
  const { file } = source;
  const [{ statement }] = uses;
  const isUsed = (part?: Extent): part is Extent => part !== undefined && uses.some((use) => contains(part, use));
  const { setUp, step } = statement;
  if (isUsed(step)) {
    requireFree(task, source, step);
    if (uses.some((use) => isTest(use) && !use.write) && uses.some((use) => use.write && contains(step, use))) {
      refuse(
        `the loop at ${source.where(statement)} counts with the shared variable, so its test and its step cannot be kept together`,
      );
    }
    patch.replace(file, step, asExpression(task, calls, file.slice(step)));
  }
  if (isUsed(setUp)) guardSetUp(task, patch, source, statement, calls);
}

/** Moves the first part of a `for` before the loop. Of a declaration only the value moves, so that its scope stays. */
function guardSetUp(task: Task, patch: Patch, source: FunctionSource, loop: Statement, calls: LockCalls): void {
  const { file } = source;
  const setUp = loop.setUp!;
  requireFree(task, source, setUp);
  if (!startsDeclaration(file, setUp)) {
    patch.before(source, loop, locked(calls, `${file.slice(setUp)};`));
    return patch.replace(file, setUp, "");
  }
  const declared = source.cfg.locals.filter((local) => local.name && contains(setUp, source.extentOf(local)));
  const equals = file.tokensIn(setUp).find(({ text }) => text === "=");
  if (declared.length !== 1 || !equals) refuse(`the loop at ${source.where(loop)} declares several variables`);
  const value = { start: file.tokens[file.indexAt(equals.end)].start, end: setUp.end };
  const name = patch.local(source, nameLike(declared[0].name, ["first", declared[0].name]));
  patch.before(source, loop, locked(calls, `${declaration(declared[0].type, name)} = ${file.slice(value)};`));
  patch.replace(file, value, name);
}

/** Joins the three with commas, which a macro that expands to a statement would not allow. */
function asExpression({ sources }: Task, calls: LockCalls, expression: string): string {
  const functions = new Set([...sources.program.functions.values()].map(({ cfg }) => cfg.name));
  const macro = [calls.lock, calls.unlock]
    .map((call) => /(\w+)\s*\(/.exec(call)?.[1] ?? call)
    .find((name) => !libraryName(name) && !functions.has(name) && !usageOf(sources).called.has(name));
  if (macro) refuse(`the macro ${macro} may not be usable in a loop's header`);
  return `${calls.lock}, ${expression}, ${calls.unlock}`;
}

/** Moves a loop's test out of its header and puts `lines` at the start of its body. */
function startEachTurn(patch: Patch, source: FunctionSource, loop: Statement, lines: Lines): void {
  const { file } = source;
  const condition = loop.condition!;
  if (loop.kind === "for") {
    const semicolon = file.tokens[file.indexAt(condition.start) - 1];
    patch.replace(file, { start: semicolon.end, end: condition.end }, "");
  } else {
    patch.replace(file, { start: loop.start, end: condition.end }, `for${file.layout.afterKeyword}(;;`);
  }

  const [body] = loop.children;
  const isEmpty = body.kind === "block" ? body.children.length === 0 : file.slice(body) === ";";
  if (!isEmpty) return patch.before(source, firstOf(body), lines);
  const remarks = file.comments.filter((comment) => contains(body, comment)).map(({ text }) => text);
  patch.instead(source, body, [...remarks, ...lines]);
}

function switchedOn(source: FunctionSource, statement: Statement): Expression {
  for (const { terminator } of source.cfg.blocks) {
    if (terminator.kind === "switch" && source.statementAt(terminator) === statement) return terminator.value;
  }
  return refuse(`the type of the switch at ${source.where(statement)} is not known`);
}
