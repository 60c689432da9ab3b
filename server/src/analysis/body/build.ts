/**
 * Builds a body from a CFG in one pass over its blocks. Scalar locals whose address is never taken are replaced by
 * their values, with a merge wherever paths bring different ones: static single assignment.
 */
import {
  type Block,
  type Cfg,
  type Expression,
  type Instruction,
  type Local,
  type Place,
  successorsOf,
} from "../../frontend/cfg";
import { nameOf, type Variable } from "../../frontend/program";
import { parameter, type Term, UNKNOWN, ZERO } from "../terms";
import type { Body, BodyBlock, Exit, Loop, Merge, RowLookup } from "./body";
import { expandLibraryCall } from "./library";
import { findCounter, findLoops, markSweeps, reversePostorder } from "./shape";
import { BodyWriter, emptyBody, type Registers } from "./writer";

type Values = Map<number, Term>;

export function buildBody(cfg: Cfg, rowOf: RowLookup): Body {
  return new Builder(cfg, rowOf).build();
}

/** A variable's initialiser as a body, without the constants that cannot be pointers or a lock's kind. */
export function buildInitializer(variable: Variable): Body {
  const LARGE_TABLE = 256;
  const { first, last, symbol, name, type, initializer } = variable;
  const isNumber = (item: Instruction): boolean => item.kind === "assign" && item.value.type.kind !== "pointer";
  const instructions = initializer.length > LARGE_TABLE ? initializer.filter((item) => !isNumber(item)) : initializer;
  const blocks: Block[] = [{ instructions, terminator: { kind: "return", first, last } }];
  const cfg = { first, last, symbol, name, locals: [], parameterCount: 0, variadic: false, resultType: type, blocks };
  return buildBody(cfg, () => undefined);
}

/** The locals that an instruction assigns as a whole. */
function assignedBy(instruction: Instruction): number[] {
  if (instruction.kind === "call" || instruction.kind === "vararg") {
    return instruction.result === undefined ? [] : [instruction.result];
  }
  if (instruction.kind === "reserve") return [];
  if (instruction.kind !== "assembly") return instruction.target.kind === "local" ? [instruction.target.index] : [];
  return instruction.outputs.flatMap((target) => (target.kind === "local" ? [target.index] : []));
}

function addressedLocals(cfg: Cfg): Set<number> {
  const found = new Set<number>();
  const visitPlace = (place: Place): void => {
    if (place.kind === "deref") visit(place.pointer);
    if (place.kind === "element") visit(place.index);
    if (place.kind === "element" || place.kind === "field") visitPlace(place.base);
  };
  const visit = (expression: Expression): void => {
    if (expression.kind === "address" && expression.place.kind === "local") found.add(expression.place.index);
    if (expression.kind === "load" || expression.kind === "address") visitPlace(expression.place);
    else if (expression.kind === "unary" || expression.kind === "convert") visit(expression.operand);
    else if (expression.kind === "offset") {
      visit(expression.pointer);
      visit(expression.index);
    } else if (expression.kind === "binary") {
      visit(expression.left);
      visit(expression.right);
    }
  };
  for (const { instructions, terminator } of cfg.blocks) {
    for (const instruction of instructions) {
      if (instruction.kind === "call") instruction.arguments.forEach(visit);
      if (instruction.kind === "assembly") instruction.inputs.forEach(visit);
      if (instruction.kind === "assign") {
        visit(instruction.value);
        visitPlace(instruction.target);
      }
    }
    if (terminator.kind === "return" && terminator.value) visit(terminator.value);
  }
  return found;
}

class Builder implements Registers {
  private readonly body: Body;
  private readonly writer: BodyWriter;
  private readonly order: number[];
  /** By block of the CFG. */
  private readonly positions: number[];
  private readonly addressed: Set<number>;
  private readonly assignments: number[];
  /** Locals that are assigned once need no tracking from block to block. */
  private readonly fixed: Values = new Map();
  private current: Values = new Map();
  /** Most blocks assign none of them, and share their predecessor's map. */
  private isCopy = false;
  private readonly atEnd: Values[] = [];
  private readonly mergedLocals = new Map<Merge, number>();

  constructor(
    private readonly cfg: Cfg,
    private readonly rowOf: RowLookup,
  ) {
    this.body = emptyBody(cfg);
    this.writer = new BodyWriter(this.body, this);
    this.order = reversePostorder(cfg);
    this.positions = cfg.blocks.map(() => -1);
    this.order.forEach((block, position) => (this.positions[block] = position));
    this.addressed = addressedLocals(cfg);
    this.assignments = cfg.locals.map((_, index) => (index < cfg.parameterCount ? 1 : 0));
    for (const { instructions } of cfg.blocks) {
      for (const instruction of instructions) for (const local of assignedBy(instruction)) this.assignments[local]++;
    }
  }

