/** Tells each context of a thread which children its callers may have started. See `Context.inherited`. */
import { type Children, mergeChildren, NO_CHILDREN, sequence } from "../flow/children";
import type { Pointers } from "../pointers/pointers";
import type { Context } from "./context";
import type { Thread } from "./thread";

/** Returns the contexts for which that is not as before. */
export function spreadPhases(thread: Thread, pointers: Pointers): Context[] {
  const phases = new Map<Context, Children>();
  const isParent = thread.contexts.some(({ calls }) => calls!.some(({ phase }) => phase !== NO_CHILDREN));
  const pending = isParent ? [...thread.entries] : [];
  for (const context of pending) phases.set(context, NO_CHILDREN);
  // Depth first and from the last call, which has the most children, so that few contexts are visited twice.
  for (let context = pending.pop(); context; context = pending.pop()) {
    const inherited = phases.get(context)!;
    for (const call of context.calls!) {
      const { callee } = call;
      const known = callee && phases.get(callee);
      if (!callee || (known === inherited && call.phase === NO_CHILDREN)) continue;
      const incoming = sequence(inherited, call.phase, pointers);
      const merged = known ? mergeChildren(known, incoming) : incoming;
      if (merged === known) continue;
      phases.set(callee, merged);
      pending.push(callee);
    }
  }
  preferBusyPaths(thread, phases, pointers);
  return thread.contexts.filter((context) => context.inherit(phases.get(context) ?? NO_CHILDREN));
}

function running({ started, forked }: Children): number {
  return forked ? -1 : started.filter((child) => child.running && child.handle).length;
}

/** A call path in a report should be one on which the other threads are running: the shortest of those. */
function preferBusyPaths(thread: Thread, phases: Map<Context, Children>, pointers: Pointers): void {
  if (phases.size === 0) return;
  const counts = new Map<Children, number>();
  const count = (phase: Children): number => counts.get(phase) ?? counts.set(phase, running(phase)).get(phase)!;
  const reached = new Set(thread.entries);
  for (const context of reached) {
    const inherited = phases.get(context)!;
    for (const call of context.calls!) {
      const { callee } = call;
      if (!callee || reached.has(callee)) continue;
      const [incoming, all] = [sequence(inherited, call.phase, pointers), phases.get(callee)!];
      if (incoming !== all && count(incoming) < count(all)) continue;
      if (callee.via?.call !== call) callee.via = { context, call };
      reached.add(callee);
    }
  }
}
