/** Reads what `locksight.json` declares of primitives, thread entries and the platform, in the model's own vocabulary. */
import { unique } from "../../../../shared/src/collections";
import type { DeclaredModel, Row } from "../../model/operations";
import { rowOfStep } from "../../model/step-rows";
import { type Condition, type Operand, type Platform, type Step, STEP_KEYS } from "../../model/steps";
import type { StepKind, Steps } from "../../model/steps";
import type { JsonValue } from "./json-file";

type Reader = (value: JsonValue) => unknown;

export const PRIMITIVE_KINDS = Object.keys(STEP_KEYS) as StepKind[];

const ATOMIC_ACTIONS = ["load", "store", "exchange", "compare-exchange", "add", "sub", "and", "or", "xor"] as const;
const NEEDED: Partial<Record<StepKind, (keyof Step)[]>> = {
  "create-thread": ["routine"],
  once: ["routine"],
  "submit-task": ["routine"],
  "loop-callback": ["routine"],
  "set-callback": ["routine"],
  copy: ["from", "to"],
  keep: ["value"],
  atomic: ["action"],
};

/** The kinds whose row says all, and the keys that take more than a row to honour. */
const ROW_KINDS = `lock read-lock unlock wait notify notify-all take post create-thread join-thread submit-task
  loop-callback allocate deallocate opaque`.split(/\s+/);
const ROW_KEYS = "kind lock condition semaphore routine argument handle size pointer success failure".split(" ");

const position: Reader = (value) => value.integer(1);
const number: Reader = (value) => value.integer();
const text: Reader = (value) => value.string();
const flag: Reader = (value) => value.boolean();

function read<Result>(value: JsonValue, readers: Record<string, Reader>, keys = Object.keys(readers)): Result {
  return Object.fromEntries([...value.members(keys)].map(([key, member]) => [key, readers[key](member)])) as Result;
}

function operand(value: JsonValue): Operand {
  if (value.isString) {
    // The symbols of static variables use that sign.
    return /^[^@]+$/.test(value.string()) && !/^\d+$/.test(value.string())
      ? value.string()
      : value.fail('must be a whole number, or a name without "@"');
  }
  if (!value.isObject) return value.integer(1);
  if (value.members().has("constant")) return read(value, { constant: number });
  value.member("argument");
  return read(value, { argument: position, member: text });
}

function condition(value: JsonValue): Condition {
  value.member("argument");
  return read(value, { argument: position, member: text, is: text, equals: number, hasBits: number });
}

const operands: Reader = (value) => value.items().map(operand);
const OPERAND_KEYS =
  "lock condition semaphore object handle pointer routine argument value expected count size from to";
const level: Reader = (value) => (value.isString ? value.oneOf(["soft"]) : value.boolean());
const ROLE_READERS = { holding: text, serial: flag, interrupt: level, owning: flag, title: text };
const FLAG_KEYS = ["recursive", "stopsTasks", "spins", "defersFrees", "kills", "latches", "immediate", "zeroed"];
const HANDLER_KEYS = ["name", "calling", "member"];
const STEP_READERS: Record<string, Reader> = {
  ...Object.fromEntries(OPERAND_KEYS.split(" ").map((key) => [key, operand])),
  ...Object.fromEntries(FLAG_KEYS.map((key) => [key, flag])),
  ...ROLE_READERS,
  kind: text,
  masksInterrupts: level,
  when: condition,
  unless: condition,
  arguments: operands,
  reads: operands,
  writes: operands,
  success: (value) => (value.isString ? value.oneOf(["unknown"]) : value.integer()),
  failure: number,
  busy: number,
  timeout: position,
  makes: text,
  action: (value) => value.oneOf(ATOMIC_ACTIONS),
  returns: (value) => value.oneOf(["old", "new", "success", "nothing"]),
};

function stepOf(value: JsonValue): Step {
  const kind = value.member("kind").oneOf(PRIMITIVE_KINDS);
  const step = read<Step>(value, STEP_READERS, unique(["kind", ...STEP_KEYS[kind], "success", "when", "unless"]));
  for (const key of NEEDED[kind] ?? []) value.member(key);
  if (step.failure === (step.success ?? 0)) value.fail('needs a "success" that differs from its "failure"');
  return step;
}

function stepsOf(table: JsonValue | undefined): Steps {
  const listOf = (value: JsonValue): Step[] => (value.isList ? value.items() : [value]).map(stepOf);
  return Object.fromEntries([...(table?.members() ?? [])].map(([name, value]) => [name, listOf(value)]));
}

/** One step on plain arguments is a row, which also holds for a call through a pointer. */
function plainRowOf([step, ...others]: Step[]): Row | undefined {
  if (!step || others.length > 0 || !ROW_KINDS.includes(step.kind)) return undefined;
  const isPlain = ([key, value]: [string, unknown]): boolean =>
    ROW_KEYS.includes(key) && (key === "kind" || typeof value === "number");
  if (!Object.entries(step).every(isPlain)) return undefined;
  // The file counts arguments from 1, and a row from 0.
  return rowOfStep(step, (each) => (each as number) - 1);
}

function threadEntryOf(value: JsonValue): DeclaredModel["threadEntries"][number] {
  if (value.isString) return { name: value.string(), several: true };
  const several = value.members(["name", "several"]).get("several")?.boolean() ?? true;
  return { name: value.member("name").string(), several };
}

function platformOf(value: JsonValue | undefined, functions: Steps): Platform | undefined {
  if (!value && Object.keys(functions).length === 0) return undefined;
  const handler = (each: JsonValue): unknown => {
    const rule = read(each, { name: text, calling: text, member: text, ...ROLE_READERS });
    const given = HANDLER_KEYS.filter((key) => each.members().has(key));
    return given.length === 1 ? rule : each.fail('needs one of "name", "calling" and "member"');
  };
  const readers: Record<string, Reader> = {
    main: (names) => names.items().map(text),
    handlers: (handlers) => handlers.items().map(handler),
    objects: stepsOf,
    explorable: flag,
    firmware: flag,
  };
  return { name: "declared", functions, ...(value && read<Partial<Platform>>(value, readers)) };
}

export function declaredModelOf(settings: Map<string, JsonValue>): DeclaredModel {
  const declarations = Object.entries(stepsOf(settings.get("functions")));
  const lowered = Object.fromEntries(declarations.filter(([, steps]) => !plainRowOf(steps)));
  const platform = platformOf(settings.get("platform"), lowered);
  return {
    functions: Object.fromEntries(declarations.map(([name, steps]) => [name, plainRowOf(steps) ?? {}])),
    threadEntries: settings.get("threadEntries")?.items().map(threadEntryOf) ?? [],
    ...(platform && { platform }),
  };
}
