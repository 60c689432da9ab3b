/**
 * Says where a value may come from: which call made a handle, which object or function a pointer names, or which
 * constant a setting has. It runs before the analyses, which need the answers, so it is simple: it follows assignments,
 * arguments and results backwards, whatever their order, and takes the same member of all structs for one place.
 */
import { append, obtain } from "../../../../shared/src/collections";
import type { Cfg, Expression, Instruction, Place, SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import type { Call } from "../adoption/lock-wrappers";
import { bare, rootOf } from "./expressions";

/** An expression, with the function whose locals it names. */
export interface Value {
  expression: Expression;
  owner: SymbolId;
}

export type Origin =
  | { kind: "address"; place: Place; owner: SymbolId }
  | { kind: "function"; symbol: SymbolId }
  | { kind: "constant"; value: number | bigint }
  /** `makes` is the kind of handle. */
  | { kind: "handle"; makes: string; call: Call }
  | { kind: "unknown" };

/** What a call of a platform's function makes or hands on: as its result, or `through` an argument. */
export interface Product {
  source: Value | Origin;
  through?: Expression;
}

type Source = Value | Origin | { name: string };

const UNKNOWN: Origin = { kind: "unknown" };
/** Of the places that one question may visit. */
const MOST_PLACES = 2000;

function variableName(place: Place, owner: SymbolId): string | undefined {
  if (place.kind === "global") return place.symbol;
  return place.kind === "local" ? `${owner} ${place.index}` : undefined;
}

function withoutElements(place: Place): Place {
  return place.kind === "element" ? withoutElements(place.base) : place;
}

/** Equal for two addresses that may be of one object. */
export function nameOfPlace(whole: Place, owner: SymbolId): string | undefined {
  const place = withoutElements(whole);
  return place.kind === "field" ? `${place.field.record}.${place.field.name}` : variableName(place, owner);
}

export class Origins {
  private readonly sources = new Map<string, Source[]>();
  private readonly indirect: { pointer: Value; source: Source }[] = [];
  private readonly pointers = new Map<Expression, Origin[]>();

  /** `productsOf` gives undefined for a call that is not a platform's. */
  constructor(
    private readonly program: Program,
    private readonly productsOf: (call: Call, owner: SymbolId) => Product[] | undefined,
  ) {
    for (const { variable } of program.variables.values()) {
      for (const instruction of variable.initializer) this.note(instruction, variable.symbol);
    }
    for (const { cfg } of program.functions.values()) this.noteFunction(cfg);
    for (const { pointer, source } of this.indirect.splice(0)) {
      for (const target of this.of(pointer))
        if (target.kind === "address") this.store(target.place, target.owner, source);
    }
    this.pointers.clear();
  }

  of(value: Value): Origin[] {
    const found: Origin[] = [];
    const visited = new Set<string>();
    const pending: Source[] = [value];
    for (const source of pending) {
      if ("kind" in source) found.push(source);
      else if ("expression" in source) pending.push(...this.behind(source));
      else if (visited.size === MOST_PLACES) return [...found, UNKNOWN];
      else if (!visited.has(source.name)) {
        visited.add(source.name);
        for (const next of this.sources.get(source.name) ?? []) pending.push(next);
      }
    }
    return found;
  }

  private noteFunction({ symbol: owner, blocks }: Cfg): void {
    for (const { instructions, terminator } of blocks) {
      for (const instruction of instructions) this.note(instruction, owner);
      if (terminator.kind === "return" && terminator.value) {
        append(this.sources, `${owner} result`, { expression: terminator.value, owner });
      }
    }
  }

  private note(instruction: Instruction, owner: SymbolId): void {
    if (instruction.kind === "assign") this.store(instruction.target, owner, { expression: instruction.value, owner });
    if (instruction.kind !== "call") return;
    const result = `${owner} ${instruction.result}`;
    const products = this.productsOf(instruction, owner);
    for (const { source, through } of products ?? []) {
      if (through) this.indirect.push({ pointer: { expression: through, owner }, source });
      else append(this.sources, result, source);
    }
    if (products?.some(({ through }) => !through)) return;
    const callee = instruction.callee.kind === "function" && this.program.functions.get(instruction.callee.symbol)?.cfg;
    if (!callee || products) return append(this.sources, result, UNKNOWN);
    append(this.sources, result, { name: `${callee.symbol} result` });
    instruction.arguments.slice(0, callee.parameterCount).forEach((expression, index) => {
      append(this.sources, `${callee.symbol} ${index}`, { expression, owner });
    });
  }

  /** A member of a named variable is also noted by itself, which keeps two structs of settings apart. */
  private store(target: Place, owner: SymbolId, source: Source): void {
    const place = withoutElements(target);
    if (place.kind === "deref") {
      // Characters and small numbers are no handles.
      if (place.type.size >= 8) this.indirect.push({ pointer: { expression: place.pointer, owner }, source });
      return;
    }
    const name = nameOfPlace(place, owner);
    if (name === undefined) return;
    append(this.sources, name, source);
    if (place.kind === "field") append(this.sources, `${variableName(rootOf(place), owner) ?? "*"} ${name}`, source);
  }

  private behind({ expression: written, owner }: Value): Source[] {
    const expression = bare(written);
    switch (expression.kind) {
      case "integer":
        return [{ kind: "constant", value: expression.value }];
      case "function":
        return [{ kind: "function", symbol: expression.symbol }];
      case "address":
        return [{ kind: "address", place: expression.place, owner }];
      case "offset":
        return [{ expression: expression.pointer, owner }];
      case "load":
        return this.contentsOf(expression.place, owner);
      default:
        return [UNKNOWN];
    }
  }

  private contentsOf(whole: Place, owner: SymbolId): Source[] {
    const place = withoutElements(whole);
    if (place.kind === "deref") {
      const targets = this.targetsOf({ expression: place.pointer, owner });
      const direct = targets.filter(
        (target) => target.kind === "address" && withoutElements(target.place).kind !== "deref",
      );
      return direct.flatMap((target) => (target.kind === "address" ? this.contentsOf(target.place, target.owner) : []));
    }
    const name = nameOfPlace(place, owner);
    if (name === undefined) return [UNKNOWN];
    const variable = place.kind === "field" ? variableName(rootOf(place), owner) : undefined;
    const own = `${variable} ${name}`;
    // With nothing stored by name, the struct may have been copied whole.
    return variable !== undefined && this.sources.has(own) ? [{ name: own }, { name: `* ${name}` }] : [{ name }];
  }

  private targetsOf(pointer: Value): Origin[] {
    return obtain(this.pointers, pointer.expression, () => {
      // A pointer that is loaded through itself ends the search.
      this.pointers.set(pointer.expression, []);
      return this.of(pointer);
    });
  }
}