  holds(local: number): boolean {
    const { kind } = this.cfg.locals[local].type;
    return kind !== "record" && kind !== "array" && !this.addressed.has(local);
  }

  get(local: number): Term {
    const value = this.current.get(local) ?? this.fixed.get(local);
    if (value) return value;
    // Unknown, but the same at each use.
    const uninitialised = this.writer.fresh("result", `unset ${this.cfg.locals[local].name}`);
    this.fixed.set(local, uninitialised);
    return uninitialised;
  }

  build(): Body {
    const { body, cfg } = this;
    body.blocks = this.order.map((index) => this.emptyBlock(cfg.blocks[index]));
    body.blocks.forEach(({ successors }, index) => {
      for (const next of successors) {
        const { predecessors } = body.blocks[next];
        if (predecessors.at(-1) !== index) predecessors.push(index);
      }
    });
    body.loops = findLoops(body.blocks);

    for (const [position, index] of this.order.entries()) {
      this.writer.block = position;
      this.enter(position);
      for (const instruction of cfg.blocks[index].instructions) this.run(instruction);
      body.blocks[position].exit = this.exitOf(cfg.blocks[index]);
      this.atEnd[position] = this.current;
    }
    for (const [merge, local] of this.mergedLocals) {
      for (const before of body.blocks[merge.block].predecessors) {
        const source = this.atEnd[before].get(local);
        if (source) merge.sources.set(before, source);
      }
    }
    for (const loop of body.loops) loop.counter = findCounter(body, loop);
    markSweeps(body);
    for (const block of body.blocks) {
      // An array that has grown keeps room for 16 more, and there are many of these.
      if (block.events.length > 0) block.events = block.events.slice();
      block.predecessors = block.predecessors.slice();
    }
    return body;
  }

  private emptyBlock({ terminator }: Block): BodyBlock {
    const successors = successorsOf(terminator).map((next) => this.positions[next]);
    const exit: Exit = { kind: "stop", first: terminator.first, last: terminator.last };
    return { events: [], exit, successors, predecessors: [], merges: [], loop: undefined };
  }

  private enter(position: number): void {
    const { predecessors, loop } = this.body.blocks[position];
    const incoming = predecessors.filter((before) => before < position).map((before) => this.atEnd[before]);
    this.current = incoming[0] ?? new Map();
    this.isCopy = position === 0;
    if (position === 0) this.bindParameters();

    const differing = new Set<number>();
    for (const values of incoming.slice(1)) {
      if (values === incoming[0]) continue;
      for (const [local, value] of values) {
        const known = this.current.get(local);
        if (!known) this.set(local, value);
        else if (known !== value) differing.add(local);
      }
    }
    if (loop?.header === position) {
      for (const local of this.assignedIn(loop)) if (this.current.has(local)) differing.add(local);
    }
    for (const local of differing) this.merge(position, local);
  }

  private set(local: number, value: Term): void {
    if (!this.isCopy) this.current = new Map(this.current);
    this.isCopy = true;
    this.current.set(local, value);
  }

  private bindParameters(): void {
    for (let index = 0; index < this.cfg.parameterCount; index++) {
      this.assignLocal(index, parameter(this.cfg.symbol, index));
    }
  }

  private assignedIn(loop: Loop): number[] {
    return [...loop.blocks].flatMap((block) => this.cfg.blocks[this.order[block]].instructions.flatMap(assignedBy));
  }

  private merge(block: number, local: number): void {
    const { name, type } = this.cfg.locals[local];
    const term = this.writer.fresh("merge", name);
    const merge: Merge = { term, block, pointer: type.kind === "pointer", sources: new Map() };
    this.body.blocks[block].merges.push(merge);
    this.body.merges.set(term, merge);
    this.mergedLocals.set(merge, local);
    this.set(local, term);
  }

  private assignLocal(index: number, value: Term): void {
    const local = this.cfg.locals[index];
    if (!this.holds(index)) {
      const { type } = local;
      this.writer.access(local, {
        address: this.writer.localAddress(index),
        size: type.size,
        write: true,
        type,
        value,
      });
    } else if (this.assignments[index] === 1) this.fixed.set(index, value);
    else this.set(index, value);
    if (index >= this.cfg.parameterCount && this.assignments[index] === 1) this.noteAlias(local, value);
  }

  /** A parameter that has a type keeps its own name. */
  private noteAlias({ name, type }: Local, value: Term): void {
    if (name === "" || name.startsWith("__") || type.kind !== "pointer" || type.target.kind !== "record") return;
    const declared = value.kind === "parameter" ? this.cfg.locals[value.index].type : undefined;
    const isUntyped = declared?.kind === "pointer" && declared.target.kind === "void";
    const isDerived = (value.kind === "load" || value.kind === "shift") && !value.ground;
    if ((isUntyped || isDerived) && !this.body.aliases.has(value)) this.body.aliases.set(value, name);
  }

