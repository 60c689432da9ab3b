/**
 * Which later statements rest on a value that was read: those that its test governs, and those that use a local
 * variable into which it went. Names are followed in the order of the text, which errs towards dependence.
 */
import type { FunctionSource, Statement } from "../text/function-source";
import { contains, type Extent } from "../text/source-file";
import { assignedIn, descendants, isJump, isLoop, lineage } from "../text/statements";

/** An access, or a call that leads to one. */
export interface Use extends Extent {
  statement: Statement;
  write: boolean;
  /** It only stores a new value. */
  blind?: boolean;
}

/** The text of a statement without the statements in it. */
function headOf(statement: Statement): Extent | undefined {
  return statement.children.length === 0 ? statement : statement.condition;
}

export function isTest({ statement, start, end }: Use): boolean {
  return statement.condition !== undefined && contains(statement.condition, { start, end });
}

function localsSetIn(source: FunctionSource, extent: Extent): string[] {
  return assignedIn(source.file, extent).filter((name) => source.hasLocal(name));
}

/** Whether the test decides if a later statement runs: it lies in a branch, or a branch jumps past it. */
function governs(test: Statement, later: Statement): boolean {
  if (contains(test, later)) return true;
  const skips = test.kind === "if" && descendants(test.children).some(isJump);
  return skips && lineage(later).includes(test.parent!);
}

export function dependsOn(source: FunctionSource, later: Use, earlier: Use, followsPointer: boolean): boolean {
  if (later.start <= earlier.start || later.statement === earlier.statement) return false;
  const { file } = source;
  // A loop's test is made again and again, so a plain store in its body does not rest on one turn's answer.
  const counts = (test: Statement): boolean =>
    later.write && !(isLoop(test) && later.blind) && governs(test, later.statement);
  if (isTest(earlier) && counts(earlier.statement)) return true;
  if (!later.write && !followsPointer) return false;

  const tainted = new Set(localsSetIn(source, headOf(earlier.statement) ?? earlier));
  const between = descendants([source.body]).filter(
    ({ start }) => earlier.statement.start < start && start <= later.start,
  );
  for (const statement of tainted.size > 0 ? between : []) {
    const head = headOf(statement);
    if (!head || !file.namesIn(head).some((name) => tainted.has(name))) continue;
    if (statement === later.statement || (statement.condition && counts(statement))) return true;
    for (const name of localsSetIn(source, head)) tainted.add(name);
  }
  return false;
}
