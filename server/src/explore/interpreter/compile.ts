/** Compiles a function's CFG, or a variable's initialiser, to a list of steps. */
import type { Cfg, Instruction, Terminator } from "../../frontend/cfg";
import type { Variable } from "../../frontend/program";
import { conversion } from "./arithmetic";
import { call, leave, nextVariableArgument } from "./calls";
import { isAggregate } from "./encoding";
import { ExpressionCompiler, FIRST_LABEL } from "./expressions";
import type { Image } from "./image";
import type { CallInstruction, Code } from "./state";
import { Halt, isScalar, known, Unknown } from "./values";
import { rootOf, stepsOf, visitStep } from "./walk";

/** Assembly that only stops the compiler from reordering, or eases a spin. */
const IDLE_ASSEMBLY = /^["\s;]*(pause|yield|nop|rep;?\s*nop)?["\s;]*$/;

/** Locals whose address is never taken live in slots, where no other thread can reach them. */
function localsInMemory(cfg: Cfg): boolean[] {
  const inMemory = cfg.locals.map((local) => isAggregate(local.type));
  for (const step of stepsOf(cfg)) {
    visitStep(step, (expression) => {
      const root = expression.kind === "address" ? rootOf(expression.place) : undefined;
      if (root?.kind === "local") inMemory[root.index] = true;
    });
  }
  return inMemory;
}

class FunctionCompiler {
  private readonly inMemory: boolean[];
  private readonly expressions: ExpressionCompiler;

  constructor(
    private readonly image: Image,
    private readonly cfg: Cfg,
    initializer: boolean,
  ) {
    this.inMemory = localsInMemory(cfg);
    this.expressions = new ExpressionCompiler(image, cfg, this.inMemory, initializer);
  }

  compile(): Code {
    const { cfg, expressions, inMemory } = this;
    const starts = cfg.blocks.map((block, index) => {
      const start = expressions.ops.length;
      for (const instruction of block.instructions) this.instruction(instruction);
      this.terminator(block.terminator, index);
      return start;
    });
    const parameterConversions = cfg.locals.slice(0, cfg.parameterCount).map((local) => conversion(local.type));
    return { cfg, ops: expressions.ops, starts, slotCount: expressions.slotCount, inMemory, parameterConversions };
  }

  private instruction(instruction: Instruction): void {
    const { expressions, image, cfg } = this;
    expressions.beginInstruction(instruction);
    switch (instruction.kind) {
      case "assign": {
        const kind = instruction.initializes ? "initial" : instruction.update ? "update" : "plain";
        return expressions.assign(instruction.target, instruction.value, kind);
      }
      case "clear": {
        const place = instruction.target;
        if (expressions.isSlot(place)) {
          return expressions.assign(place, { kind: "integer", value: 0, type: place.type }, "initial");
        }
        const address = expressions.address(place);
        return expressions.emit(image.newSite(cfg, place, { place }), (machine, frame) =>
          machine.memory.fill(address(frame, machine), 0, place.type.size),
        );
      }
      case "call":
        return this.call(instruction);
      case "reserve": {
        const bytes = expressions.value(instruction.bytes);
        const { name, type } = cfg.locals[instruction.local];
        return expressions.emit(image.newSite(cfg, instruction), (machine, frame) => {
          frame.slots[instruction.local] = machine.memory.push(frame.thread, known(bytes(frame, machine)), name, type);
        });
      }
      case "vararg": {
        const list = expressions.value(instruction.list);
        const set = expressions.setter(instruction.result);
        const { type } = cfg.locals[instruction.result];
        return expressions.emit(image.newSite(cfg, instruction), (machine, frame) =>
          set(machine, frame, nextVariableArgument(machine, known(list(frame, machine)), type)),
        );
      }
      case "assembly":
        if (IDLE_ASSEMBLY.test(instruction.text) && instruction.outputs.length === 0 && !instruction.skipped) return;
        return expressions.emit(image.newSite(cfg, instruction), () => {
          throw new Halt(
            "unsupported",
            instruction.skipped ? "a statement could not be read" : "it runs inline assembly",
          );
        });
    }
  }

  private call(instruction: CallInstruction): void {
    const { expressions, image } = this;
    const pointer = expressions.value(instruction.callee);
    const direct = instruction.callee.kind === "function" ? image.calleeOf(instruction.callee.symbol) : undefined;
    const values = instruction.arguments.map((argument) => expressions.value(argument));
    const deliver = instruction.result === undefined ? undefined : expressions.setter(instruction.result);
    expressions.emit(image.newSite(this.cfg, instruction, { call: instruction, deliver }), (machine, frame) => {
      const callee = direct ?? image.calleeAt(known(pointer(frame, machine)));
      const passed = values.map((value) => value(frame, machine));
      call(machine, callee, passed);
    });
  }

  private terminator(terminator: Terminator, block: number): void {
    const { expressions } = this;
    const site = this.image.newSite(this.cfg, terminator);
    expressions.beginInstruction(terminator);
    switch (terminator.kind) {
      case "jump":
        return expressions.emit(site, (machine, frame) => machine.jump(frame, terminator.target));
      case "branch": {
        const condition = expressions.value(terminator.condition);
        const { whenTrue, whenFalse } = terminator;
        return expressions.emit(site, (machine, frame) => {
          const value = condition(frame, machine);
          if (value instanceof Unknown) return machine.decide(frame, block, value);
          if (!machine.skeleton?.shortcut(frame, block)) machine.jump(frame, value === 0 ? whenFalse : whenTrue);
        });
      }
      case "switch": {
        const selector = expressions.value(terminator.value);
        return expressions.emit(site, (machine, frame) => {
          const value = selector(frame, machine);
          if (!isScalar(value)) return machine.decide(frame, block, value as Unknown);
          const match = terminator.cases.find(({ low, high }) => low <= value && value <= high);
          machine.cost += terminator.cases.length >> 4;
          machine.jump(frame, match?.target ?? terminator.otherwise);
        });
      }
      case "computed-jump": {
        const address = expressions.value(terminator.address);
        return expressions.emit(site, (machine, frame) => {
          const target = known(address(frame, machine)) - FIRST_LABEL;
          if (!this.cfg.blocks[target]) throw new Halt("crashed", "it jumps to something that is no label");
          machine.jump(frame, target);
        });
      }
      case "return": {
        const result = terminator.value && expressions.value(terminator.value);
        return expressions.emit(site, (machine, frame) => leave(machine, frame, result ? result(frame, machine) : 0));
      }
      case "unreachable":
        return expressions.emit(site, () => {
          throw new Halt("unsupported", "it calls a function that does not return and whose effect is not known");
        });
    }
  }
}

export function compileFunction(image: Image, cfg: Cfg): Code {
  return new FunctionCompiler(image, cfg, false).compile();
}

/** The last step is a return, which is not meant to be run. */
export function compileInitializer(image: Image, variable: Variable): Code {
  const { symbol, name, first, last, type } = variable;
  const blocks = [{ instructions: variable.initializer, terminator: { kind: "return" as const, first, last } }];
  const cfg = { symbol, name, first, last, locals: [], parameterCount: 0, variadic: false, resultType: type, blocks };
  return new FunctionCompiler(image, cfg, true).compile();
}
