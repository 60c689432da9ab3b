/**
 * Sorts the functions that attributes declare to take or release a lock. A wrapper does so by calling a known lock
 * function, and its body says more than its attribute: which mutex a wait lets go of, say. The others are primitives.
 */
import { groupBy, obtain } from "../../../../shared/src/collections";
import type { Cfg, Instruction, SymbolId } from "../../frontend/cfg";
import { nameOf, type Program } from "../../frontend/program";
import { declaredRow, libraryRow } from "../../model/model";
import type { DeclaredModel, Row } from "../../model/operations";

export type Call = Instruction & { kind: "call" };
export type LockFunction = NonNullable<DeclaredModel["lockFunctions"]>[number];
type Action = LockFunction["action"];

/** How many plain helpers may lie between a wrapper and the lock function. */
const MOST_HELPERS = 4;
const callsByCfg = new WeakMap<Cfg, Call[]>();

export function callsIn(cfg: Cfg): Call[] {
  const find = (): Call[] => cfg.blocks.flatMap(({ instructions }) => instructions.filter((it) => it.kind === "call"));
  return obtain(callsByCfg, cfg, find);
}

/** Empty for a call through a pointer. */
export function calleeOf({ callee }: Call): SymbolId {
  return callee.kind === "function" ? callee.symbol : "";
}

/** The primitives that the program calls, each with what it is declared to do. */
export function primitivesAmong(program: Program, declared: DeclaredModel): Map<SymbolId, LockFunction[]> {
  return new Sorter(program, declared).primitives();
}

class Sorter {
  private readonly effectsByName: Map<string, LockFunction[]>;
  private readonly inBodies = new Map<string, Set<Action>>();

  constructor(
    private readonly program: Program,
    private readonly declared: DeclaredModel,
  ) {
    this.effectsByName = groupBy(declared.lockFunctions ?? [], (effect) => effect.function);
  }

  primitives(): Map<SymbolId, LockFunction[]> {
    const called = new Set([...this.program.functions.values()].flatMap(({ cfg }) => callsIn(cfg).map(calleeOf)));
    const annotated = [...called].filter((symbol) => this.effectsOf(symbol).length > 0 && !this.rowOf(symbol));
    const wrappers = new Set(annotated.filter((symbol) => this.doesOnlyAsDeclared(symbol)));
    const wrappedKinds = new Set([...wrappers].map((symbol) => this.lockKindOf(symbol)));
    // Both locking and unlocking may be a wrapper that backs out, or a lock built from a mutex. Its partner tells.
    const backsOut = (symbol: SymbolId): boolean =>
      this.actionsInBody(symbol).size > 1 && wrappedKinds.has(this.lockKindOf(symbol));
    const primitives = annotated.filter((symbol) => !wrappers.has(symbol) && !backsOut(symbol));
    return new Map(primitives.map((symbol) => [symbol, this.effectsOf(symbol)]));
  }

  private effectsOf(symbol: SymbolId): LockFunction[] {
    return this.effectsByName.get(nameOf(symbol)) ?? [];
  }

  private rowOf(symbol: SymbolId): Row | undefined {
    const isOwn = this.program.functions.get(symbol)?.system === false;
    return declaredRow(this.declared, nameOf(symbol)) ?? (isOwn ? undefined : libraryRow(nameOf(symbol)));
  }

  private doesOnlyAsDeclared(symbol: SymbolId): boolean {
    const declared = new Set(this.effectsOf(symbol).map(({ action }) => action));
    const done = this.actionsInBody(symbol);
    return done.size === declared.size && [...done].every((action) => declared.has(action));
  }

  /** Equal for the functions that serve one kind of lock. */
  private lockKindOf(symbol: SymbolId): string | undefined {
    const [{ root, members }] = this.effectsOf(symbol);
    if (members.length > 0 || typeof root === "string") return members.at(-1) ?? String(root);
    const type = this.program.functions.get(symbol)?.cfg.locals[root]?.type;
    return type?.kind === "pointer" && type.target.kind === "record" ? type.target.name : undefined;
  }

  private actionsInBody(symbol: SymbolId, depth = 0): Set<Action> {
    const cfg = this.program.functions.get(symbol)?.cfg;
    if (!cfg || depth > MOST_HELPERS) return new Set();
    const find = (): Set<Action> => new Set(callsIn(cfg).flatMap((call) => this.actionsOfCall(calleeOf(call), depth)));
    return obtain(this.inBodies, `${depth} ${symbol}`, find);
  }

  private actionsOfCall(callee: SymbolId, depth: number): Action[] {
    const kind = this.rowOf(callee)?.operation?.kind;
    if (kind === "acquire" || kind === "release") return [kind];
    if (this.effectsOf(callee).length > 0) return this.effectsOf(callee).map(({ action }) => action);
    // A helper that does both, such as a logger, leaves the locks as they were.
    const actions = this.actionsInBody(callee, depth + 1);
    return actions.size === 1 ? [...actions] : [];
  }
}
