/**
 * The synchronisation skeleton, cut out of the CFGs while they run. Whatever decides who waits and who signals keeps
 * its real value, so predicates need no naming. Code that does not synchronise is left out where it would loop for
 * long or branch on something unknown, and what it may write is unknown from then on. A branch on an input is tried
 * both ways. A thread stops where its synchronisation depends on any other unknown, since a guess could invent a hang.
 */
import { obtain } from "../../../../shared/src/collections";
import type { Cfg, Place, Terminator } from "../../frontend/cfg";
import type { Program, Variable } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import type { Block } from "../interpreter/blocks";
import { leave } from "../interpreter/calls";
import { fillUnknown } from "../interpreter/encoding";
import type { Image } from "../interpreter/image";
import type { Abstraction, Machine } from "../interpreter/machine";
import type { Frame } from "../interpreter/state";
import { DERIVED, Halt, known, UNKNOWN, type Unknown } from "../interpreter/values";
import { rootOf, type Step, stepsOf, visitStep } from "../interpreter/walk";
import { Assumptions } from "./assumptions";
import { ANYTHING, memoryName, pointeeName, Regions, type Region } from "./regions";

/** Branches without synchronisation after which a counted loop is left out. */
const LONGEST_SILENCE = 300;
/** Guesses at one branch in one run, after which its region is left out if it can be. */
const MOST_GUESSES = 3;

const takenIn = new WeakMap<Cfg | Variable, string[]>();

function namesTakenBy(steps: Step[]): string[] {
  const names = new Set<string>();
  for (const step of steps) {
    visitStep(step, (expression) => {
      if (expression.kind === "address") names.add(memoryName(expression.place));
    });
  }
  return [...names];
}

/** The names of the variables and fields that a pointer may lead to. */
export function addressesTaken({ functions, variables }: Program): Set<string> {
  const names = new Set<string>();
  for (const { cfg } of functions.values()) {
    for (const name of obtain(takenIn, cfg, () => namesTakenBy(stepsOf(cfg)))) names.add(name);
  }
  for (const { variable } of variables.values()) {
    for (const name of obtain(takenIn, variable, () => namesTakenBy(variable.initializer))) names.add(name);
  }
  return names;
}

class Skeleton implements Abstraction {
  private readonly assumptions = new Assumptions();
  private readonly guesses = new Map<Terminator, number>();
  /** The names of the memory that left-out code may have written. */
  private readonly hidden = new Set<string>();
  /** The same memory as a plain pointer sees it, where its address is taken. */
  private readonly aliases = new Set<string>();

  constructor(
    private readonly machine: Machine,
    private readonly shared: Skeletons,
  ) {}

  decide(frame: Frame, block: number, value: Unknown): void {
    const { cfg } = frame.code;
    const { terminator } = cfg.blocks[block];
    const guesses = this.guesses.get(terminator) ?? 0;
    const canGuess = value.origin !== DERIVED && terminator.kind === "branch";
    const region = canGuess && guesses < MOST_GUESSES ? undefined : this.shared.regions.after(cfg, block);
    if (region) return this.leaveOut(frame, region);
    if (!canGuess) throw new Halt("unknown", "its synchronisation depends on a value that is not known");

    const { machine, assumptions } = this;
    const test = value.test ?? "!=0";
    const outcomes = assumptions.outcomes(value.origin, test);
    const holds = outcomes[outcomes.length > 1 ? machine.environment.choose(outcomes.length) : 0];
    const isTaken = holds !== value.negated;
    assumptions.assume(value.origin, test, holds);
    if (outcomes.length > 1) machine.record({ action: "assume", value: Number(isTaken) });
    this.guesses.set(terminator, guesses + 1);
    machine.abstracted = true;
    machine.distinguish(Number(holds));
    machine.jump(frame, isTaken ? terminator.whenTrue : terminator.whenFalse);
  }

  shortcut(frame: Frame, block: number): boolean {
    if (++frame.thread.quiet < LONGEST_SILENCE || !this.shared.mayShorten) return false;
    const { cfg } = frame.code;
    const region = this.shared.regions.after(cfg, block);
    // Any other loop may be waiting for another thread.
    let isCounted = false;
    visitStep(cfg.blocks[block].terminator, (expression) => {
      if (expression.kind !== "load" || expression.place.kind !== "local") return;
      isCounted ||= region?.counters.has(expression.place.index) ?? false;
    });
    if (!isCounted) return false;
    this.shared.hasShortened = true;
    this.leaveOut(frame, region!);
    return true;
  }

  hides(block: Block | undefined): boolean {
    const { hidden } = this;
    const { place } = this.machine.site;
    if (hidden.size === 0) return false;
    if (block?.storage === "static" && hidden.has(`variable ${block.name}`)) return true;
    return place !== undefined && this.hidesPlace(place);
  }

  storeBlindly(): void {
    const { place } = this.machine.site;
    if (!place) throw new Halt("unknown", "it writes through a pointer that is not known");
    this.hide(memoryName(place), place.type);
  }

  isSilent(cfg: Cfg): boolean {
    return this.shared.regions.writesOf(cfg) !== undefined;
  }

  private hide(name: string, type: Type): void {
    if (this.hidden.has(name)) return;
    this.hidden.add(name);
    if (type.kind === "record" || this.shared.isAddressTaken(name)) this.addAliases(type);
    this.machine.abstracted = true;
    this.machine.distinguish();
  }

  private addAliases(type: Type): void {
    if (type.kind === "array") return this.addAliases(type.element);
    if (type.kind !== "record") return void this.aliases.add(pointeeName(type));
    for (const field of this.machine.image.program.records.get(type.name)?.fields ?? []) this.addAliases(field.type);
  }

  private hidesPlace(place: Place): boolean {
    const name = memoryName(place);
    if (this.hidden.has(name) || (place.kind === "deref" && this.aliases.has(name))) return true;
    const isPointedTo = (): boolean =>
      place.kind === "deref" || rootOf(place).kind === "local" || this.shared.isAddressTaken(name);
    if ((this.hidden.has(pointeeName(place.type)) || this.hidden.has(ANYTHING)) && isPointedTo()) return true;
    return (place.kind === "field" || place.kind === "element") && this.hidesPlace(place.base);
  }

  private makeUnknown(frame: Frame, local: number): void {
    if (!frame.code.inMemory[local]) {
      frame.slots[local] = UNKNOWN;
      return;
    }
    const { memory } = this.machine;
    const block = memory.blockOf(known(frame.slots[local] ?? 0));
    if (!block) return;
    fillUnknown(block.bytes, 0, block.bytes.length);
    memory.hash.touch(block);
  }

  private leaveOut(frame: Frame, region: Region): void {
    const { machine } = this;
    for (const local of region.locals) this.makeUnknown(frame, local);
    for (const [name, type] of region.memory) this.hide(name, type);
    machine.cost += region.locals.size + region.memory.size;
    machine.abstracted = true;
    frame.thread.quiet = 0;
    if (region.end === undefined) leave(machine, frame, UNKNOWN);
    else machine.jump(frame, region.end);
  }
}

/** What the runs of one search share. */
export class Skeletons {
  readonly regions: Regions;
  /** Some run has left out a loop for its length. */
  hasShortened = false;
  private taken?: Set<string>;

  constructor(
    private readonly image: Image,
    readonly mayShorten: boolean,
  ) {
    this.regions = new Regions(image);
  }

  readonly abstraction = (machine: Machine): Abstraction => new Skeleton(machine, this);

  isAddressTaken(name: string): boolean {
    return (this.taken ??= addressesTaken(this.image.program)).has(name);
  }
}
