/** A thread's share of a state's fingerprint. */
import { Hash } from "./hash";
import { livenessOf } from "./liveness";
import type { Machine } from "./machine";
import type { Frame, Thread } from "./state";

/** Returns the number of slots that it read. */
function addFrame(hash: Hash, { code, next, slots }: Frame): number {
  const { site, step, liveSlots } = code.ops[next] ?? code.ops[0];
  const locals = code.isJumpTarget ? [] : (code.liveness ??= livenessOf(code.cfg)).get(step)!;
  const firstSpare = code.isJumpTarget ? 0 : code.cfg.locals.length;
  hash.word(site.id).word(next);
  for (const local of locals) hash.value(slots[local]);
  for (let slot = firstSpare; slot < liveSlots; slot++) hash.value(slots[slot]);
  return locals.length + liveSlots - firstSpare;
}

export function hashOfThread(machine: Machine, thread: Thread): Hash {
  const hash = new Hash().word(thread.id).word(thread.status.charCodeAt(0)).value(thread.result);
  for (const lock of thread.held) hash.number(lock.address).word(lock.taken.site.id);
  if (thread.isDetached) hash.word(1);
  machine.cost++;
  if (thread.status !== "live") return hash;
  hash.word(thread.allocations).word(thread.children);
  for (const [key, value] of thread.specifics) hash.word(key).value(value);
  for (const buffer of thread.cleanUps) hash.number(buffer);
  if (thread.request) {
    hash.word(thread.request.phase.charCodeAt(0)).word(Number(thread.request.timedOut));
    for (const value of thread.request.values) hash.value(value);
  }
  for (let frame: Frame | undefined = thread.frame; frame; frame = frame.caller) {
    machine.cost += 1 + (addFrame(hash, frame) >> 2);
  }
  return hash;
}
