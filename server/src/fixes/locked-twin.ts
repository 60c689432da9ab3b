/** Lets a lock's holder call a twin of the function that would take the lock again. The twin leaves locking to its callers. */
import { nameOf } from "../frontend/program";
import { eventsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { isAlwaysHeldAt, type Relock, relockOf } from "./relock";
import { Irrelevant, refuse } from "./refusal";
import { requirePlain } from "./sites";
import type { FunctionSource, Statement } from "./text/function-source";
import { Patch } from "./text/patch";
import type { Token } from "./text/source-file";
import { declaration, nameLike, stemsOf } from "./text/spelling";
import { callOf, neighbour, startsDeclaration } from "./text/statements";

/** The call of the locking function that is made with the lock held. */
interface Caller {
  source: FunctionSource;
  name: Token;
}

export function lockedTwin(task: Task): Attempt[] {
  const relock = relockOf(task);
  const { source, takings } = relock;
  const [site] = task.defect.sites;
  const call = site.calls.findLast(
    ({ owner }, index) =>
      owner !== source.cfg.symbol && (site.calls[index + 1] ?? site.point).owner === source.cfg.symbol,
  );
  if (!call || takings.length > 0) throw new Irrelevant("no callee takes the lock for all of its work");
  const user = task.sources.functionOf(call.owner);
  const [name] = user.file.tokensIn(user.extentOf(call));
  if (name?.text !== nameOf(source.cfg.symbol) || user.isFromMacro(call.first))
    throw new Irrelevant("the callee is not called by its name");
  if (!isAlwaysHeldAt(task, call, relock.lock)) throw new Irrelevant("the call is also made without the lock");
  const caller = { source: user, name };
  return [() => callExisting(task, relock, caller) ?? split(task, relock, caller)];
}

function parametersOf({ cfg }: FunctionSource): string[] {
  return cfg.locals.slice(0, cfg.parameterCount).map(({ name }) => name);
}

/** The function only hands its arguments to another under the lock. */
function callExisting(task: Task, { source, taking, releases }: Relock, caller: Caller): Draft | undefined {
  const statements = source.body.children;
  const call = statements.length === 3 ? callOf(source.file, statements[1]) : undefined;
  const ends = [taking, ...releases].map((event) => source.statementAt(event));
  const isWrapper =
    call?.arguments.join() === parametersOf(source).join() && ends[0] === statements[0] && ends[1] === statements[2];
  if (!call || !isWrapper || !task.sources.canSee(caller.source, call.name)) return undefined;
  const patch = new Patch();
  patch.replace(caller.source.file, caller.name, call.name);
  return patch.finish(`Call ${call.name}, which does not take ${task.defect.subject}`);
}

/** The lock is taken before any work, and none is left to do after an unlock. */
function requireLockedThroughout(task: Task, source: FunctionSource, lock: Statement, unlocks: Statement[]): void {
  const { file, body } = source;
  const isIdle = (statement: Statement): boolean =>
    eventsIn(task.analysis.summaries, source, statement).length === 0 &&
    !/\w\(/.test(file.spelling(statement).replace(/^return/, ""));
  const isFirst =
    lock.parent === body &&
    body.children
      .slice(0, body.children.indexOf(lock))
      .every((each) => startsDeclaration(file, each) && each.kind === "simple" && isIdle(each));
  const isLast = (unlock: Statement): boolean => {
    const next = neighbour(unlock, 1);
    return next
      ? next.kind === "return" && !/\w\(/.test(file.spelling(next).replace(/^return/, ""))
      : unlock.parent === body;
  };
  const needsLocal = file.namesIn(lock).some((name) => source.hasLocal(name) && !parametersOf(source).includes(name));
  if (!isFirst || needsLocal || unlocks.length === 0 || !unlocks.every(isLast))
    refuse(`${source.cfg.name} does not hold the lock for all of its work`);
}

function split(task: Task, { source, taking, releases }: Relock, caller: Caller): Draft {
  const { file, cfg, body, start } = source;
  const [lock, ...unlocks] = [taking, ...releases].map((event) => requirePlain(task, source, event).statement);
  requireLockedThroughout(task, source, lock, unlocks);
  const name = source.extentOf(cfg);
  const before = file.slice({ start, end: name.start });
  // A macro among the specifiers may export the function, or expand to nothing here.
  const isPlain =
    /^[\w\s*]*$/.test(before) &&
    !/\b(extern|[A-Z_]{3,})\b/.test(before) &&
    !/^\w/.test(file.tokens[file.indexAt(start) - 1]?.text ?? "");
  if (caller.source.file !== file || caller.name.start < body.end || cfg.variadic || !isPlain)
    refuse(`a twin of ${cfg.name} could not be declared for ${caller.source.cfg.name}`);

  const twin = task.sources.freshName(nameLike(cfg.name, [cfg.name, "locked"]));
  const call = `${twin}(${parametersOf(source).join(", ")});`;
  const result = parametersOf(source).includes("result")
    ? nameLike(cfg.name, [...stemsOf(cfg.name), "result"])
    : "result";
  const [take, release] = [lock, unlocks[0]].map((statement) => file.slice(statement));
  const steps =
    cfg.resultType.kind === "void"
      ? [take, call, release]
      : [take, `${declaration(cfg.resultType, result)} = ${call}`, release, `return ${result};`];
  const { step, lineEnd } = file.layout;
  const header = file.slice({ start, end: body.start + 1 }).split(lineEnd);

  const patch = new Patch();
  if (!/\bstatic\b/.test(before)) patch.replace(file, { start, end: start }, "static ");
  patch.replace(file, name, twin);
  for (const statement of [lock, ...unlocks]) patch.instead(source, statement, []);
  patch.insertLines(file, file.nextLine(body.end), ["", ...header, ...steps.map((line) => step + line), "}"]);
  patch.replace(file, caller.name, twin);
  return patch.finish(`Call a new ${twin}, which does not take ${task.defect.subject}`);
}
