/** Tells each context of a thread which children its callers may have started. See `Context.inherited`. */
import { obtain } from "../collections";
import { type Children, mergeChildren, NO_CHILDREN, sequence } from "../flow/children";
import type { Pointers } from "../pointers/pointers";
import { type CallTable, NOWHERE } from "./call-table";
import type { Context } from "./context";

type Combination = (a: Children, b: Children) => Children;

type PhaseList = (Children | undefined)[];

/** By the order of the contexts. */
export interface Inheritance {
  phases: PhaseList;
  /**
   * A call path in a report should be one on which the other threads are running: the shortest of those. Each step is a
   * caller, or `NOWHERE`, and a position among its distinct calls.
   */
  callers: Int32Array;
  positions: Int32Array;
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
    const { length } = table.contexts;
    const inheritance: Inheritance = {
      phases: new Array<undefined>(length).fill(undefined),
      callers: new Int32Array(length).fill(NOWHERE),
      positions: new Int32Array(length),
    };
    for (const contexts of entries) {
      const starts = contexts.map(({ order }) => order);
      this.propagate(table, starts, inheritance.phases);
      this.findBusyWays(table, starts, inheritance);
    }
    return inheritance;
  }

  /** What the callee of a context's distinct call finds. */
  private passedOn(table: CallTable, caller: number, edge: number, inherited: Children): Children {
    if (!table.callsBesideChildren[caller]) return inherited;
    return this.sequence(inherited, table.callAt(caller, edge - table.starts[caller]).phase);
  }

  /** Depth first and from the last call, which has the most children, so that few contexts are visited twice. */
  private propagate(table: CallTable, entries: number[], phases: PhaseList): void {
    const { callees, starts } = table;
    const pending = [...entries];
    for (const entry of pending) phases[entry] = NO_CHILDREN;
    for (let caller = pending.pop(); caller !== undefined; caller = pending.pop()) {
      const inherited = phases[caller]!;
      for (let edge = starts[caller]; edge < starts[caller + 1]; edge++) {
        const callee = callees[edge];
        if (callee === NOWHERE) continue;
        const known = phases[callee];
        const incoming = this.passedOn(table, caller, edge, inherited);
        const merged = known && known !== incoming ? this.merge(known, incoming) : incoming;
        if (merged === known) continue;
        phases[callee] = merged;
        pending.push(callee);
      }
    }
  }

  private findBusyWays(table: CallTable, entries: number[], { phases, callers, positions }: Inheritance): void {
    const { callees, starts } = table;
    const counts = new Map<Children, number>();
    const count = (phase: Children): number => counts.get(phase) ?? obtain(counts, phase, () => running(phase));
    const reached = [...entries];
    for (const caller of reached) {
      for (let edge = starts[caller]; edge < starts[caller + 1]; edge++) {
        const callee = callees[edge];
        if (callee === NOWHERE || callers[callee] !== NOWHERE || entries.includes(callee)) continue;
        const incoming = this.passedOn(table, caller, edge, phases[caller]!);
        const all = phases[callee]!;
        if (incoming !== all && count(incoming) < count(all)) continue;
        callers[callee] = caller;
        positions[callee] = edge - starts[caller];
        reached.push(callee);
      }
    }
  }
}

function running({ started, forked }: Children): number {
  return forked ? -1 : started.filter((child) => child.running && child.handle).length;
}
