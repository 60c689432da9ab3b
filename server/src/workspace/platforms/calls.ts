/** A call of a platform's function: which of its steps apply, and what their operands are. */
import { unique } from "../../../../shared/src/collections";
import type { Expression, Instruction, Place, SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import { type Condition, type Operand, type Platform, RESULT, type Step } from "../../model/steps";
import type { Call } from "../adoption/lock-wrappers";
import { bare, integer, load, memberOf, pointeeOf, rootOf } from "./expressions";
import { nameOfPlace, type Origin, type Origins, type Product } from "./origins";

export interface Declaration {
  name: string;
  steps: Step[];
  platform: Platform;
}

type Constant = number | bigint;

export class PlatformCall {
  constructor(
    private readonly program: Program,
    private readonly origins: () => Origins,
    readonly declaration: Declaration,
    readonly instruction: Call,
    readonly owner: SymbolId,
  ) {}

  get steps(): Step[] {
    const applies = ({ when, unless }: Step): boolean => (!when || this.holds(when)) && !(unless && this.holds(unless));
    return this.declaration.steps.filter(applies);
  }

  /** Asked for while the origins are still being collected, so it cannot depend on what another handle is. */
  get products(): Product[] {
    const { instruction: call, owner } = this;
    const applies = ({ when, unless }: Step): boolean =>
      (!when || (when.is === undefined && this.holds(when))) &&
      !(unless && unless.is === undefined && this.holds(unless));
    return this.declaration.steps.filter(applies).flatMap((step): Product[] => {
      const returned = step.kind === "return" && this.valueOf(step.value ?? 1);
      if (returned) return [{ source: { expression: returned, owner } }];
      const makes = step.kind === "create-thread" && step.handle === RESULT ? "thread" : step.makes;
      if (makes === undefined) return [];
      const through = step.handle === undefined ? undefined : this.valueOf(step.handle);
      return [{ source: { kind: "handle", makes, call }, through }];
    });
  }

  /** Undefined for the result and for the platform's own objects, and if a half-typed call lacks the argument. */
  valueOf(operand: Operand): Expression | undefined {
    if (typeof operand === "string") return undefined;
    if (typeof operand === "number") return this.instruction.arguments[operand - 1];
    if ("constant" in operand) return integer(operand.constant);
    const pointer = this.valueOf(operand.argument);
    if (!pointer || bare(pointer).kind === "integer") return undefined;
    const pointee = pointeeOf(pointer, this.instruction);
    const place = operand.member === undefined ? pointee : memberOf(this.program, pointee, operand.member);
    return place && load(place);
  }

  originsOf(operand: Operand): Origin[] {
    if (operand === RESULT) return this.products.flatMap(({ source }) => ("kind" in source ? source : []));
    const expression = this.valueOf(operand);
    return expression ? this.origins().of({ expression, owner: this.owner }) : [];
  }

  /** What two calls have in common if they may work on the same object. */
  identitiesOf(operand: Operand): unknown[] {
    if (typeof operand === "string" && operand !== RESULT) return [operand];
    return this.originsOf(operand).flatMap((origin): unknown[] => {
      if (origin.kind === "handle") return [origin.call];
      const name = origin.kind === "address" ? nameOfPlace(origin.place, origin.owner) : undefined;
      return name === undefined ? [] : [name];
    });
  }

  routinesOf(operand: Operand): SymbolId[] {
    const symbols = this.originsOf(operand).flatMap((origin) => (origin.kind === "function" ? origin.symbol : []));
    return unique(symbols).filter((symbol) => this.program.functions.has(symbol));
  }

  /** The value of a constant, or of a part of a struct that only its own definition or this function fills. */
  constantOf(operand: Operand): Constant | undefined {
    const value = this.valueOf(operand);
    const expression = value && bare(value);
    if (expression?.kind === "integer") return expression.value;
    const isPart =
      expression?.kind === "load" && (expression.place.kind === "field" || expression.type.kind === "record");
    return isPart ? this.constantAt(expression.place) : undefined;
  }

  private constantAt(place: Place): Constant | undefined {
    const root = rootOf(place);
    if (root.kind !== "global" && root.kind !== "local") return undefined;
    const variable = nameOfPlace(root, this.owner);
    const initializer = root.kind === "global" ? this.program.variables.get(root.symbol)?.variable.initializer : [];
    const blocks = this.program.functions.get(this.owner)?.cfg.blocks ?? [];
    const instructions: Instruction[] = [...(initializer ?? []), ...blocks.flatMap((block) => block.instructions)];
    const stored = instructions.flatMap((each) => {
      if (each.kind !== "assign" || nameOfPlace(rootOf(each.target), this.owner) !== variable) return [];
      const isWhole = place === root || each.target.kind !== "field";
      return isWhole || nameOfPlace(each.target, this.owner) === nameOfPlace(place, this.owner) ? bare(each.value) : [];
    });
    if (stored.length === 0) return root.kind === "global" && initializer?.length ? 0 : undefined;
    return stored.length === 1 && stored[0].kind === "integer" ? stored[0].value : undefined;
  }

  private holds({ argument, member, is, equals, hasBits }: Condition): boolean {
    const operand = member === undefined ? argument : { argument, member };
    if (is !== undefined) return this.isHandle(argument, is);
    if (equals !== undefined) return this.constantOf(operand) === equals;
    if (!this.valueOf(operand)) return false;
    if (hasBits === undefined) return true;
    // Flags that are chosen at run time may have them.
    const flags = this.constantOf(operand);
    return flags === undefined || (BigInt(flags) & BigInt(hasBits)) !== 0n;
  }

  /** The argument may also point to such handles. One that may be of several kinds is of none. */
  private isHandle(argument: number, kind: string): boolean {
    const kindsOf = (operand: Operand): string[] =>
      this.originsOf(operand).flatMap((origin) => (origin.kind === "handle" ? origin.makes : []));
    const own = kindsOf(argument);
    const kinds = own.length > 0 ? own : kindsOf({ argument });
    return kinds.length > 0 && kinds.every((each) => each === kind);
  }
}
