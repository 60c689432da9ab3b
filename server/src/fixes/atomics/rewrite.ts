/** Rewrites plain accesses as calls: the compiler's built-ins, the project's macros for them, or a platform's functions. */
import { groupBy } from "../../../../shared/src/collections";
import type { AccessEvent } from "../../analysis";
import { ATOMIC_BUILTINS, type AtomicCalls, isAtomicBuiltin } from "../../model/dialects";
import { isLockFree } from "../../model/spellings";
import { directCalls } from "../events";
import type { Task } from "../fix";
import { refuse } from "../refusal";
import type { FunctionSource } from "../text/function-source";
import type { Patch } from "../text/patch";
import { callOf } from "../text/statements";

/** A statement that only updates a place, with that place cut out. */
const PLAIN_UPDATE = /^(\+\+|--|[-+]?=)\s*([^,;]+)?;$/;

/** `events` are the read, the write or both that one place in the text makes. */
export function rewriteAccess(patch: Patch, source: FunctionSource, events: AccessEvent[], calls: AtomicCalls): void {
  const { file } = source;
  const [span] = events;
  const extent = source.extentOf(span);
  const isWord = events.every(({ type }) => type && !type.atomic && (isLockFree(type) || type.kind === "pointer"));
  const isFromMacro = source.isFromMacro(span.first) || source.isFromMacro(span.last);
  if (!isWord || isFromMacro) refuse(`the access at ${source.where(extent)} has no atomic form`);
  const place = file.slice(extent);
  if (!events.some(({ write }) => write)) return patch.replace(file, extent, calls.load(place));

  const statement = source.statementAt(span);
  const before = file.text.slice(statement.start, extent.start).trim();
  const after = file.text.slice(extent.end, statement.end).trim();
  const [, operator, value = "1"] = PLAIN_UPDATE.exec(before + after) ?? [];
  // The built-ins add bytes to a pointer, not elements.
  const hasCall = operator === "=" || events.every(({ type }) => type?.kind === "integer");
  if (!operator || !hasCall || statement.kind !== "simple")
    refuse(`the update at ${source.where(extent)} has no atomic form`);
  const form = operator === "=" ? "store" : operator.startsWith("+") ? "add" : "subtract";
  patch.replace(file, statement, `${calls[form](place, value)};`);
}

/** A use of a built-in by way of a macro that takes just what a fix would pass. */
interface MacroUse {
  action: string;
  name: string;
  byAddress: boolean;
}

export function macrosForBuiltins({ analysis: { summaries }, sources }: Task): MacroUse[] {
  return [...summaries.bodies].flatMap(([symbol, { events, cfg }]) =>
    events.flatMap((event) => {
      if (event.kind !== "operation" || event.operation.kind !== "atomic") return [];
      const { placement } = sources.program.functions.get(symbol)!;
      const isBuiltin = directCalls(cfg).some(({ first, name }) => first === event.first && isAtomicBuiltin(name));
      if (!isBuiltin || !sources.surroundings.isOwn(placement.file)) return [];
      const source = sources.functionOf(symbol);
      const call = callOf(source.file, { ...source.extentOf(event), kind: "simple", children: [] });
      const { action } = event.operation;
      const fits = call && source.isFromMacro(event.first) && call.arguments.length === (action === "load" ? 1 : 2);
      // A macro that does more than the one operation says so in its name, or does not name the operation.
      const isNamed = fits && MACRO_WORDS[action]?.test(call.name);
      return isNamed ? [{ action, name: call.name, byAddress: call.arguments[0].startsWith("&") }] : [];
    }),
  );
}

const MACRO_WORDS: Record<string, RegExp | undefined> = {
  load: /load|get|read/i,
  store: /store|set|write/i,
  add: /add|incr/i,
  sub: /sub|decr/i,
};

/** The built-ins, through the commonest of the macros that the function can see. */
export function builtinsFor({ sources }: Task, user: FunctionSource, macros: MacroUse[]): AtomicCalls {
  const spell = (action: string, otherwise: AtomicCalls["store"]): AtomicCalls["store"] => {
    const visible = macros.filter((each) => each.action === action && sources.canSee(user, each.name));
    const macro = [...groupBy(visible, ({ name }) => name).values()].sort((a, b) => b.length - a.length)[0]?.[0];
    if (!macro) return otherwise;
    return (place, value) => `${macro.name}(${macro.byAddress ? "&" : ""}${place}${value && `, ${value}`})`;
  };
  return {
    load: (place) => spell("load", ATOMIC_BUILTINS.load)(place, ""),
    store: spell("store", ATOMIC_BUILTINS.store),
    add: spell("add", ATOMIC_BUILTINS.add),
    subtract: spell("sub", ATOMIC_BUILTINS.subtract),
  };
}
