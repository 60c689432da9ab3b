/** Tells each context of a thread which children its callers may have started. See `Context.inherited`. */
import { obtain } from "../collections";
import { type Children, mergeChildren, NO_CHILDREN, sequence } from "../flow/children";
import type { Pointers } from "../pointers/pointers";
import type { Context } from "./context";
import type { Survey } from "./thread";

type Combination = (a: Children, b: Children) => Children;

/** By the order of the contexts. */
type PhaseList = (Children | undefined)[];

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

  /** Returns the contexts for which that is not as before. `all` counts the contexts of all threads. */
  spread({ entries, contexts }: Survey, all: number): Context[] {
    const isParent = contexts.some((context) => context.callsBesideChildren);
    const phases: PhaseList = isParent ? new Array<undefined>(all).fill(undefined) : [];
    if (isParent) {
      this.propagate(entries, phases);
      this.preferBusyPaths(entries, phases);
    }
    return contexts.filter((context) => context.inherit((isParent && phases[context.order]) || NO_CHILDREN));
  }

  /** Depth first and from the last call, which has the most children, so that few contexts are visited twice. */
  private propagate(entries: Context[], phases: PhaseList): void {
    const pending = [...entries];
    for (const { order } of pending) phases[order] = NO_CHILDREN;
    for (let context = pending.pop(); context; context = pending.pop()) {
      const inherited = phases[context.order]!;
      for (const { callee, phase } of context.distinctCalls) {
        if (!callee) continue;
        const known = phases[callee.order];
        const incoming = this.sequence(inherited, phase);
        const merged = known && known !== incoming ? this.merge(known, incoming) : incoming;
        if (merged === known) continue;
        phases[callee.order] = merged;
        pending.push(callee);
      }
    }
  }

  /** A call path in a report should be one on which the other threads are running: the shortest of those. */
  private preferBusyPaths(entries: Context[], phases: PhaseList): void {
    const counts = new Map<Children, number>();
    const count = (phase: Children): number => obtain(counts, phase, () => running(phase));
    const isReached = new Uint8Array(phases.length);
    const reached = [...entries];
    for (const { order } of reached) isReached[order] = 1;
    for (const context of reached) {
      const inherited = phases[context.order]!;
      for (const call of context.distinctCalls) {
        const { callee } = call;
        if (!callee || isReached[callee.order]) continue;
        const incoming = this.sequence(inherited, call.phase);
        const all = phases[callee.order]!;
        if (incoming !== all && count(incoming) < count(all)) continue;
        callee.preferWayIn(call);
        isReached[callee.order] = 1;
        reached.push(callee);
      }
    }
  }
}

function running({ started, forked }: Children): number {
  return forked ? -1 : started.filter((child) => child.running && child.handle).length;
}
