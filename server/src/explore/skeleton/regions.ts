/**
 * Finds the code that the skeleton may leave out: stretches of a function, from a branch to where its paths meet
 * again, that neither synchronise nor call anything that does. It also says what they may write.
 */
import { successorsOf, type Block, type Cfg, type Expression, type Instruction, type Place } from "../../frontend/cfg";
import { nameOf } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { callsBack, writesThrough } from "../../model/model";
import type { Row } from "../../model/operations";
import type { Image } from "../interpreter/image";
import { rootOf, targetsOf, visitStep, withoutConversions } from "../interpreter/walk";

const LARGEST_REGION = 64;
const DEEPEST_CALL = 12;
/** Operations that no other thread waits for. A path that ends the process cannot hang, so it may be dropped too. */
const SILENT_OPERATIONS = ["allocate", "free", "self", "get-specific", "exit-process", "fail-assertion"];

export interface Writes {
  locals: Set<number>;
  /** Locals that are counted up or down. */
  counters: Set<number>;
  /** Memory beyond the function's own locals: the names that `memoryName` gives, each with its type. */
  memory: Map<string, Type>;
}

export interface Region extends Writes {
  /** The block in which its paths meet, unless they all return. */
  end: number | undefined;
}

/** What a write through a pointer to `void` may reach. */
export const ANYTHING = "anything";

export function pointeeName(type: Type): string {
  if (type.kind === "void") return ANYTHING;
  if (type.kind === "array") return pointeeName(type.element);
  return type.kind === "record" ? `record ${type.name}` : `any ${type.kind} ${type.size}`;
}

/** Names a class of memory: a field wherever it occurs, a variable, or whatever a pointer of some type may reach. */
export function memoryName(place: Place): string {
  if (place.type.kind === "record") return pointeeName(place.type);
  if (place.kind === "element") return memoryName(place.base);
  if (place.kind === "field") return `field ${place.field.record} ${place.field.name}`;
  return place.kind === "global" ? `variable ${nameOf(place.symbol)}` : pointeeName(place.type);
}

const noWrites = (): Writes => ({ locals: new Set(), counters: new Set(), memory: new Map() });

function addPlace(writes: Writes, place: Place): void {
  const root = rootOf(place);
  if (root.kind === "local") writes.locals.add(root.index);
  else writes.memory.set(memoryName(place), place.type);
}

function addTarget(writes: Writes, argument: Expression): void {
  const pointer = withoutConversions(argument);
  if (pointer.kind === "address") addPlace(writes, pointer.place);
  else if (pointer.type.kind === "pointer") writes.memory.set(pointeeName(pointer.type.target), pointer.type.target);
}

export class Regions {
  private readonly regions = new Map<Block, Region | undefined>();
  /** Undefined for what is not silent. */
  private readonly blocks = new Map<Block, Writes | undefined>();
  private readonly functions = new Map<Cfg, Writes["memory"] | undefined>();
  private depth = 0;

  constructor(private readonly image: Image) {}

  /** The smallest silent region that begins with this block's terminator. */
  after(cfg: Cfg, block: number): Region | undefined {
    const start = cfg.blocks[block];
    if (!this.regions.has(start)) this.regions.set(start, this.find(cfg, start));
    return this.regions.get(start);
  }

  /** What a function may write, if it is silent. One that is recursive counts as not silent. */
  writesOf(cfg: Cfg): Writes["memory"] | undefined {
    if (this.functions.has(cfg) || this.depth === DEEPEST_CALL) return this.functions.get(cfg);
    this.functions.set(cfg, undefined);
    this.depth++;
    this.functions.set(cfg, this.collect(cfg, [0], undefined, Infinity)?.memory);
    this.depth--;
    return this.functions.get(cfg);
  }

  private find(cfg: Cfg, start: Block): Region | undefined {
    const first = successorsOf(start.terminator);
    const candidates = new Set(first);
    for (const end of candidates) {
      if (candidates.size > LARGEST_REGION) break;
      const { terminator } = cfg.blocks[end];
      const region = terminator.kind !== "unreachable" && this.collect(cfg, first, end, LARGEST_REGION);
      if (region) return region;
      if (this.writesIn(cfg.blocks[end])) for (const next of successorsOf(terminator)) candidates.add(next);
    }
    return this.collect(cfg, first, undefined, LARGEST_REGION);
  }

  private collect(cfg: Cfg, first: number[], end: number | undefined, most: number): Region | undefined {
    const region = { ...noWrites(), end };
    const reached = new Set(first);
    let returns = false;
    for (const index of reached) {
      if (index === end) continue;
      const block = cfg.blocks[index];
      const writes = this.writesIn(block);
      returns ||= block.terminator.kind === "return";
      if (!writes || reached.size > most || (returns && end !== undefined)) return undefined;
      for (const local of writes.locals) region.locals.add(local);
      for (const local of writes.counters) region.counters.add(local);
      for (const [name, type] of writes.memory) region.memory.set(name, type);
      for (const next of successorsOf(block.terminator)) reached.add(next);
    }
    return returns || end !== undefined ? region : undefined;
  }

  private writesIn(block: Block): Writes | undefined {
    if (!this.blocks.has(block)) {
      const writes = noWrites();
      let isSilent = block.instructions.every((instruction) => this.addInstruction(writes, instruction));
      for (const step of [...block.instructions, block.terminator]) {
        visitStep(step, (expression) => (isSilent &&= !(expression.kind === "load" && expression.place.type.atomic)));
      }
      this.blocks.set(block, isSilent ? writes : undefined);
    }
    return this.blocks.get(block);
  }

  /** False if the instruction is not silent. */
  private addInstruction(writes: Writes, instruction: Instruction): boolean {
    for (const target of targetsOf(instruction)) addPlace(writes, target);
    if (instruction.kind === "assign" && instruction.update && instruction.target.kind === "local") {
      writes.counters.add(instruction.target.index);
    }
    if (instruction.kind !== "call") return instruction.kind === "assign" || instruction.kind === "clear";
    if (instruction.callee.kind !== "function") return false;
    if (instruction.result !== undefined) writes.locals.add(instruction.result);
    const { cfg, row, behaviour } = this.image.calleeOf(instruction.callee.symbol);
    if (cfg) {
      const memory = this.writesOf(cfg);
      for (const [name, type] of memory ?? []) writes.memory.set(name, type);
      return memory !== undefined;
    }
    if (!(row ?? behaviour) || (row && !isSilentRow(row))) return false;
    instruction.arguments.forEach((argument, position) => {
      if (row && writesThrough(row, position)) addTarget(writes, argument);
    });
    return true;
  }
}

function isSilentRow(row: Row): boolean {
  return !callsBack(row) && !row.approximate && (!row.operation || SILENT_OPERATIONS.includes(row.operation.kind));
}
