/**
 * Gives effect to attributes such as `acquire_capability`. A row of the model can only name an argument as the lock,
 * while an attribute may name a global or a member. So each call of such a function is replaced by a call of a stand-in,
 * with the lock's address as its argument, and the analyses and the interpreter need to know nothing of attributes.
 */
import { isDeepStrictEqual } from "node:util";
import { groupBy, obtain } from "../../../../shared/src/collections";
import type { Cfg, Expression, Instruction, Place, Span, SymbolId } from "../../frontend/cfg";
import { type FunctionDefinition, nameOf, type Program, type VariableDefinition } from "../../frontend/program";
import { INT, pointerTo } from "../../frontend/typing/basic";
import type { DeclaredModel, LockMode, Row } from "../../model/operations";
import { type Call, calleeOf, callsIn, type LockFunction, primitivesAmong } from "./lock-wrappers";

function standInName({ action, shared, success }: Pick<LockFunction, "action" | "shared" | "success">): string {
  const name = `${action}${shared ? "_shared" : ""}_capability`;
  return success === undefined ? name : `try_${name}(${success})`;
}

function standInRows(): Record<string, Row> {
  const rows: Record<string, Row> = {};
  rows[standInName({ action: "release", shared: false })] = { operation: { kind: "release", lock: 0 } };
  for (const shared of [false, true]) {
    const mode: LockMode = shared ? "shared" : "exclusive";
    const acquire = { kind: "acquire", lock: 0, mode } as const;
    rows[standInName({ action: "acquire", shared })] = { operation: { ...acquire, patience: "forever" } };
    for (const success of [false, true]) {
      const operation = { ...acquire, patience: "never", failure: Number(!success) } as const;
      rows[standInName({ action: "acquire", shared, success })] = { operation, success: Number(success) };
    }
  }
  return rows;
}

export const STAND_IN_ROWS = standInRows();

/** Later stages cache by a CFG's identity, so an equal outcome is given as the same object. */
const rewritten = new WeakMap<Cfg, Cfg>();

export function withLockFunctions(program: Program, declared: DeclaredModel | undefined): Program {
  if (!declared?.lockFunctions?.length) return program;
  return new Rewriter(program, primitivesAmong(program, declared)).run();
}

class Rewriter {
  private readonly variables: Program["variables"];
  private readonly variablesByName: Map<string, VariableDefinition[]>;

  constructor(
    private readonly program: Program,
    private readonly primitives: Map<SymbolId, LockFunction[]>,
  ) {
    this.variables = new Map(program.variables);
    this.variablesByName = groupBy(program.variables.values(), ({ variable }) => nameOf(variable.symbol));
  }

  run(): Program {
    const functions = new Map(this.program.functions);
    for (const [symbol, definition] of functions) {
      const callsPrimitive = callsIn(definition.cfg).some((call) => this.primitives.has(calleeOf(call)));
      if (callsPrimitive) functions.set(symbol, { ...definition, cfg: this.rewrite(definition) });
    }
    return { ...this.program, functions, variables: this.variables };
  }

  private rewrite(caller: FunctionDefinition): Cfg {
    const blocks = caller.cfg.blocks.map(({ instructions, terminator }) => ({
      instructions: instructions.flatMap((each) => (each.kind === "call" ? this.standInsFor(each, caller) : each)),
      terminator,
    }));
    const before = rewritten.get(caller.cfg);
    if (before && !isDeepStrictEqual(before.blocks, blocks)) rewritten.delete(caller.cfg);
    return obtain(rewritten, caller.cfg, () => ({ ...caller.cfg, blocks }));
  }

  private standInsFor(call: Call, caller: FunctionDefinition): Instruction[] {
    const effects = this.primitives.get(calleeOf(call)) ?? [];
    const standIns = effects.flatMap((effect): Call[] => {
      const lock = this.lockOf(effect, call, caller);
      const callee: Expression = { kind: "function", symbol: standInName(effect), type: call.callee.type };
      return lock ? [{ ...call, callee, arguments: [lock] }] : [];
    });
    return standIns.length > 0 ? standIns : [call];
  }

  private lockOf({ root, members }: LockFunction, call: Call, caller: FunctionDefinition): Expression | undefined {
    const span = { first: call.first, last: call.last };
    let lock: Expression | undefined =
      typeof root === "number" ? call.arguments[root] : lockAt(this.global(root, call, caller));
    for (const member of members) lock &&= this.memberOf(lock, member, span) ?? lock;
    return lock;
  }

  /** Undefined if the program uses no member of that struct, so that its layout is not known. */
  private memberOf(pointer: Expression, name: string, span: Span): Expression | undefined {
    const record = pointer.type.kind === "pointer" ? pointer.type.target : undefined;
    if (record?.kind !== "record") return undefined;
    const layout = this.program.records.get(record.name);
    const field = layout?.fields.find((candidate) => candidate.name === name);
    if (!layout || !field) return undefined;
    const base: Place = { kind: "deref", pointer, type: { ...record, size: layout.size }, ...span };
    return lockAt({ kind: "field", base, field, type: field.type, ...span });
  }

  private global(name: string, call: Call, caller: FunctionDefinition): Place {
    const { first, last } = call;
    const home = this.program.functions.get(calleeOf(call))?.placement.file;
    const namesakes = this.variablesByName.get(name) ?? [];
    const known =
      namesakes.find(({ placement }) => placement.file === home) ?? this.variables.get(name) ?? namesakes[0];
    const { symbol, type } = (known ?? this.declare(name, { first, last }, caller)).variable;
    return { kind: "global", symbol, type, first, last };
  }

  /** A lock that only attributes name is not part of the program yet. Its first use stands for its declaration. */
  private declare(name: string, span: Span, { placement, system }: FunctionDefinition): VariableDefinition {
    const variable = { ...span, symbol: name, name, type: INT, threadLocal: false, defined: true, initializer: [] };
    const definition = { variable, placement, exported: true, system };
    this.variables.set(name, definition);
    return definition;
  }
}

/** An attribute may name a lock or a pointer to one. */
function lockAt(place: Place): Expression {
  if (place.type.kind === "pointer") return { kind: "load", place, type: place.type };
  return { kind: "address", place, type: pointerTo(place.type) };
}
