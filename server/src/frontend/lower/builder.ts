/** Collects a function's locals and blocks while it is lowered, and tidies the graph at the end. */
import type { Block, Expression, Instruction, Local, Place, Span, Terminator } from "../cfg";
import { successorsOf } from "../cfg";
import type { Type } from "../types";
import { VOID_POINTER, unqualified } from "../typing/basic";
import { load } from "./fold";

type LabelValue = Expression & { kind: "label" };

const OPEN: Terminator = { kind: "unreachable", first: 0, last: 0 };

export class Builder {
  readonly locals: Local[] = [];
  private readonly blocks: Block[] = [{ instructions: [], terminator: OPEN }];
  private current = this.blocks[0];
  private readonly labelValues: LabelValue[] = [];

  declare(name: string, type: Type, { first, last }: Span): Place & { kind: "local" } {
    const index = this.locals.push({ name, type, first, last }) - 1;
    return { kind: "local", first, last, type, index };
  }

  temporary(type: Type, span: Span): Place & { kind: "local" } {
    return this.declare("", unqualified(type), span);
  }

  emit(instruction: Instruction): void {
    this.current.instructions.push(instruction);
  }

  assign(target: Place, value: Expression, { first, last }: Span): void {
    this.emit({ kind: "assign", first, last, target, value });
  }

  /** Keeps the interpreter from running past code that could not be read. */
  markSkipped({ first, last }: Span): void {
    this.emit({ kind: "assembly", first, last, text: "", outputs: [], inputs: [], skipped: true });
  }

  /** Evaluates the value now, so that it can be used after other effects, or twice. */
  keep(value: Expression, span: Span): Expression {
    if (value.kind === "integer" || value.kind === "float" || value.kind === "function") return value;
    if (value.kind === "unknown") return value;
    if (this.localRead(value)?.name === "") return value;
    const temporary = this.temporary(value.type, span);
    this.assign(temporary, value, span);
    return load(temporary);
  }

  /** The local that the expression reads, if that is all it does. */
  localRead(value: Expression): Local | undefined {
    return value.kind === "load" && value.place.kind === "local" ? this.locals[value.place.index] : undefined;
  }

  newBlock(): number {
    return this.blocks.push({ instructions: [], terminator: OPEN }) - 1;
  }

  /** Ends the current block. What is emitted before the next `enter` is dead code. */
  end(terminator: Terminator): void {
    this.current.terminator = terminator;
    this.current = { instructions: [], terminator: OPEN };
  }

  jump(target: number, { first, last }: Span): void {
    this.end({ kind: "jump", first, last, target });
  }

  enter(block: number): void {
    this.current = this.blocks[block];
  }

  fallInto(block: number, span: Span): void {
    this.jump(block, span);
    this.enter(block);
  }

  labelValue(block: number): Expression {
    const value: LabelValue = { kind: "label", type: VOID_POINTER, block };
    this.labelValues.push(value);
    return value;
  }

  /** The blocks whose address is taken. */
  addressedBlocks(): number[] {
    return [...new Set(this.labelValues.map(({ block }) => block))];
  }

  /** Gives a function that takes back all that is emitted from now on. New blocks are left without a way in. */
  checkpoint(): () => void {
    const { current } = this;
    const lengths = [current.instructions.length, this.locals.length, this.labelValues.length];
    return () => {
      this.current = current;
      current.terminator = OPEN;
      current.instructions.length = lengths[0];
      for (const local of this.locals.slice(lengths[1])) local.name = "";
      this.labelValues.length = lengths[2];
    };
  }

  /** Runs `lower` off the graph. Gives its instructions if they are straight-line code without temporaries. */
  aside(lower: () => void): Instruction[] | undefined {
    const resumed = this.current;
    const localCount = this.locals.length;
    const block: Block = { instructions: [], terminator: OPEN };
    this.current = block;
    try {
      lower();
      return this.current === block && this.locals.length === localCount ? block.instructions : undefined;
    } finally {
      this.current = resumed;
      this.locals.length = localCount;
    }
  }

  /** Skips empty blocks, joins straight lines, drops dead code, and numbers the rest in reverse postorder. */
  finish(): Block[] {
    const { blocks } = this;
    const onward = this.destinations();
    for (const { terminator } of blocks) retarget(terminator, onward);
    for (const value of this.labelValues) value.block = onward[value.block];

    const entries = new Int32Array(blocks.length);
    const order = reversePostorder(blocks, this.addressedBlocks(), entries);
    const kept: Block[] = [];
    const numbers = new Int32Array(blocks.length);
    for (const index of order) {
      if (entries[index] < 0) continue;
      const block = blocks[index];
      while (block.terminator.kind === "jump" && entries[block.terminator.target] === 1) {
        const next = blocks[block.terminator.target];
        entries[block.terminator.target] = -1;
        for (const instruction of next.instructions) block.instructions.push(instruction);
        block.terminator = next.terminator;
      }
      // The copy has no spare capacity, which would otherwise be a large part of a CFG's memory.
      numbers[index] = kept.push({ instructions: block.instructions.slice(), terminator: block.terminator }) - 1;
    }
    for (const { terminator } of kept) retarget(terminator, numbers);
    for (const value of this.labelValues) value.block = numbers[value.block];
    return kept;
  }

  /** For each block, the first one from there on that does more than jump. */
  private destinations(): Int32Array {
    const onward = new Int32Array(this.blocks.length).fill(-1);
    for (let start = 0; start < onward.length; start++) {
      const path: number[] = [];
      let at = start;
      while (onward[at] < 0) {
        onward[at] = at;
        path.push(at);
        const { instructions, terminator } = this.blocks[at];
        if (instructions.length === 0 && terminator.kind === "jump") at = terminator.target;
      }
      const destination = onward[at];
      for (const passed of path) onward[passed] = destination;
    }
    return onward;
  }
}

function retarget(terminator: Terminator, to: Int32Array): void {
  if (terminator.kind === "jump") {
    terminator.target = to[terminator.target];
  } else if (terminator.kind === "branch") {
    terminator.whenTrue = to[terminator.whenTrue];
    terminator.whenFalse = to[terminator.whenFalse];
  } else if (terminator.kind === "switch") {
    for (const entry of terminator.cases) entry.target = to[entry.target];
    terminator.otherwise = to[terminator.otherwise];
  } else if (terminator.kind === "computed-jump") {
    terminator.targets = [...new Set(terminator.targets.map((target) => to[target]))];
  }
}

/** The live blocks, from the entry and then from each addressed one. Counts the ways into each in `entries`. */
function reversePostorder(blocks: Block[], addressed: number[], entries: Int32Array): number[] {
  const visited = new Uint8Array(blocks.length);
  const searchFrom = (root: number): number[] => {
    const finished: number[] = [];
    // A negative entry marks the end of that block's visit.
    const stack = [root];
    for (let at = stack.pop(); at !== undefined; at = stack.pop()) {
      if (at < 0) finished.push(~at);
      if (at < 0 || visited[at]) continue;
      visited[at] = 1;
      stack.push(~at);
      for (const next of successorsOf(blocks[at].terminator)) {
        entries[next]++;
        stack.push(next);
      }
    }
    return finished.reverse();
  };
  for (const block of addressed) entries[block] += 2;
  return [0, ...addressed].flatMap(searchFrom);
}
