/** Turns the primitives and thread entries that `locksight.json` declares into rows of the model. */
import type { DeclaredModel, LockMode, Row } from "../../model/operations";
import type { JsonValue } from "./json-file";

/** Reads one declaration's keys. The file counts arguments from 1, as GCC's attributes do, and the model from 0. */
class Declaration {
  readonly keysUsed = ["kind"];

  constructor(private readonly value: JsonValue) {}

  private take(key: string): JsonValue | undefined {
    this.keysUsed.push(key);
    return this.value.members().get(key);
  }

  optionalArgument(key: string): number | undefined {
    const position = this.take(key)?.integer(1);
    return position === undefined ? undefined : position - 1;
  }

  argument(key: string, usual?: number): number {
    return this.optionalArgument(key) ?? usual ?? this.value.fail(`needs "${key}"`);
  }

  result(key: string): number | undefined {
    return this.take(key)?.integer();
  }

  fail(problem: string): never {
    return this.value.fail(problem);
  }
}

/** A function with a `failure` result only tries. */
function acquire(declaration: Declaration, mode: LockMode): Row {
  const [success, failure] = [declaration.result("success"), declaration.result("failure")];
  if (failure === (success ?? 0)) declaration.fail('needs a "success" that differs from its "failure"');
  const patience = failure === undefined ? "forever" : "never";
  return { operation: { kind: "acquire", lock: declaration.argument("lock", 0), mode, patience, failure }, success };
}

function signal(declaration: Declaration, all: boolean): Row {
  return { operation: { kind: "signal", condition: declaration.argument("condition", 0), all } };
}

function callback(declaration: Declaration, runs: "pool" | "loop"): Row {
  const passes = [declaration.optionalArgument("argument") ?? null];
  return { callbacks: [{ routine: declaration.argument("routine"), runs, passes }] };
}

const KINDS: Record<string, (declaration: Declaration) => Row> = {
  lock: (it) => acquire(it, "exclusive"),
  "read-lock": (it) => acquire(it, "shared"),
  unlock: (it) => ({ operation: { kind: "release", lock: it.argument("lock", 0) } }),
  wait: (it) => ({
    operation: {
      kind: "wait",
      condition: it.argument("condition", 0),
      lock: it.argument("lock", 1),
      patience: "forever",
    },
  }),
  notify: (it) => signal(it, false),
  "notify-all": (it) => signal(it, true),
  take: (it) => ({ operation: { kind: "take", semaphore: it.argument("semaphore", 0), patience: "forever" } }),
  post: (it) => ({ operation: { kind: "post", semaphore: it.argument("semaphore", 0) } }),
  "create-thread": (it) => ({
    operation: {
      kind: "create",
      routine: it.argument("routine"),
      argument: it.optionalArgument("argument"),
      handle: it.optionalArgument("handle"),
    },
  }),
  "join-thread": (it) => ({ operation: { kind: "join", handle: it.argument("handle", 0), patience: "forever" } }),
  "submit-task": (it) => callback(it, "pool"),
  "loop-callback": (it) => callback(it, "loop"),
  allocate: (it) => ({ operation: { kind: "allocate", size: [it.argument("size", 0)] } }),
  deallocate: (it) => ({ operation: { kind: "free", pointer: it.argument("pointer", 0) } }),
  opaque: () => ({}),
};

export const PRIMITIVE_KINDS = Object.keys(KINDS);

function rowOf(value: JsonValue): Row {
  const declaration = new Declaration(value);
  const row = KINDS[value.member("kind").oneOf(PRIMITIVE_KINDS)](declaration);
  value.members(declaration.keysUsed);
  return row;
}

function threadEntryOf(value: JsonValue): DeclaredModel["threadEntries"][number] {
  if (value.isString) return { name: value.string(), several: true };
  const several = value.members(["name", "several"]).get("several")?.boolean() ?? true;
  return { name: value.member("name").string(), several };
}

export function declaredModelOf(functions: JsonValue | undefined, entries: JsonValue | undefined): DeclaredModel {
  return {
    functions: Object.fromEntries([...(functions?.members() ?? [])].map(([name, value]) => [name, rowOf(value)])),
    threadEntries: entries?.items().map(threadEntryOf) ?? [],
  };
}
