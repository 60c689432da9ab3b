/** Every place where a lock variable is named. A lock can be split or removed only if each of them is understood. */
import { basename } from "node:path";
import { type Allocation, allocationsOf, type Event, lockUses, uncalledLockUses, type Vertex } from "../analysis";
import { uniqueBy } from "../../../shared/src/collections";
import type { Span } from "../frontend/cfg";
import { placesIn } from "./cfg-nodes";
import type { Task } from "./fix";
import { plainStatement } from "./lock-calls";
import { refuse } from "./refusal";
import { type Declaration, declarationsOf } from "./text/declarations";
import type { FunctionSource, Statement } from "./text/function-source";
import type { Patch } from "./text/patch";
import { contains, type Extent, isMemberAt, type SourceFile, type Token, wordsOf } from "./text/source-file";
import { callOf } from "./text/statements";

export interface Mention extends Extent {
  source: FunctionSource;
  statement: Statement;
  /** The call that is given the lock. */
  event: Event;
  /** It initialises or destroys the lock. */
  life: boolean;
}

export interface LockText {
  declarations: Declaration[];
  mentions: Mention[];
}

export function allocationOf({ analysis, defect }: Task): Allocation {
  const allocations = allocationsOf(analysis, [...lockUses(analysis), ...uncalledLockUses(analysis)]);
  return (
    allocations.find(({ variable }) => variable.symbol === defect.sites[0].point.owner) ??
    refuse("its sections are not all known")
  );
}

export function textOfLock(task: Task): LockText {
  const { sources, defect } = task;
  const definition = sources.program.variables.get(defect.sites[0].point.owner)!;
  const { name, symbol } = definition.variable;
  const declarations = declarationsOf(sources, definition);
  const files = definition.exported ? sources.filesWith(name) : [declarations[0].file];
  if (!definition.exported && sources.readersOf(files[0].path).length > 1)
    refuse(`${name} is a static variable of a header`);

  const users = [...sources.program.functions].filter(([, { placement }]) =>
    files.some(({ path }) => path === placement.file),
  );
  const all = users.flatMap(([owner, { cfg }]) =>
    placesIn(cfg.blocks).flatMap(({ place }) =>
      place.kind === "global" && place.symbol === symbol ? [mentionAt(task, owner, place)] : [],
    ),
  );
  const mentions = uniqueBy(all, ({ source, start }) => `${source.file.path} ${start}`);
  for (const file of files) {
    const known: Extent[] = [
      ...mentions.filter(({ source }) => source.file === file),
      ...declarations.filter((each) => each.file === file),
    ];
    requireNamedOnlyIn(file, name, known);
  }
  return { declarations, mentions };
}

function requireNamedOnlyIn(file: SourceFile, name: string, known: Extent[]): void {
  const isStray = (token: Token, index: number): boolean =>
    token.text === name && !isMemberAt(file.tokens, index) && !known.some((each) => contains(each, token));
  const stray = file.tokens.find(isStray) ?? file.directives.find(({ text }) => wordsOf(text).includes(name));
  if (!stray) return;
  const place = `line ${file.lineAt(stray.start)} of ${basename(file.path)}`;
  refuse(`${name} is also named at ${place}, in a way that cannot be rewritten`);
}

function mentionAt({ analysis: { summaries }, sources, defect }: Task, owner: string, span: Span): Mention {
  const source = sources.functionOf(owner);
  const extent = source.extentOf(span);
  if (source.isFromMacro(span.first)) refuse(`${defect.subject} is named inside the macro at ${source.where(extent)}`);
  const around = summaries.bodies
    .get(owner)!
    .events.filter((each) => each.kind !== "access" && each.first <= span.first && span.last <= each.last);
  const [event] = around.sort((a, b) => b.first - a.first);
  const kind = event?.kind === "operation" ? event.operation.kind : event?.kind;
  if (!["acquire", "release", "wait", "init-lock", "destroy", "call"].includes(kind)) {
    refuse(`the address of ${defect.subject} escapes at ${source.where(extent)}`);
  }
  return {
    ...extent,
    source,
    statement: source.statementAt(span),
    event,
    life: kind === "init-lock" || kind === "destroy",
  };
}

/** The places where a section names its lock. */
export function mentionsOf(
  { sources, defect }: Task,
  { owner, section, waits }: Vertex,
  mentions: Mention[],
): Mention[] {
  const source = sources.functionOf(owner);
  const ends = [section.acquisition, ...section.releases].map(
    (event) =>
      mentions.find((each) => each.source === source && each.event.first === event.first) ??
      refuse(`the call at ${source.whereIs(event)} does not name ${defect.subject} itself`),
  );
  return [...ends, ...mentions.filter(({ event }) => waits.some((wait) => wait.event === event))];
}

/** Removes the statement that takes, releases, initialises or destroys the lock. */
export function removeMention(
  { analysis: { summaries } }: Task,
  patch: Patch,
  { source, statement, event, life }: Mention,
): void {
  const isWholeStatement = callOf(source.file, statement)?.text === source.file.slice(source.extentOf(event));
  if (!(life ? isWholeStatement : plainStatement(summaries, source, event))) {
    refuse(`the statement at ${source.where(statement)} does more than use the lock`);
  }
  patch.instead(source, statement, []);
}
