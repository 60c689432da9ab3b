/** Every moment at which a thread takes, waits with or lets go of a lock. */
import type { LockMode } from "../../model/operations";
import { isLockOperation, type OperationEvent } from "../body/body";
import { append, obtain, uniqueBy } from "../../../../shared/src/collections";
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

const usesByContext = new WeakMap<Context, { inherited: Children; uses: LockUse[] }>();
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

export function lockUses({ summaries, walk }: ProgramView): LockUse[] {
  const frames = summaries.flows.withLocks().flatMap(({ body }) => walk.framesOf(body.symbol));
  const contexts = frames.flatMap((frame) =>
    frame.operations.length > 0 ? frame.activations.flatMap(contextsOf) : [],
  );
  const uses = contexts.sort((a, b) => a.order - b.order).flatMap((context) => usesIn(summaries, context));
  return uniqueBy(uses, ({ identity }) => identity);
}

/** The uses in functions that no thread reaches, each function taken alone. */
export function uncalledLockUses({ summaries, walk }: ProgramView): LockUse[] {
  const uncalled = summaries.flows.withLocks().filter(({ body }) => walk.framesOf(body.symbol).length === 0);
  return uncalled.flatMap((flow) => {
    const entry = makeEntry(flow.body.symbol, { isUnwrapped: summaries.wrappers.has(flow.body.symbol) });
    const make = (): Context =>
      new Context(NOBODY, new Activation(new Frame(summaries, flow, entry), entry, summaries.pointers));
    return usesIn(summaries, obtain(uncalledContexts, flow, make));
  });
}

/** By the object that the lock may lie in. */
export function usesByObject({ pointers }: Summaries, uses: LockUse[]): Map<MemoryObject, LockUse[]> {
  const found = new Map<MemoryObject, LockUse[]>();
  for (const use of uses) for (const { object } of pointers.targets(use.term).addresses) append(found, object, use);
  return found;
}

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
