/** Every moment at which a thread takes, waits with or lets go of a lock. */
import type { LockMode } from "../../model/operations";
import { isLockOperation, type OperationEvent } from "../body/body";
import { append, obtain, sameItems, uniqueBy } from "../../../../shared/src/collections";
import { Activation, comparePresences } from "../contexts/activation";
import { Context, type Moment } from "../contexts/context";
import { makeEntry } from "../contexts/entry";
import { Frame } from "../contexts/frame";
import { Thread } from "../contexts/thread";
import type { Children } from "../flow/children";
import type { Flow } from "../flow/flow";
import type { Hold } from "../flow/state";
import type { MemoryObject } from "../pointers/memory";
import type { ProgramView } from "../races/refuter";
import { contains, type Term, UNKNOWN } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { type Lock, lockOf } from "../names/locks";
import { isRoleLock } from "../names/role-locks";
import { derivedPer } from "./derived";
import { Annex } from "../annex";

export interface LockUse extends Moment<OperationEvent> {
  action: "acquire" | "wait" | "release";
  term: Term;
  lock: Lock;
  mode: LockMode;
  /** It waits for the lock for as long as it takes. A wait does so when it takes its lock back. */
  blocks: boolean;
  /** Equal for uses that differ only in how their function was called. */
  identity: string;
}

/** Stands in for the unknown caller of a function that nothing calls. */
const NOBODY = new Thread("", "library", "", undefined, "");

const usesByContext = new Annex<Context, { inherited: Children; uses: LockUse[] }>();
const uncalledContexts = new WeakMap<Flow, Context>();

function usesIn(summaries: Summaries, context: Context): LockUse[] {
  const { inherited } = context;
  const known = usesByContext.get(context);
  if (known?.inherited === inherited) return known.uses;
  const uses = context.frame.operations.filter(isLockOperation).flatMap((event) => {
    const { operation } = event;
    const term = context.frame.close(event.object);
    const action = operation.kind as LockUse["action"];
    const mode = operation.kind === "acquire" ? operation.mode : "exclusive";
    const blocks = action === "wait" || (operation.kind === "acquire" && operation.patience === "forever");
    return context.momentsAt(event).map(({ held, phase, key }) => {
      const identity = `${context.thread.key} ${event.site.id} ${operation.kind} ${blocks} ${term.id} ${key} ${context.entry.exact && context.order}`;
      return { context, event, held, phase, key, action, term, lock: lockOf(summaries, term), mode, blocks, identity };
    });
  });
  usesByContext.set(context, { inherited, uses });
  return uses;
}

/** An activation's uses are listed for this many threads, the surest first. */
const MAX_THREADS = 3;

function contextsOf(activation: Activation): Context[] {
  const ranked = activation.presences.toSorted(comparePresences).slice(0, MAX_THREADS);
  return ranked.map(({ thread }) => activation.contextIn(thread));
}

const usesByFlow = derivedPer(({ summaries, walk }, flow: Flow) => {
  const { symbol } = flow.body;
  const frames = walk.framesOf(symbol);
  if (frames.length === 0) return usesIn(summaries, uncalledContextOf(summaries, flow));
  const contexts = frames.flatMap((frame) =>
    frame.operations.length > 0 ? frame.activations.flatMap(contextsOf) : [],
  );
  const uses = contexts.sort((a, b) => a.order - b.order).flatMap((context) => usesIn(summaries, context));
  return uniqueBy(uses, ({ identity }) => identity).filter(({ term }) => !isRoleLock(term));
}, sameItems);

/** The function as it runs for a caller of which nothing is known. */
export function uncalledContextOf(summaries: Summaries, flow: Flow): Context {
  return obtain(uncalledContexts, flow, () => {
    const entry = makeEntry(flow.body.symbol, { isUnwrapped: summaries.wrappers.has(flow.body.symbol) });
    return new Context(NOBODY, new Activation(new Frame(summaries, flow, entry), entry, summaries.pointers));
  });
}

/** One list for each function, which stays the same until an edit bears on it. One that no thread reaches is taken alone. */
export function usesByFunction(view: ProgramView, flows: Flow[]): LockUse[][] {
  return flows.map((flow) => usesByFlow(view, flow));
}

/** Those that some thread makes, the earliest threads first. */
export function calledAmong(uses: LockUse[]): LockUse[] {
  return uses.filter((use) => !isUncalled(use)).sort((a, b) => a.context.order - b.context.order);
}

export function lockUses(view: ProgramView): LockUse[] {
  return calledAmong(usesByFunction(view, view.summaries.flows.withLocks()).flat());
}

/** The uses in functions that no thread reaches. */
export function uncalledLockUses(view: ProgramView): LockUse[] {
  return usesByFunction(view, view.summaries.flows.withLocks()).flat().filter(isUncalled);
}

/** By the object that the lock may lie in. */
export const usesByObject = derivedPer(({ summaries: { pointers } }, uses: LockUse[]) => {
  const found = new Map<MemoryObject, LockUse[]>();
  for (const use of uses) for (const { object } of pointers.targets(use.term).addresses) append(found, object, use);
  return found;
});

export function isUncalled({ context }: LockUse): boolean {
  return context.thread === NOBODY;
}

/** The hold of the very lock that is being used. */
export function holdOfSameLock(summaries: Summaries, { held, term, lock }: LockUse): Hold | undefined {
  const isSame = (name: Term): boolean =>
    (name === term && !contains(term, UNKNOWN)) ||
    (lock.single !== undefined && lockOf(summaries, name).single === lock.single);
  const same = held.filter((hold) => hold.style === "lock" && !hold.unnamed && hold.names.some(isSame));
  return same.find((hold) => hold.sure) ?? same.at(0);
}
