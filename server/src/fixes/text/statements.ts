/** Questions about statement trees. */
import type { Statement } from "./function-source";
import { contains, depthChange, type Extent, isMemberAt, type SourceFile, wordsOf } from "./source-file";

/** Consecutive statements of one block, or the one statement that is the body of another. */
export type Run = Statement[];

export function extentOfRun(run: Run): Extent {
  return { start: run[0].start, end: run.at(-1)!.end };
}

/** The statements and all within them, in the order of the text. */
export function descendants(statements: Statement[]): Statement[] {
  return statements.flatMap((statement) => [statement, ...descendants(statement.children)]);
}

/** The statement and those around it, innermost first. */
export function lineage(statement: Statement): Statement[] {
  return statement.parent ? [statement, ...lineage(statement.parent)] : [statement];
}

export function isLoop({ kind }: Statement): boolean {
  return kind === "while" || kind === "for" || kind === "do" || kind === "macro";
}

/** Whether a loop that lies within the extent repeats the statement. */
export function isInLoopWithin(statement: Statement, extent: Extent): boolean {
  return lineage(statement).some((around) => isLoop(around) && contains(extent, around));
}

export function isJump({ kind }: Statement): boolean {
  return kind === "return" || kind === "goto" || kind === "break" || kind === "continue";
}

/** A guess from the first two tokens, which errs towards yes. */
export function startsDeclaration(file: SourceFile, extent: Extent): boolean {
  const [first = "", second = ""] = file.tokensIn(extent).map(({ text }) => text);
  return wordsOf(first).length > 0 && (second === "*" || wordsOf(second).length > 0);
}

/** A block's first statement, or the statement that stands in place of a block. */
export function firstOf(body: Statement): Statement {
  return body.kind === "block" ? body.children[0] : body;
}

/** Whether control never reaches the end of the statement. */
export function alwaysJumps(statement: Statement): boolean {
  const { kind, children } = statement;
  if (kind === "block") return children.length > 0 && alwaysJumps(children.at(-1)!);
  return kind === "if" ? children.length === 2 && children.every(alwaysJumps) : isJump(statement);
}

/** The statement `distance` places further on in the same block. */
export function neighbour(statement: Statement, distance: number): Statement | undefined {
  const siblings = statement.parent?.kind === "block" ? statement.parent.children : [statement];
  return siblings[siblings.indexOf(statement) + distance];
}

/** The shortest run that takes in all these statements. */
export function runOver(statements: Statement[]): Run {
  const start = Math.min(...statements.map((each) => each.start));
  const end = Math.max(...statements.map((each) => each.end));
  const around = lineage(statements[0]).find((each) => contains(each, { start, end }))!;
  return around.kind === "block" ? around.children.filter((each) => each.end > start && each.start < end) : [around];
}

/** Joins the runs of one function that overlap, and with `adjacent` also those that follow each other. */
export function mergeRuns(runs: Run[], adjacent = false): Run[] {
  const merged: Run[] = [];
  for (let run of runs.toSorted((a, b) => a[0].start - b[0].start)) {
    const refs = (last: Statement): boolean => last.end > run[0].start || (adjacent && neighbour(last, 1) === run[0]);
    while (merged.length > 0 && refs(merged.at(-1)!.at(-1)!)) run = runOver([...merged.pop()!, ...run]);
    merged.push(run);
  }
  return merged;
}

export interface Call {
  name: string;
  arguments: string[];
  /** Without the `;`. */
  text: string;
}

/** The call or macro invocation that is all of a statement, a cast to `void` aside. */
export function callOf(file: SourceFile, statement: Statement): Call | undefined {
  let tokens = statement.kind === "simple" ? file.tokensIn(statement) : [];
  if (tokens.at(-1)?.text === ";") tokens = tokens.slice(0, -1);
  if (tokens[0]?.text === "(" && tokens[1].text === "void") tokens = tokens.slice(3);
  if (tokens.length === 0 || (tokens.length > 1 && tokens[1].text !== "(")) return undefined;

  const values: string[] = [];
  let [depth, first] = [0, 2];
  for (const [index, { text }] of tokens.entries()) {
    depth += depthChange(text);
    if (index > 0 && depth === 0 && index < tokens.length - 1) return undefined;
    if (index === 0 || !(depth === 0 || (depth === 1 && text === ","))) continue;
    if (index > first) values.push(file.slice({ start: tokens[first].start, end: tokens[index - 1].end }));
    first = index + 1;
  }
  const text = file.slice({ start: tokens[0].start, end: tokens.at(-1)!.end });
  return { name: tokens[0].text, arguments: values, text };
}

/** The variables that a stretch assigns to or steps. */
export function assignedIn(file: SourceFile, extent: Extent): string[] {
  const tokens = file.tokensIn(extent);
  const isAssigned = (index: number): boolean =>
    /^(([-+*/%&|^]|<<|>>)?=|\+\+|--)$/.test(tokens[index + 1]?.text ?? "") && !isMemberAt(tokens, index);
  return tokens.filter((_, index) => isAssigned(index)).map(({ text }) => text);
}

/** The variables whose own address a stretch passes on. */
export function lentIn(file: SourceFile, extent: Extent): string[] {
  const texts = file.tokensIn(extent).map(({ text }) => text);
  return texts.filter((_, index) => texts[index - 1] === "&" && /^[,)]$/.test(texts[index + 1]));
}