  private assign(target: Place, expression: Expression | Term, update = false): void {
    const { writer, body } = this;
    const inRegister = target.kind === "local" && this.holds(target.index);
    const address = inRegister ? undefined : writer.address(target);
    writer.updated = update ? address : undefined;
    const value = "id" in expression ? expression : writer.value(expression);
    writer.updated = undefined;

    if (address?.kind === "parameter") {
      const call = body.sites.get(value);
      if (call?.kind === "operation" && call.operation.kind === "allocate") writer.outputs.set(address, value);
      else if (value !== ZERO) writer.outputs.delete(address);
    }
    // A handle that a create returns is known by where it is kept, as one that the create stores is.
    const maker = address && body.sites.get(value);
    if (maker?.kind === "spawn" && maker.handle === value) maker.handle = address;
    if (address) writer.accessPlace(target, address, true, value);
    else if (target.kind === "local") this.assignLocal(target.index, value);
    if (body.pointees.has(value) && !body.resultNames.has(value)) {
      const name = this.nameOfPlace(target);
      if (name) body.resultNames.set(value, name);
    }
  }

  private nameOfPlace(place: Place): string | undefined {
    if (place.kind === "local") return this.cfg.locals[place.index].name;
    if (place.kind === "global") return nameOf(place.symbol);
    if (place.kind === "element") return this.nameOfPlace(place.base);
    if (place.kind === "deref" && place.pointer.kind === "load") return this.nameOfPlace(place.pointer.place);
    return place.kind === "field" ? place.field.name : undefined;
  }

  private run(instruction: Instruction): void {
    switch (instruction.kind) {
      case "assign":
        return this.assign(instruction.target, instruction.value, instruction.update);
      case "clear":
        return this.assign(instruction.target, ZERO);
      case "call":
        return this.call(instruction);
      case "reserve":
        return void this.writer.value(instruction.bytes);
      case "vararg":
        return this.assignLocal(instruction.result, UNKNOWN);
      case "assembly":
        // Inline assembly on shared memory is nearly always an atomic of its own.
        for (const place of instruction.outputs.filter(({ kind }) => kind === "deref")) {
          const { type } = place;
          this.writer.access(place, {
            address: this.writer.address(place),
            size: type.size,
            write: true,
            atomic: true,
            type,
          });
        }
        for (const local of assignedBy(instruction)) if (this.holds(local)) this.assignLocal(local, UNKNOWN);
    }
  }

  private call(instruction: Extract<Instruction, { kind: "call" }>): void {
    const { writer, body } = this;
    const callee = writer.value(instruction.callee);
    const values = instruction.arguments.map((argument) => writer.value(argument));
    const named = callee.kind === "load" && callee.base.kind === "global" ? callee.base : callee;
    const symbol = named.kind === "function" || named.kind === "global" ? named.owner : undefined;
    const name = nameOf(symbol ?? "");
    const site = writer.fresh("result", name);
    const type = instruction.result === undefined ? undefined : this.cfg.locals[instruction.result].type;
    if (type?.kind === "pointer") body.pointees.set(site, type.target);

    const row = symbol === undefined ? undefined : this.rowOf(symbol);
    if (symbol !== undefined) body.rows.set(symbol, row);
    let result: Term = site;
    if (row) result = expandLibraryCall({ writer, instruction, name, row, values, site });
    else {
      const onlyNumbers = instruction.arguments.every(({ type }) => type.kind === "integer" || type.kind === "float");
      const { first, last, index, block } = writer.position(instruction);
      writer.emit({ kind: "call", first, last, index, block, callee, arguments: values, site, onlyNumbers });
    }
    if (instruction.result !== undefined) this.assignLocal(instruction.result, result);
  }

  private exitOf({ terminator }: Block): Exit {
    const { first, last } = terminator;
    switch (terminator.kind) {
      case "branch":
        return { kind: "branch", first, last, condition: this.writer.value(terminator.condition) };
      case "switch": {
        const cases = terminator.cases.map((entry) => ({ ...entry, target: this.positions[entry.target] }));
        const otherwise = this.positions[terminator.otherwise];
        return { kind: "switch", first, last, value: this.writer.value(terminator.value), cases, otherwise };
      }
      case "return":
        return { kind: "return", first, last, value: terminator.value && this.writer.value(terminator.value) };
      case "unreachable":
        return { kind: "stop", first, last };
      default:
        return { kind: "jump", first, last };
    }
  }
}
