/** Makes a changed copy of a CFG. The blocks keep their numbers, and new ones come after them. */
import { type Block, type Cfg, type Expression, type Instruction, type Local } from "../../frontend/cfg";
import { type Place, type Span, successorsOf } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import { INT } from "../../frontend/typing/basic";
import { converted, integer, load } from "./expressions";

export type Temporary = Place & { kind: "local" };

export class CfgWriter {
  private readonly locals: Local[];
  private readonly blocks: Block[];
  private current: Block;
  private original = 0;

  constructor(readonly cfg: Cfg) {
    this.locals = [...cfg.locals];
    this.blocks = cfg.blocks.map(({ terminator }) => ({ instructions: [], terminator }));
    this.current = this.blocks[0];
  }

  /** Calls `rewrite` for each instruction, which must emit what takes its place. */
  copy(rewrite: (instruction: Instruction) => void): Cfg {
    this.cfg.blocks.forEach(({ instructions }, index) => {
      if (index > 0) this.current = this.blocks[index];
      this.original = index;
      instructions.forEach(rewrite);
    });
    return { ...this.cfg, locals: this.locals, blocks: this.blocks };
  }

  /** Whether the instruction that is being rewritten can run again. */
  get isInLoop(): boolean {
    const reached = new Set(successorsOf(this.cfg.blocks[this.original].terminator));
    for (const block of reached) for (const next of successorsOf(this.cfg.blocks[block].terminator)) reached.add(next);
    return reached.has(this.original);
  }

  emit(instruction: Instruction): void {
    this.current.instructions.push(instruction);
  }

  local(index: number, { first, last }: Span): Temporary {
    return { kind: "local", index, type: this.locals[index].type, first, last };
  }

  temporary(type: Type, { first, last }: Span): Temporary {
    return this.local(this.locals.push({ name: "", type, first, last }) - 1, { first, last });
  }

  assign(target: Place, value: Expression): void {
    this.emit({ kind: "assign", target, value: converted(value, target.type), first: target.first, last: target.last });
  }

  /** Emits `for (index = 0; index < count; index++)` around what `body` emits. */
  repeat(count: Expression, { first, last }: Span, body: (index: Expression) => void): void {
    const index = this.temporary(INT, { first, last });
    this.assign(index, integer(0));
    const test = this.blocks.length;
    const condition: Expression = {
      kind: "binary",
      operator: "<",
      left: load(index),
      right: converted(count, INT),
      type: INT,
    };
    this.blocks.push(
      {
        instructions: [],
        terminator: { kind: "branch", condition, whenTrue: test + 1, whenFalse: test + 2, first, last },
      },
      { instructions: [], terminator: { kind: "jump", target: test, first, last } },
      { instructions: [], terminator: this.current.terminator },
    );
    this.current.terminator = { kind: "jump", target: test, first, last };
    this.current = this.blocks[test + 1];
    body(load(index));
    this.assign(index, { kind: "binary", operator: "+", left: load(index), right: integer(1), type: INT });
    this.current = this.blocks[test + 2];
  }
}
