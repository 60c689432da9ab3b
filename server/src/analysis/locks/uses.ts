/** Every moment at which a thread takes, waits with or lets go of a lock. */
import type { Point } from "../../frontend/program";
import type { LockMode } from "../../model/operations";
import { isLockOperation, type OperationEvent } from "../body/body";
import { append, obtain } from "../collections";
import { Context, type Moment } from "../contexts/context";
import { makeEntry } from "../contexts/entering";
import { Frame } from "../contexts/frame";
import { pointAt } from "../contexts/paths";
import { Thread } from "../contexts/thread";
import type { Children } from "../flow/children";
import type { Flow } from "../flow/flow";
import type { Hold } from "../flow/state";
import type { MemoryObject } from "../pointers/memory";
import type { Scene } from "../races/refuter";
import { contains, substitute, type Term, UNKNOWN } from "../terms";
import type { World } from "../world";
import { type Lock, lockOf } from "./identity";

export interface LockUse extends Moment<OperationEvent> {
  action: "acquire" | "wait" | "release";
  term: Term;
  lock: Lock;
  mode: LockMode;
  /** It waits for the lock for as long as it takes. A wait does so when it takes its lock back. */
  blocks: boolean;
}

/** Stands in for the unknown caller of a function that nothing calls. */
const NOBODY = new Thread("", "library", "", undefined, "");

const usesByContext = new WeakMap<Context, { inherited: Children; uses: LockUse[] }>();
const uncalledContexts = new WeakMap<Flow, Context>();

function usesIn(world: World, context: Context): LockUse[] {
  const { inherited } = context;
  const known = usesByContext.get(context);
  if (known?.inherited === inherited) return known.uses;
  const uses = context.frame.operations.filter(isLockOperation).flatMap((event) => {
    const { operation } = event;
    const term = context.frame.close(event.object);
    const action = operation.kind as LockUse["action"];
    const mode = operation.kind === "acquire" ? operation.mode : "exclusive";
    const blocks = action === "wait" || (operation.kind === "acquire" && operation.patience === "forever");
    return context
      .momentsAt(event)
      .map((moment) => ({ ...moment, action, term, lock: lockOf(world, term), mode, blocks }));
  });
  usesByContext.set(context, { inherited, uses });
  return uses;
}

/** In the order of the walk. */
export function lockUses({ world, walk }: Scene): LockUse[] {
  const frames = world.flows.withLocks().flatMap(({ body }) => walk.framesOf(body.symbol));
  const contexts = frames.flatMap((frame) => (frame.operations.length > 0 ? frame.contexts : []));
  return contexts.sort((a, b) => a.order - b.order).flatMap((context) => usesIn(world, context));
}

/** The uses in functions that no thread reaches, each function taken alone. */
export function uncalledLockUses({ world, walk }: Scene): LockUse[] {
  const uncalled = world.flows.withLocks().filter(({ body }) => walk.framesOf(body.symbol).length === 0);
  return uncalled.flatMap((flow) => {
    const make = (): Context =>
      new Context(NOBODY, new Frame(world, flow, []), makeEntry(flow.body.symbol), world.pointers);
    return usesIn(world, obtain(uncalledContexts, flow, make));
  });
}

/** By the object that the lock may lie in. */
export function usesByObject({ pointers }: World, uses: LockUse[]): Map<MemoryObject, LockUse[]> {
  const found = new Map<MemoryObject, LockUse[]>();
  for (const use of uses) for (const { object } of pointers.targets(use.term).addresses) append(found, object, use);
  return found;
}

export function isUncalled({ context }: LockUse): boolean {
  return context.thread === NOBODY;
}

/** The hold of the very lock that is being used. */
export function holdOfSameLock(world: World, { held, term, lock }: LockUse): Hold | undefined {
  const isSame = (name: Term): boolean =>
    (name === term && !contains(term, UNKNOWN)) ||
    (lock.single !== undefined && lockOf(world, name).single === lock.single);
  const same = held.filter((hold) => hold.style === "lock" && !hold.blurred && hold.names.some(isSame));
  return same.find((hold) => hold.sure) ?? same.at(0);
}

/** For a use inside a lock wrapper, the call that chose the lock. */
export function chosenAt({ context, event }: LockUse): Point | undefined {
  let point: Point | undefined;
  let term = event.object;
  for (let inner = context; term.open && inner.via && isWrapper(inner); inner = inner.via.context) {
    const { call, context: caller } = inner.via;
    point = pointAt(caller.entry.symbol, call.event);
    term = substitute(term, inner.entry.symbol, call.event.arguments);
  }
  return point;
}

function isWrapper({ frame }: Context): boolean {
  return frame.flow.effect.outcomes.some(({ held, released }) => held.length + released.length > 0);
}
