/** Tells each context of a thread which children its callers may have started. See `Context.inherited`. */
import { obtain } from "../collections";
import { type Children, mergeChildren, NO_CHILDREN, sequence } from "../flow/children";
import type { Pointers } from "../pointers/pointers";
import { type CallTable, NOWHERE } from "./call-table";
import type { Call, Context } from "./context";

type Combination = (a: Children, b: Children) => Children;

type PhaseList = (Children | undefined)[];

/** By the order of the contexts. */
export interface Inheritance {
  phases: PhaseList;
  /** A call path in a report should be one on which the other threads are running: the shortest of those. */
  ways: (Call | undefined)[];
}

/** Each walk combines much the same phases as the last. */
function remembered(combine: Combination): Combination {
  const known = new WeakMap<Children, WeakMap<Children, Children>>();
  return (a, b) => {
    const withFirst = obtain(known, a, () => new WeakMap());
    return withFirst.get(b) ?? obtain(withFirst, b, () => combine(a, b));
  };
}

export class Phases {
  private readonly merge = remembered(mergeChildren);
  private readonly sequence: Combination;

  constructor(pointers: Pointers) {
    const combine = remembered((first, then) => sequence(first, then, pointers));
    this.sequence = (first, then) => (then === NO_CHILDREN ? first : combine(first, then));
  }

  /** `entries` are those of the threads that make calls beside children. */
  spread(table: CallTable, entries: Context[][]): Inheritance {
    const phases: PhaseList = new Array<undefined>(table.contexts.length).fill(undefined);
    const ways = new Array<Call | undefined>(table.contexts.length).fill(undefined);
    for (const contexts of entries) {
      const starts = contexts.map(({ order }) => order);
      this.propagate(table, starts, phases);
      this.findBusyWays(table, starts, { phases, ways });
    }
    return { phases, ways };
  }

  /** What the callee of a context's distinct call finds. */
  private passedOn(context: Context, position: number, inherited: Children): Children {
    return context.callsBesideChildren ? this.sequence(inherited, context.distinctCalls[position].phase) : inherited;
  }

  /** Depth first and from the last call, which has the most children, so that few contexts are visited twice. */
  private propagate({ contexts, callees, starts }: CallTable, entries: number[], phases: PhaseList): void {
    const pending = [...entries];
    for (const entry of pending) phases[entry] = NO_CHILDREN;
    for (let caller = pending.pop(); caller !== undefined; caller = pending.pop()) {
      const inherited = phases[caller]!;
      for (let edge = starts[caller]; edge < starts[caller + 1]; edge++) {
        const callee = callees[edge];
        if (callee === NOWHERE) continue;
        const known = phases[callee];
        const incoming = this.passedOn(contexts[caller], edge - starts[caller], inherited);
        const merged = known && known !== incoming ? this.merge(known, incoming) : incoming;
        if (merged === known) continue;
        phases[callee] = merged;
        pending.push(callee);
      }
    }
  }

  private findBusyWays(
    { contexts, callees, starts }: CallTable,
    entries: number[],
    { phases, ways }: Inheritance,
  ): void {
    const counts = new Map<Children, number>();
    const count = (phase: Children): number => counts.get(phase) ?? obtain(counts, phase, () => running(phase));
    const reached = [...entries];
    for (const caller of reached) {
      for (let edge = starts[caller]; edge < starts[caller + 1]; edge++) {
        const callee = callees[edge];
        if (callee === NOWHERE || ways[callee] || entries.includes(callee)) continue;
        const incoming = this.passedOn(contexts[caller], edge - starts[caller], phases[caller]!);
        const all = phases[callee]!;
        if (incoming !== all && count(incoming) < count(all)) continue;
        ways[callee] = contexts[caller].distinctCalls[edge - starts[caller]];
        reached.push(callee);
      }
    }
  }
}

function running({ started, forked }: Children): number {
  return forked ? -1 : started.filter((child) => child.running && child.handle).length;
}
