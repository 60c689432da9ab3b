/** Writes a CFG as short text, so that tests can say what they expect of it. */
import type { Cfg, Expression, Instruction, Place, Terminator } from "../../server/src/frontend/cfg";
import { nameOf } from "../../server/src/frontend/program";
import type { Type } from "../../server/src/frontend/types";

export function printType(type: Type): string {
  if (type.kind === "pointer") return `${printType(type.target)}*`;
  if (type.kind === "array") return `${printType(type.element)}[${type.length ?? ""}]`;
  if (type.kind === "function") return `${printType(type.result)}(${type.parameters.map(printType).join(",")})`;
  return "name" in type ? type.name : type.kind;
}

export class Printer {
  constructor(private readonly cfg?: Cfg) {}

  local(index: number) {
    return this.cfg?.locals[index].name || `$${index}`;
  }

  place(place: Place): string {
    if (place.kind === "local") return this.local(place.index);
    if (place.kind === "global") return nameOf(place.symbol) || "literal";
    if (place.kind === "string") return JSON.stringify(place.text.slice(0, -1));
    if (place.kind === "deref") return `(*${this.value(place.pointer)})`;
    return this.place(place.base) + (place.kind === "field" ? `.${place.field.name}` : `[${this.value(place.index)}]`);
  }

  value(value: Expression): string {
    switch (value.kind) {
      case "integer":
      case "float":
        return String(value.value);
      case "load":
        return this.place(value.place);
      case "address":
        return `&${this.place(value.place)}`;
      case "function":
        return nameOf(value.symbol);
      case "unary":
        return value.operator + this.value(value.operand);
      case "binary":
        return `(${this.value(value.left)} ${value.operator} ${this.value(value.right)})`;
      case "offset":
        return `(${this.value(value.pointer)} + ${this.value(value.index)}*${value.scale})`;
      case "difference":
        return `(${this.value(value.left)} - ${this.value(value.right)})/${value.scale}`;
      case "convert":
        return `(${printType(value.type)})${this.value(value.operand)}`;
      case "label":
        return `&&${value.block}`;
      default:
        return value.kind;
    }
  }

  step(step: Instruction | Terminator): string {
    const list = (values: Expression[]) => values.map((value) => this.value(value)).join(", ");
    switch (step.kind) {
      case "assign":
        return `${this.place(step.target)} ${step.update ? ":=" : "="} ${this.value(step.value)}`;
      case "clear":
        return `clear ${this.place(step.target)}`;
      case "call": {
        const result = step.result === undefined ? "" : `${this.local(step.result)} = `;
        return `${result}${this.value(step.callee)}(${list(step.arguments)})`;
      }
      case "reserve":
        return `reserve ${this.local(step.local)} ${this.value(step.bytes)}`;
      case "vararg":
        return `${this.local(step.result)} = vararg ${this.value(step.list)}`;
      case "assembly":
        if (step.skipped) return "skipped";
        return `asm ${step.outputs.map((place) => this.place(place)).join(", ")} <- ${list(step.inputs)}`;
      case "jump":
        return `goto ${step.target}`;
      case "branch":
        return `if ${this.value(step.condition)} ${step.whenTrue} else ${step.whenFalse}`;
      case "switch": {
        const cases = step.cases.map(({ low, high, target }) => `${low}..${high}:${target}`);
        return `switch ${this.value(step.value)} ${cases.join(" ")} else ${step.otherwise}`;
      }
      case "computed-jump":
        return `goto *${this.value(step.address)} in ${step.targets.join(",")}`;
      case "return":
        return step.value ? `return ${this.value(step.value)}` : "return";
      case "unreachable":
        return "unreachable";
    }
  }
}

/** One line per block. */
export function printCfg(cfg: Cfg): string[] {
  const printer = new Printer(cfg);
  return cfg.blocks.map((block) =>
    [...block.instructions, block.terminator].map((step) => printer.step(step)).join("; "),
  );
}
