/** Makes a critical section of a run of statements: it locks at the start, and unlocks on every way out. */
import type { Span } from "../../frontend/cfg";
import { isName } from "../../frontend/syntax/words";
import { refuse } from "../refusal";
import type { FunctionSource, Statement } from "./function-source";
import type { Patch } from "./patch";
import type { Lines } from "./printer";
import { contains, type Extent } from "./source-file";
import { declaration, valueOf } from "./spelling";
import { alwaysJumps, descendants, extentOfRun, isJump, isLoop, lineage, type Run } from "./statements";

/** Two calls, without their `;`. */
export interface LockCalls {
  lock: string;
  unlock: string;
  /** The declaration of a local that they need. */
  local?: string;
}

export interface Enclosure {
  /** The lock is held already where the run starts. */
  heldBefore?: boolean;
  /** The lock stays held where control runs off the end. */
  heldAfter?: boolean;
}

const JUMP_WORDS = /^(return|goto|break|continue)$/;

export function enclose(patch: Patch, source: FunctionSource, run: Run, calls: LockCalls, how: Enclosure = {}): void {
  const exits = exitsOf(source, run);
  if (calls.local) patch.declare(source, calls.local);
  if (!how.heldBefore) patch.before(source, run[0], [`${calls.lock};`]);
  for (const exit of exits) unlockBefore(patch, source, exit, [`${calls.unlock};`]);
  if (!how.heldAfter && !alwaysJumps(run.at(-1)!)) patch.after(source, run.at(-1)!, [`${calls.unlock};`]);
}

/** A value that is returned is computed first, unless only the function's own variables go into it. */
export function unlockBefore(patch: Patch, source: FunctionSource, exit: Statement, unlock: Lines): void {
  const { file, cfg } = source;
  const tokens = exit.kind === "return" ? file.tokensIn(exit).slice(1, -1) : [];
  const value = tokens.length > 0 ? { start: tokens[0].start, end: tokens.at(-1)!.end } : undefined;
  if (!value || returnsConstant(source, exit) || isPrivate(source, value)) return patch.before(source, exit, unlock);
  if (cfg.resultType.kind === "void")
    return patch.instead(source, exit, [`${file.slice(value)};`, ...unlock, "return;"]);

  const name = patch.local(source, "result");
  const lines: Lines = [
    `${declaration(cfg.resultType, name)} = ${valueOf(file, value)};`,
    ...unlock,
    `return ${name};`,
  ];
  // A declaration cannot follow a label.
  const siblings = exit.parent!.children;
  const isLabelled = siblings[siblings.indexOf(exit) - 1]?.kind === "label";
  patch.instead(source, exit, isLabelled ? ["{", ...lines.map((line) => `\t${line}`), "}"] : lines);
}

/** However the constant is spelled. */
function returnsConstant(source: FunctionSource, exit: Statement): boolean {
  const { blocks } = source.cfg;
  const isWithin = (span: Span): boolean => contains(exit, source.extentOf(span));
  const returns = blocks.map(({ terminator }) => terminator).filter(isWithin);
  const [only] = returns;
  const isConstant = returns.length === 1 && only.kind === "return" && only.value?.kind === "integer";
  return isConstant && !blocks.some(({ instructions }) => instructions.some(isWithin));
}

/** Made of constants and of locals whose address is never taken. */
function isPrivate(source: FunctionSource, value: Extent): boolean {
  const { file, body } = source;
  const texts = file.tokensIn(value).map(({ text }) => text);
  const all = file.tokensIn(body);
  const isLent = (name: string): boolean => all.some(({ text }, index) => text === name && all[index - 1].text === "&");
  return texts.every((text, index) => {
    if (["->", "[", "*"].includes(text)) return false;
    if (!isName(text) || texts[index - 1] === ".") return true;
    if (texts[index + 1] === "(") return false;
    return source.hasLocal(text) ? !isLent(text) : /^([A-Z][A-Z\d_]+|true|false)$/.test(text);
  });
}

/** The jumps that leave a run. Refuses a run that can be entered in the middle, or left in a way that is not written. */
export function exitsOf(source: FunctionSource, run: Run): Statement[] {
  const { file } = source;
  const extent = extentOfRun(run);
  requirePlainText(source, run);
  const labelOf = (statement: Statement): string => file.tokensIn(statement)[statement.kind === "goto" ? 1 : 0].text;
  const inside = descendants(run);
  const labels = inside.filter(({ kind }) => kind === "label");
  const gotos = descendants([source.body]).filter((each) => each.kind === "goto" && !contains(extent, each));
  const staysInside = (statement: Statement, isTarget: (each: Statement) => boolean): boolean =>
    lineage(statement).some((each) => isTarget(each) && contains(extent, each));

  for (const label of labels) {
    const isCase = /^(case|default)$/.test(labelOf(label));
    const isEntered = isCase
      ? !staysInside(label, ({ kind }) => kind === "switch")
      : gotos.some((jump) => labelOf(jump) === labelOf(label) || labelOf(jump) === "*");
    if (isEntered) refuse(`the label at ${source.where(label)} leads into the middle of the critical section`);
  }
  return inside.filter(isJump).filter((jump) => {
    if (jump.kind === "goto") return !labels.some((label) => labelOf(label) === labelOf(jump));
    if (jump.kind === "break") return !staysInside(jump, (each) => isLoop(each) || each.kind === "switch");
    return jump.kind === "return" || !staysInside(jump, isLoop);
  });
}

function requirePlainText(source: FunctionSource, run: Run): void {
  const { file, cfg, skipped } = source;
  const extent = extentOfRun(run);
  const at = source.where(extent);
  if (!file.isCompiledWith(extent.start, extent.end) || !file.isCompiledWith(extent.end, extent.start)) {
    refuse(`an #if separates the two ends of the critical section at ${at}`);
  }
  const opaque = [
    ...skipped.filter((each) => contains(extent, each)),
    ...descendants(run).filter(({ kind }) => kind === "simple"),
  ];
  const hidden = opaque.flatMap((each) => file.tokensIn(each)).find(({ text }) => JUMP_WORDS.test(text));
  if (hidden) refuse(`the ${hidden.text} at ${source.where(hidden)} cannot be given an unlock`);
  for (const { terminator } of cfg.blocks) {
    if (terminator.kind !== "return" || !source.isFromMacro(terminator.first)) continue;
    const invocation = source.extentOf(terminator);
    if (contains(extent, invocation))
      refuse(`a macro at ${source.where(invocation)} returns, and cannot be given an unlock`);
  }
}
