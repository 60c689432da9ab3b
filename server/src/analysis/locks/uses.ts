/** Every moment at which a thread takes, waits with or lets go of a lock. */
import type { SymbolId } from "../../frontend/cfg";
import type { Point } from "../../frontend/program";
import type { LockMode } from "../../model/operations";
import type { OperationEvent } from "../body/body";
import { obtain } from "../collections";
import { Context, type Moment } from "../contexts/context";
import { makeEntry } from "../contexts/entering";
import { Frame } from "../contexts/frame";
import { pointAt } from "../contexts/paths";
import { Thread } from "../contexts/thread";
import type { Children } from "../flow/children";
import type { Flow } from "../flow/flow";
import type { Hold } from "../flow/state";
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
const uncalledContexts = new WeakMap<Flow, Context | null>();

function isLockOperation({ operation: { kind } }: OperationEvent): boolean {
  return kind === "acquire" || kind === "wait" || kind === "release";
}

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
  return walk.frames
    .filter((frame) => frame.operations.length > 0)
    .flatMap((frame) => frame.contexts.flatMap((context) => usesIn(world, context)))
    .sort((a, b) => a.context.order - b.context.order);
}

/** The uses in functions that no thread reaches, each function taken alone. */
export function uncalledLockUses({ world, walk }: Scene): LockUse[] {
  const reached = new Set<SymbolId>(walk.frames.map((frame) => frame.body.symbol));
  return [...world.bodies.keys()].flatMap((symbol) => {
    if (reached.has(symbol)) return [];
    const flow = world.flows.of(symbol);
    const context = obtain(uncalledContexts, flow, () => {
      const locks = flow.body.events.some((event) => event.kind === "operation" && isLockOperation(event));
      return locks ? new Context(NOBODY, new Frame(world, flow, []), makeEntry(symbol), world.pointers) : null;
    });
    return context ? usesIn(world, context) : [];
  });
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
