/**
 * Arrays that threads divide among themselves. Each instance of a thread is given the counter of the loop that starts
 * it, and the bytes that it reaches are compared with those of every other.
 */
import type { Counter, Loop, SpawnEvent } from "../body/body";
import { obtain } from "../../../../shared/src/collections";
import { positionsOf, type Step } from "../contexts/paths";
import { nameOfThread } from "../contexts/role-names";
import { isSeveral, type Thread } from "../contexts/thread";
import { turnsOf } from "../flow/handles";
import type { Access } from "../races/accesses";
import type { Evidence } from "../races/evidence";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, hasBase, mentions, type Term, variableIndices } from "../terms";
import { derive, type Derived, Scratch } from "../tracking";
import { type Choices, Evaluator, instancesOf, SAMPLE_THREADS, type Value } from "./evaluation";

/** What one instance of a thread, or the parent in one turn of its loop, reaches. */
interface Share {
  turn: number | undefined;
  values: Value[];
}

interface Series {
  counter?: Counter;
  loop?: Loop;
  turns: number[];
}

type Outcome = { apart: true } | { apart: false; turns: (number | undefined)[]; at: Value } | undefined;

/** Threads beyond these repeat what the first ones show. */
const MAX_INSTANCES = 16;
/** Stands for a number of threads that is not known, where only a test is worked out for each. */
const MANY_INSTANCES = 256;

export class Partitions implements Refuter {
  private readonly series = new Map<Thread, Derived<Series>>();
  private readonly shares = new Scratch<Access, Share[] | null>();
  private readonly following = new Scratch<Access, boolean>();

  constructor(private readonly view: ProgramView) {}

  refute(a: Access, b: Access): string | undefined {
    if (this.areOfOneInstance(a, b)) return `only one ${nameOfThread(a.thread)} thread gets here`;
    if (!this.compare(a, b)?.apart) return undefined;
    return a.thread === b.thread
      ? `each ${nameOfThread(a.thread)} thread reaches only elements of its own`
      : "the threads reach different elements";
  }

  /** Where the arithmetic cannot be followed, an index that comes from a thread's argument was still meant as its share. */
  doubt(a: Access, b: Access, { intent }: Evidence): string | undefined {
    if (intent !== "guard" && [a, b].every(isPartOfWork) && (startsItself(a.thread) || startsItself(b.thread))) {
      return "the threads probably divide the work as they start each other";
    }
    if (!this.isDivisible(a, b)) return undefined;
    const isObscure = a.thread === b.thread && (!this.sharesOf(a) || !this.sharesOf(b));
    return isObscure && this.followsArgument(a) && this.followsArgument(b)
      ? "each thread probably reaches only the elements that its argument names"
      : undefined;
  }

  describe(a: Access, b: Access): string | undefined {
    const outcome = this.compare(a, b);
    if (!outcome || outcome.apart || a.thread !== b.thread || !this.seriesOf(a.thread).counter) return undefined;
    const size = this.elementSize(a.ref.address);
    const [first, second] = outcome.turns;
    return size
      ? `${nameOfThread(a.thread)} ${first} and ${second} both reach element ${Math.floor(outcome.at.number / size)}`
      : undefined;
  }

  private elementSize(address: Term): number | undefined {
    let size: number | undefined;
    for (let term = address; hasBase(term) && term.kind !== "load"; term = term.base)
      if (term.kind === "element") size = term.scale;
    return size;
  }

  /** Both stand under a test such as `if (id == 0)`. */
  private areOfOneInstance(a: Access, b: Access): boolean {
    const { thread } = a;
    if (thread !== b.thread || isSeveral(thread.parent) || !a.ref.frame.exact || !b.ref.frame.exact) return false;
    const { counter, turns } = this.seriesOf(thread);
    if (!counter || turns.length < 2) return false;
    const count = turnsOf(counter)?.length ?? MANY_INSTANCES;
    let instances = 0;
    for (let instance = 0; instance < count && instances < 2; instance++) {
      const choices = new Map([[counter.term, turns[0] + instance * counter.step]]);
      const mayRun = ({ context, block }: Step): boolean =>
        new Evaluator(this.view, instance, choices).mayRun(context, block, new Map());
      if (positionsOf(a).every(mayRun) || positionsOf(b).every(mayRun)) instances++;
    }
    return instances === 1;
  }

  private isDivisible(a: Access, b: Access): boolean {
    if (![a, b].some(({ ref }) => ref.cells.some(({ slide }) => Number.isNaN(slide)))) return false;
    const isPicked = ({ ref }: Access): boolean => mentions(ref.address, ({ kind }) => kind === "given");
    return (a.ref.frame.exact && b.ref.frame.exact) || isPicked(a) || isPicked(b);
  }

  private followsArgument(access: Access): boolean {
    return obtain(this.following, access, () => this.hasIndexFromArgument(access));
  }

  private hasIndexFromArgument({ ref, context, event }: Access): boolean {
    const isLookedUp = (part: Term): boolean => part.kind === "load" && variableIndices(part.base).length > 0;
    return variableIndices(ref.address).some((index) => {
      if (mentions(index, isLookedUp)) return false;
      const evaluator = new Evaluator(this.view, 0, new Map());
      // One turn of each loop shows what the index is made of.
      evaluator.all(index, context, event.block, new Map(), 1);
      return evaluator.readsArgument;
    });
  }

