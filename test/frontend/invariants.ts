/** Checks the promises of `cfg.ts` on a compiled unit. Gives the ones that are broken. */
import {
  type Cfg,
  type Expression,
  type Instruction,
  type Place,
  type Span,
  successorsOf,
} from "../../server/src/frontend/cfg";
import { POSITION_SLOTS } from "../../server/src/frontend/tokens";
import type { Type } from "../../server/src/frontend/types";
import type { CompiledUnit } from "../../server/src/frontend/unit";

export function brokenPromises(unit: CompiledUnit): string[] {
  const broken: string[] = [];
  const globals = new Set(unit.variables.map(({ variable }) => variable.symbol));
  const records = new Set(unit.records.map(({ name }) => name));
  const alike = (a: Type, b: Type) => a.kind === b.kind && a.size === b.size;

  function checker(owner: string, positions: Int32Array, cfg?: Cfg) {
    const expect = (holds: unknown, promise: string) => holds || broken.push(`${owner}: ${promise}`);
    const span = ({ first, last }: Span) =>
      expect(0 <= first && first <= last && last * POSITION_SLOTS < positions.length, "spans lie in the declaration");

    function place(node: Place) {
      span(node);
      if (node.kind === "local")
        expect(cfg?.locals[node.index] && alike(cfg.locals[node.index].type, node.type), "locals exist");
      if (node.kind === "global") expect(globals.has(node.symbol), `${node.symbol} is among the variables`);
      if (node.kind === "deref") expect(value(node.pointer).kind === "pointer", "only pointers are dereferenced");
      if (node.kind === "field")
        expect(place(node.base).kind === "record" && records.has(node.field.record), "fields have layouts");
      if (node.kind === "element")
        expect(place(node.base).kind === "array" && value(node.index).kind === "integer", "arrays are indexed");
      return node.type;
    }

    function value(node: Expression): Type {
      if (node.kind === "load") expect(place(node.place).kind !== "array", "arrays are not loaded");
      if (node.kind === "address") place(node.place);
      if (node.kind === "unary" || node.kind === "convert") value(node.operand);
      if (node.kind === "label") expect(!cfg || cfg.blocks[node.block], "labels name blocks");
      if (node.kind === "offset")
        expect(value(node.pointer).kind === "pointer" && value(node.index).kind === "integer", "offsets");
      if (node.kind === "binary" || node.kind === "difference") {
        const shifts = node.kind === "binary" && /<<|>>/.test(node.operator);
        expect(alike(value(node.left), value(node.right)) || shifts, "operands have one type");
      }
      return node.type;
    }

    function instruction(step: Instruction) {
      span(step);
      if (step.kind === "assign") expect(alike(place(step.target), value(step.value)), "conversions are explicit");
      if (step.kind === "clear") place(step.target);
      if (step.kind !== "call") return;
      [step.callee, ...step.arguments].forEach(value);
      expect(step.result === undefined || cfg?.locals[step.result]?.name === "", "results go to temporaries");
    }
    return { expect, span, value, instruction };
  }

  for (const { cfg, placement } of unit.functions) {
    const { expect, span, value, instruction } = checker(cfg.name, placement.positions, cfg);
    for (const { instructions, terminator } of cfg.blocks) {
      instructions.forEach(instruction);
      span(terminator);
      expect(
        successorsOf(terminator).every((next) => next > 0 && next < cfg.blocks.length),
        "jumps lead to later blocks than the entry",
      );
      if (terminator.kind === "branch") value(terminator.condition);
      if (terminator.kind === "return" && terminator.value)
        expect(alike(value(terminator.value), cfg.resultType), "results are converted");
    }
  }
  for (const { variable, placement } of unit.variables) {
    variable.initializer.forEach(checker(variable.name, placement.positions).instruction);
  }
  const messages = [...unit.unread.map(({ reason }) => reason), ...unit.notes.map(({ message }) => message)];
  return [...broken, ...messages.filter((message) => message.includes("Locksight failed"))];
}
