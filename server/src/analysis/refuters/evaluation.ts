/**
 * Works out the addresses that an access reaches in one instance of a thread, by running the integer arithmetic of
 * its term. Loops are enumerated. A size that is set before the threads start and is not known gets a sample value.
 */
import { type AccessEvent, type Body, type Counter, type Merge, returnsOf, sourcesOf } from "../body/body";
import { decidingEdges } from "../body/dominance";
import { unique } from "../../../../shared/src/collections";
import type { Context } from "../contexts/context";
import { callersOf } from "../contexts/paths";
import { successorsGiven } from "../flow/edges";
import { turnsOf } from "../flow/handles";
import type { MemoryRef } from "../memory/refs";
import { accessesOf, isAlone } from "../races/accesses";
import type { ProgramView } from "../races/refuter";
import { baseOf, constant, contains, fold, type Leaf, mentions, replaced, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { initialValue, stepOf, writesBeside } from "./shared-data";

/** A number, or with `base` a pointer that many bytes into something. */
export interface Value {
  base?: Term;
  number: number;
}

/** The values chosen so far for loop counters and other unknowns. */
export type Choices = ReadonlyMap<Term, number>;

/** Thrown to the enumeration, which then tries each value for the term. */
class Open {
  constructor(
    readonly term: Term,
    readonly options: number[],
  ) {}
}

class Unknowable {}

export const SAMPLE_THREADS = 6;
const SAMPLE_SIZE = 60;
const MAX_VALUES = 4096;
/** For all the choices of one question together. */
const MAX_STEPS = 40_000;
const MAX_DEPTH = 40;

export class Evaluator {
  /** A sample stood in for a size. */
  sampled = false;
  /** The result depends on which instance this is. */
  individual = false;
  /** It got as far as the thread's argument, whether or not it could go on. */
  readsArgument = false;
  private depth = 0;
  private steps = 0;

  constructor(
    private readonly view: ProgramView,
    /** Which instance of its thread this is; it gets this ticket from a counter. */
    private readonly instance: number,
    /** What is fixed in the parent at the create. */
    private readonly inherited: Choices,
  ) {}

  /** Every value that the term can have in a block of a context; undefined if that cannot be told. */
  all(term: Term, context: Context, block: number, fixed: Choices, mostOptions = Infinity): Value[] | undefined {
    const values: Value[] = [];
    const pending = [fixed];
    for (const choices of pending) {
      this.depth = 0;
      try {
        if (this.mayRun(context, block, choices)) values.push(this.value(term, context, choices));
      } catch (signal) {
        if (signal instanceof Unknowable) return undefined;
        if (!(signal instanceof Open)) throw signal;
        // It lies in the parent or a callee, where these choices do not reach.
        if (choices.has(signal.term)) return undefined;
        const options = signal.options.slice(0, mostOptions);
        pending.push(...options.map((option) => new Map(choices).set(signal.term, option)));
        if (pending.length > MAX_VALUES) return undefined;
      }
    }
    return values;
  }

  /** The values of a loop's counter. */
  turns(counter: Counter, context: Context, choices: Choices): number[] {
    const [start, bound] = [counter.start, counter.bound].map((term) =>
      constant(this.value(context.frame.close(term), context, choices).number),
    );
    const turns = turnsOf({ ...counter, start, bound });
    this.steps += turns?.length ?? MAX_VALUES;
    if (!turns) throw new Unknowable();
    return turns;
  }

  /** False if the branches on every way to the block rule it out, as `if (id == 0)` does for other threads. */
  mayRun(context: Context, block: number, choices: Choices): boolean {
    return decidingEdges(context.frame.body, block).every(({ from, to }) => this.mayTake(context, from, to, choices));
  }

  private mayTake(context: Context, from: number, to: number, choices: Choices): boolean {
    const { exit, successors } = context.frame.body.blocks[from];
    const known = (term: Term): number | undefined => {
      const closed = context.frame.close(term);
      if (!mentions(closed, (part) => part.kind === "given" || choices.has(part))) return undefined;
      try {
        const { base, number } = this.value(closed, context, choices);
        return base ? undefined : number;
      } catch (signal) {
        if (signal instanceof Unknowable || signal instanceof Open) return undefined;
        throw signal;
      }
    };
    return successorsGiven(exit, successors, known).includes(to);
  }

  private value(term: Term, context: Context, choices: Choices): Value {
    if (++this.depth > MAX_DEPTH * MAX_DEPTH || ++this.steps > MAX_STEPS) throw new Unknowable();
    const chosen = choices.get(term);
    if (chosen !== undefined) return { number: chosen };
    const of = (part: Term): Value => this.value(part, context, choices);
    const moved = (base: Term, bytes: number): Value => {
      const start = of(base);
      return { base: start.base, number: start.number + bytes };
    };
    switch (term.kind) {
      case "constant":
        return { number: term.value };
      case "field":
        return moved(term.base, term.field.offset);
      case "shift":
        return moved(term.base, term.bytes);
      case "element":
        return moved(term.base, of(term.index).number * term.scale);
      case "operation": {
        const [left, right] = [of(term.left), of(term.right)];
        const number = fold(term.operator, left.number, right.number);
        if (number === undefined || left.base || right.base) throw new Unknowable();
        return { number };
      }
      case "given": {
        const creation = context.thread.creations.at(0);
        if (!creation) throw new Unknowable();
        this.individual = this.readsArgument = true;
        return this.value(term.base, creation.context, this.inherited);
      }
      case "merge":
        return this.merged(term, ownerOf(term.owner, context), choices);
      case "load":
        return this.loaded(term, context, choices);
      case "global":
      case "local":
        return { base: term, number: 0 };
      case "result":
        return this.result(term, ownerOf(term.owner, context));
      default:
        throw new Unknowable();
    }
  }

  private merged(term: Term, context: Context, choices: Choices): Value {
    const { body, close } = context.frame;
    const merge = body.merges.get(term);
    if (!merge) throw new Unknowable();
    const { loop } = body.blocks[merge.block];
    if (loop?.header !== merge.block) {
      const ways = [...merge.sources].filter(
        ([from]) => this.mayRun(context, from, choices) && this.mayTake(context, from, merge.block, choices),
      );
      const numbers = ways.map(([, source]) => this.value(close(source), context, choices));
      if (numbers.length === 1) return numbers[0];
      if (numbers.some(({ base }) => base)) throw new Unknowable();
      throw new Open(
        term,
        numbers.map(({ number }) => number),
      );
    }
    if (loop.counter?.term === term) throw new Open(term, this.turns(loop.counter, context, choices));
    throw new Open(term, this.strides(merge, body, context, choices));
  }

  /** `for (i = first; i < end; i += step)` where the step is no constant, such as the number of threads. */
  private strides(merge: Merge, body: Body, context: Context, choices: Choices): number[] {
    const { close } = context.frame;
    const { exit, loop } = body.blocks[merge.block];
    const [start, next] = [false, true].map((inside) =>
      [...merge.sources].filter(([from]) => loop!.blocks.has(from) === inside),
    );
    if (start.length !== 1 || next.length !== 1) throw new Unknowable();
    if (exit.kind !== "branch" || !contains(exit.condition, merge.term)) throw new Unknowable();
    const values: number[] = [];
    for (let { number } = this.value(close(start[0][1]), context, choices); values.length < MAX_VALUES;) {
      const now = new Map(choices).set(merge.term, number);
      if (this.value(close(exit.condition), context, now).number === 0) return values;
      values.push(number);
      ({ number } = this.value(close(next[0][1]), context, now));
    }
    throw new Unknowable();
  }

  private result(term: Leaf, context: Context): Value {
    const { summaries } = this.view;
    const { body } = context.frame;
    if (summaries.pointers.objectOf(term)) return { base: term, number: 0 };
    const call = body.sites.get(term);
    if (call?.kind === "operation" && call.operation.kind === "atomic" && call.operation.action === "add") {
      const amount = call.arguments[call.operation.value ?? -1];
      return this.ticket(amount ? this.value(context.frame.close(amount), context, new Map()).number : 1);
    }
    const callee = call?.kind === "call" ? context.calls.find(({ event }) => event === call)?.callee : undefined;
    if (callee && context.thread.kind !== "main") return this.returned(callee);
    if (context.thread.kind !== "main" || (call && body.blocks[call.block].loop)) throw new Unknowable();
    return this.sample();
  }

  /** A constant that it may return instead is taken to mean "no more". */
  private returned(callee: Context): Value {
    const { body, close } = callee.frame;
    const sources = unique(returnsOf(body).flatMap((value) => sourcesOf(body, value)));
    const computed = sources.filter(({ kind }) => kind !== "constant");
    if (computed.length !== 1) throw new Unknowable();
    return this.value(close(computed[0]), callee, new Map());
  }

  private ticket(step: number): Value {
    this.individual = true;
    return { number: this.instance * step };
  }

  private sample(): Value {
    this.sampled = true;
    return { number: SAMPLE_SIZE };
  }

  private loaded(term: Term & { kind: "load" }, context: Context, choices: Choices): Value {
    const { summaries, locations } = this.view;
    const original = copiedFrom(term, context);
    if (original) return this.value(original, context, choices);
    let read: MemoryRef | undefined;
    for (const { frame } of callersOf(context))
      read ??= locations.refsOf(frame).find((ref) => ref.address === term.base);
    const writes = read ? writesBeside(read).filter(({ event }) => !event.life) : [];
    const concurrent = writes.filter((ref) =>
      accessesOf(summaries, ref).some((each) => !isAlone(each, summaries) && each.ownership !== "private"),
    );
    if (!term.pointer && concurrent.length > 0 && concurrent.every((write) => drawsTicket(summaries, read!, write))) {
      return this.ticket(stepOf(concurrent[0])!);
    }
    const handed = this.handedOver(term, context, choices);
    if (handed) return handed;
    if (!read) {
      if (!term.ground) throw new Unknowable();
      return term.pointer ? { base: term, number: 0 } : this.sample();
    }
    if (term.pointer) {
      const start = summaries.pointers.targets(term).addresses;
      if (start.length !== 1 || start[0].slide !== 0) throw new Unknowable();
      return { base: start[0].object.term, number: start[0].offset };
    }
    if (concurrent.length > 0) throw new Unknowable();
    const value = writes.length === 0 ? initialValue(this.view, read) : writes[0].event.value;
    if (writes.length <= 1 && value?.kind === "constant") return { number: value.value };
    if (Number.isNaN(read.cells[0]?.slide)) throw new Unknowable();
    return this.sample();
  }

  /** What the parent stored at the address for this instance, in the function that starts the thread or a caller. */
  private handedOver(term: Term & { kind: "load" }, context: Context, choices: Choices): Value | undefined {
    const creation = context.thread.creations.at(0);
    if (!creation || !mentions(term.base, (part) => part.kind === "given")) return undefined;
    const wanted = this.value(term.base, context, choices);
    for (const parent of callersOf(creation.context)) {
      const { frame } = parent;
      for (const event of frame.body.events) {
        if (event.kind !== "access" || !event.value || event.type?.kind === "record" || event.type?.kind === "array")
          continue;
        const address = frame.close(event.address);
        if (!this.view.summaries.pointers.sameFamily(address, term.base)) continue;
        const counter = frame.body.blocks[event.block].loop?.counter;
        const turns =
          counter && !this.inherited.has(counter.term) ? this.turns(counter, parent, this.inherited) : [undefined];
        for (const turn of turns) {
          const then = turn === undefined ? this.inherited : new Map(this.inherited).set(counter!.term, turn);
          this.depth = 0;
          const { base, number } = this.value(address, parent, then);
          if (base === wanted.base && number === wanted.number)
            return this.value(frame.close(event.value), parent, then);
        }
      }
    }
    throw new Unknowable();
  }
}

/** The turns of a loop that starts threads; with a bound that is not known, a few. */
export function instancesOf(view: ProgramView, counter: Counter, context: Context): number[] {
  try {
    return new Evaluator(view, 0, new Map()).turns(counter, context, new Map());
  } catch (signal) {
    if (!(signal instanceof Unknowable || signal instanceof Open)) throw signal;
    return Array.from({ length: SAMPLE_THREADS }, (_, index) => index * Math.abs(counter.step));
  }
}

/** The same read of the record that a local one was copied from. */
function copiedFrom(read: Term & { kind: "load" }, context: Context): Term | undefined {
  const local = baseOf(read.base);
  if (local.kind !== "local" || local.owner !== context.entry.symbol) return undefined;
  const { body, close } = context.frame;
  const writes = body.events.filter(
    (event): event is AccessEvent => event.kind === "access" && event.write && baseOf(event.address) === local,
  );
  const [copy] = writes;
  if (writes.length !== 1 || copy.address !== local || copy.type?.kind !== "record" || !copy.value) return undefined;
  return replaced(read, local, close(copy.value));
}

function ownerOf(symbol: string, context: Context): Context {
  for (const each of callersOf(context)) if (each.entry.symbol === symbol) return each;
  throw new Unknowable();
}

/** A counter is read and raised in one critical section, so each thread gets another number. */
function drawsTicket(summaries: Summaries, read: MemoryRef, write: MemoryRef): boolean {
  if ((stepOf(write) ?? 0) <= 0 || write.frame !== read.frame) return false;
  const [first, last] = [read.event.index, write.event.index].sort((a, b) => a - b);
  const isOneSection = read.frame.body.events.slice(first, last).every(({ kind }) => kind !== "operation");
  return isOneSection && accessesOf(summaries, write).every(({ held }) => held.length > 0);
}