  private compare(a: Access, b: Access): Outcome {
    if (!this.isDivisible(a, b)) return undefined;
    if (a.thread === b.thread.parent) return this.compareWithChild(a, b);
    if (b.thread === a.thread.parent) return this.compareWithChild(b, a);
    const [mine, theirs] = [this.sharesOf(a), this.sharesOf(b)];
    const oneThread = a.thread === b.thread;
    if (!mine || !theirs || (oneThread && (!a.thread.repeated || isSeveral(a.thread.parent)))) return undefined;
    return overlap(a, mine, b, theirs, (one, other) => !oneThread || one !== other);
  }

  /** In the loop that starts them the parent meets only the earlier instances, and in the one that joins the later. */
  private compareWithChild(parent: Access, child: Access): Outcome {
    const theirs = this.sharesOf(child);
    if (!theirs) return undefined;
    const series = this.seriesOf(child.thread);
    const order = (turn: number | undefined): number => series.turns.indexOf(turn!);
    for (const { context, index, block } of positionsOf(parent)) {
      const { body } = context.frame;
      for (let loop = body.blocks[block].loop; loop?.counter && series.counter; loop = loop.parent) {
        const { blocks, counter } = loop;
        const join = body.events.find(
          (event) => event.kind === "operation" && event.sweep === loop && event.operation.kind === "join",
        );
        const spawn =
          loop === series.loop
            ? positionsOf(child.thread.creations[0]).find((each) => each.context === context)
            : undefined;
        if (!spawn && !(join && blocks.has(join.block))) continue;
        const mine = this.evaluate(parent, series.turns, (turn) => new Map([[counter.term, turn]]), true);
        const meets = (turn: number | undefined, instance: number | undefined): boolean =>
          spawn
            ? order(instance) < order(turn) + Number(index > spawn.index)
            : order(instance) > order(turn) - Number(index < join!.index);
        return mine ? overlap(parent, mine, child, theirs, meets) : undefined;
      }
    }
    const mine = this.sharesOf(parent);
    return mine ? overlap(parent, mine, child, theirs, () => true) : undefined;
  }

  private sharesOf(access: Access): Share[] | null {
    const { counter, turns } = this.seriesOf(access.thread);
    return obtain(this.shares, access, () =>
      this.evaluate(access, turns, (turn) => new Map(counter ? [[counter.term, turn]] : []), false),
    );
  }

  /** With `own`, the choices are the access's thread's own and not its parent's. */
  private evaluate(
    { ref, context, event }: Access,
    turns: number[],
    choicesFor: (turn: number) => Choices,
    own: boolean,
  ): Share[] | null {
    const shares: Share[] = [];
    for (const [instance, turn] of turns.entries()) {
      const [choices, none] = [choicesFor(turn), new Map<Term, number>()];
      const evaluator = new Evaluator(this.view, instance, own ? none : choices);
      const values = evaluator.all(ref.address, context, event.block, own ? choices : none);
      // A sample can show how threads divide an array, but cannot stand for an index that may be anything.
      if (!values || (evaluator.sampled && !evaluator.individual && !own)) return null;
      shares.push({ turn, values });
    }
    return shares;
  }

  private seriesOf(thread: Thread): Series {
    return derive(this.series, thread, () => {
      if (!thread.repeated || thread.creations.length === 0) return { turns: [0] };
      for (const { context, block } of positionsOf(thread.creations[0])) {
        const { loop } = context.frame.body.blocks[block];
        if (loop?.counter)
          return {
            loop,
            counter: loop.counter,
            turns: instancesOf(this.view, loop.counter, context).slice(0, MAX_INSTANCES),
          };
        if (loop) break;
      }
      return { turns: Array.from({ length: SAMPLE_THREADS }, (_, index) => index) };
    });
  }
}

/** An element of an array, or a local that describes one thread's job. */
function isPartOfWork({ ref: { address, cells } }: Access): boolean {
  const isJob =
    baseOf(address).kind !== "load" && cells.length > 0 && cells.every(({ object }) => object.kind === "local");
  return isJob || variableIndices(address).length > 0;
}

/** It divides its work among copies of itself. */
function startsItself({ activeFrames, routine }: Thread): boolean {
  const startsIt = ({ routine: started }: SpawnEvent): boolean =>
    started.kind === "function" && started.owner === routine;
  return activeFrames.some(({ spawns }) => spawns.some(startsIt));
}

function overlap(
  a: Access,
  mine: Share[],
  b: Access,
  theirs: Share[],
  meet: (one: number | undefined, other: number | undefined) => boolean,
): Outcome {
  if ([...mine, ...theirs].some(({ values }) => values.some(({ base }) => !base))) return undefined;
  const byPlace = (x: Value, y: Value): number => x.number - y.number;
  for (const share of [...mine, ...theirs]) share.values.sort(byPlace);
  for (const one of mine) {
    for (const other of theirs.filter(({ turn }) => meet(one.turn, turn))) {
      let next = 0;
      for (const value of one.values) {
        while (next < other.values.length && other.values[next].number + b.event.size <= value.number) next++;
        const rival = other.values.at(next);
        if (rival && rival.number < value.number + a.event.size && rival.base === value.base)
          return { apart: false, turns: [one.turn, other.turn], at: value };
      }
    }
  }
  return { apart: true };
}
