/** Taking and releasing locks, and the faults that show in doing so. */
import { initialLockKind, syncKindOf } from "../../model/lock-types";
import type { LockKind } from "../../model/operations";
import { offsetOf } from "./blocks";
import type { Machine } from "./machine";
import type { Held, Request, Stall, Thread } from "./state";
import { known } from "./values";
import { withoutConversions } from "./walk";

export const LOCK_KINDS: LockKind[] = ["plain", "recursive", "error-checking"];

export interface Wanted {
  address: number;
  shared: boolean;
}

/** The lock that a request needs now, if any. */
export function wantedBy({ operation, address, values, phase }: Request): Wanted | undefined {
  if (operation.kind === "acquire") return { address, shared: operation.mode === "shared" };
  if (operation.kind !== "wait" || phase !== "woken") return undefined;
  return { address: known(values[operation.lock]), shared: false };
}

export function heldBy(thread: Thread, address: number): Held | undefined {
  return thread.held.findLast((lock) => lock.address === address);
}

/** From the call that initialised the lock, or else from the bytes of its static initialiser. */
export function kindOf(machine: Machine, request: Request, address: number): LockKind {
  const { operation } = request;
  if (operation.kind === "acquire" && operation.recursive) return "recursive";
  const initialized = machine.objects.get(address);
  if (initialized !== undefined) return LOCK_KINDS[initialized] ?? "plain";
  const argument = "lock" in operation ? request.moment.site.call?.arguments[operation.lock] : undefined;
  const types = argument ? [argument.type, withoutConversions(argument).type] : [];
  const mutex = types.find((type) => type.kind === "pointer" && syncKindOf(type.target) === "mutex");
  const bytes = machine.memory.blockOf(address)?.bytes;
  if (mutex?.kind !== "pointer" || !bytes) return "plain";
  for (let offset = 0; offset < mutex.target.size; offset += 4) {
    const kind = initialLockKind(offset, bytes[offsetOf(address) + offset]);
    if (kind) return kind;
  }
  return "plain";
}

/** The threads that keep a request from its lock. The asking thread is among them if it would block on itself. */
export function blockersOf(machine: Machine, request: Request, { address, shared }: Wanted): Thread[] {
  const holders = machine.holders.get(address);
  if (!holders || (shared && heldBy(holders[0], address)!.shared)) return [];
  const reenters = holders[0] === request.moment.thread && kindOf(machine, request, address) !== "plain";
  return reenters ? [] : holders;
}

/** Readers release to a token of their own, which only writers acquire. */
const readersToken = (machine: Machine, address: number): number => machine.image.token(address + 0.5);

export function take(machine: Machine, { address, shared }: Wanted): void {
  const { thread, oracle, holders } = machine;
  machine.image.nestsReadLocks ||= shared && thread.held.length > 0;
  holders.set(address, [...(holders.get(address) ?? []), thread]);
  thread.held = [...thread.held, { address, block: machine.memory.blockOf(address), shared, taken: machine.moment }];
  oracle.order(machine.image.token(address), thread.token);
  if (shared) machine.readLocks.add(address);
  else if (machine.readLocks.has(address)) oracle.order(readersToken(machine, address), thread.token);
  machine.memory.use(address);
}

/** Returns false if the mutex refuses. A plain one lets any thread release it, as glibc's does. */
export function release(machine: Machine, request: Request, address: number): boolean {
  const { thread, holders } = machine;
  let owner: Thread | undefined = thread;
  machine.memory.use(address);
  if (!heldBy(thread, address)) {
    const refused = kindOf(machine, request, address) !== "plain";
    machine.environment.report({ kind: "bad-unlock", at: machine.moment, lock: machine.memory.spot(address), refused });
    if (refused) return false;
    // What follows is undefined, so any later fault may be a mere consequence.
    machine.guessed = machine.open = true;
    owner = holders.get(address)?.[0];
    if (!owner) return true;
  }
  const lock = heldBy(owner, address)!;
  owner.held = owner.held.filter((other) => other !== lock);
  const all = holders.get(address)!;
  if (all.length === 1) holders.delete(address);
  else holders.set(address, all.toSpliced(all.indexOf(owner), 1));
  machine.oracle.order(thread.token, lock.shared ? readersToken(machine, address) : machine.image.token(address));
  return true;
}

/** How a thread waits for a lock with no time limit, if it does. */
export function lockStallOf(machine: Machine, thread: Thread): Stall | undefined {
  const { request } = thread;
  const wanted = thread.status === "live" && request && wantedBy(request);
  if (!wanted || (request.operation.kind === "acquire" && request.operation.patience !== "forever")) return undefined;
  const waitsFor = blockersOf(machine, request, wanted);
  if (waitsFor.length === 0) return undefined;
  return { ...request.moment, request, lock: machine.memory.spot(wanted.address), waitsFor };
}

/** Reports the deadlock, if any, that the thread's request for a lock completes. */
export function checkForCycle(machine: Machine, start: Thread): void {
  const visited = new Set<Thread>();
  const pathFrom = (thread: Thread): Stall[] | undefined => {
    const stall = visited.has(thread) ? undefined : lockStallOf(machine, thread);
    if (!stall) return undefined;
    visited.add(thread);
    if (stall.waitsFor.includes(start)) return [stall];
    const rest = stall.waitsFor.map(pathFrom).find((path) => path);
    return rest && [stall, ...rest];
  };
  const cycle = pathFrom(start);
  if (!cycle) return;
  const edges = cycle.map((inner, index) => ({
    inner,
    outer: heldBy(inner.thread, cycle.at(index - 1)!.lock!.address)!,
  }));
  if (edges.length > 1) machine.environment.report({ kind: "cycle", edges });
  else machine.environment.report({ kind: "relock", at: cycle[0], first: edges[0].outer, refused: false });
}
