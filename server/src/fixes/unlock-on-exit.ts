/** Releases a leaked lock at the exits that keep it, with the call that the function's other paths use. */
import type { Body, Section } from "../analysis";
import { unique } from "../../../shared/src/collections";
import type { Point } from "../frontend/program";
import { sectionsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { unlockOf } from "./lock-calls";
import { refuse } from "./refusal";
import { unlockBefore } from "./text/enclose";
import type { FunctionSource, Statement } from "./text/function-source";
import { Patch } from "./text/patch";
import { contains, type Extent } from "./text/source-file";
import { ifHeader } from "./text/spelling";
import { descendants, isJump } from "./text/statements";

export function unlockOnExit(task: Task): Attempt[] {
  const { defect, analysis, sources } = task;
  const { summaries } = analysis;
  const [site] = defect.sites;
  const taken = site.shownAt ?? site.point;
  const source = sources.functionOf(taken.owner);
  const section = sectionsIn(summaries, taken.owner).find(({ acquisition }) => acquisition.first === taken.first);
  if (!section) return refuse("the lock is not followed to the function's exits");
  return [() => unlockAt(task, source, section)];
}

/** The condition of the `if` whose first branch is just this statement. */
function conditionOver(statement: Statement): Extent | undefined {
  const { parent } = statement;
  const branch = parent?.kind === "block" && parent.children.length === 1 ? parent : statement;
  return branch.parent?.kind === "if" && branch.parent.children[0] === branch ? branch.parent.condition : undefined;
}

/** For a lock that is taken and released under `if`s with the same condition, that condition. */
function conditionOf(source: FunctionSource, { acquisition, releases }: Section): string | undefined {
  const { file } = source;
  const [taken, ...released] = [acquisition, ...releases].map((event) => conditionOver(source.statementAt(event)));
  if (!taken) return undefined;
  return released.some((each) => each && file.spelling(each) === file.spelling(taken)) ? file.slice(taken) : undefined;
}

function unlockAt(task: Task, source: FunctionSource, section: Section): Draft {
  const { body, atEnd } = task.analysis.summaries.flows.of(source.cfg.symbol);
  const condition = conditionOf(source, section);
  const call = `${unlockOf(task, source, section)};`;
  const unlock = condition ? [ifHeader(source.file, condition), `\t${call}`] : [call];
  const holding = (block: number): boolean[] =>
    (atEnd[block] ?? []).map(({ held }) => held.some(({ path }) => path[0] === section.hold.path[0]));

  /** Where paths with and without the lock share an exit, the unlock goes before the jumps that bring the lock. */
  const leaking = (block: number, seen: Set<number>): Statement[] => {
    const states = holding(block);
    if (!states.includes(true) || seen.has(block)) return [];
    seen.add(block);
    if (states.includes(false) && !condition)
      return body.blocks[block].predecessors.flatMap((each) => leaking(each, seen));
    return [exitStatement(source, body, block)];
  };
  const exitsAt = (point: Point): Statement[] => {
    const returns = body.blocks.flatMap(({ exit }, block) =>
      exit.kind === "return" && exit.first === point.first ? [block] : [],
    );
    if (returns.length === 0) return [source.statementAt(point)];
    if (source.isFromMacro(point.first)) refuse(`the return at ${source.whereIs(point)} is inside a macro`);
    return returns.flatMap((block) => leaking(block, new Set()));
  };
  const exits = task.defect.sites.filter(({ role }) => role === "exit").flatMap(({ point }) => exitsAt(point));
  const patch = new Patch();
  for (const exit of unique(exits)) {
    if (exit === source.body) patch.after(source, exit.children.at(-1)!, unlock);
    else unlockBefore(patch, source, exit, unlock);
  }
  return patch.finish(`Unlock ${task.defect.subject} on the leaking path`);
}

/** The jump that ends a block, or the function's body where it falls off the end. */
function exitStatement(source: FunctionSource, { blocks }: Body, block: number): Statement {
  const { exit } = blocks[block];
  const statement = source.statementAt(exit);
  const isWritten = isJump(statement) && contains(statement, source.extentOf(exit)) && exit.kind !== "branch";
  if (isWritten || (exit.kind === "return" && statement === source.body)) return statement;
  // A branch that is only a `goto` has no block of its own.
  const gotos = statement.kind === "if" ? descendants(statement.children).filter(({ kind }) => kind === "goto") : [];
  if (gotos.length === 1) return gotos[0];
  return refuse(`the path that keeps the lock leaves at ${source.whereIs(exit)} by no statement of its own`);
}
