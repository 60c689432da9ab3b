/** A thread blocks on a lock that it already holds. */
import { callsTo, pointAt, type Taking, takingsOf } from "../analysis/contexts/paths";
import { spell } from "../analysis/locks/identity";
import { holdOfSameLock, type LockUse } from "../analysis/locks/uses";
import { nameOfThread } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import { lastReferencesIn } from "../analysis/refuters/references";
import type { World } from "../analysis/world";
import { masksSignals } from "../model/process";
import type { Defect } from "./defect";
import { siteOfTaking, siteOfUse } from "./lock-sites";

export function selfDeadlocks(scene: Scene, uses: LockUse[]): Defect[] {
  const { world } = scene;
  const blocking = uses.filter((use) => use.action === "acquire" && use.blocks && !forgives(world, use));
  return [
    ...blocking.flatMap((use) => relock(scene, use)),
    ...blocking.flatMap((use) => interrupted(world, use, blocking)),
  ];
}

function forgives(world: World, { event: { operation }, term }: LockUse): boolean {
  return (operation.kind === "acquire" && operation.recursive) || world.kinds.kindOf(term) !== "plain";
}

function relock(scene: Scene, use: LockUse): Defect[] {
  const { world } = scene;
  const hold = holdOfSameLock(world, use);
  if (!hold || (hold.mode === "shared" && use.mode === "shared")) return [];
  const subject = spell(world, use.term);
  const message =
    hold.mode === "shared"
      ? `${subject} is taken for writing while this thread holds it for reading, so the thread waits for itself`
      : `${subject} is taken while this thread already holds it, so the thread waits for itself`;
  const inner = siteOfUse(world, use, "inner", `takes ${subject} again`);
  // Each caller that comes with the lock held is a fault of its own.
  return takingsOf(world, use.context, hold).map((taking) => {
    const inside = inner.calls.slice(callsTo(world, use.context).length);
    const calls = [...callsTo(world, taking.context), ...taking.calls, ...inside];
    const sites = [{ ...inner, calls }, siteOfTaking(world, taking, `takes ${subject} first`)];
    const isSure = hold.sure && !hold.rumoured && !taking.isGuessed && !isLastReference(scene, use, taking);
    return { code: "self-deadlock", confidence: isSure ? "likely" : "possible", subject, message, sites };
  });
}

/** The way to the relock is taken only when a count of references reaches zero, and the holder has one of its own. */
function isLastReference(scene: Scene, use: LockUse, { calls }: Taking): boolean {
  const steps = [...calls, pointAt(use.context.entry.symbol, use.event)];
  return steps.slice(1).some(({ owner, first }) =>
    scene.walk
      .framesOf(owner)
      .slice(0, 1)
      .some((frame) => {
        const step = [...frame.body.sites.values()].find((event) => event.first === first);
        return step && lastReferencesIn(scene, frame).some(({ blocks }) => blocks.has(step.block));
      }),
  );
}

/** A signal handler runs on the thread that it interrupts. */
function interrupted(world: World, use: LockUse, uses: LockUse[]): Defect[] {
  const { thread } = use.context;
  if (thread.kind !== "signal" || !use.lock.single) return [];
  const holder = uses.find(
    (other) =>
      other.lock.single === use.lock.single &&
      other.context.thread.kind !== "signal" &&
      (other.context.thread.kind !== "main" || other.phase.started.length > 0) &&
      (other.mode === "exclusive" || use.mode === "exclusive"),
  );
  if (!holder) return [];
  const masked = [...world.bodies.values()].some((body) => [...body.rows.keys()].some(masksSignals));
  const subject = spell(world, use.term);
  const victim = nameOfThread(holder.context.thread);
  const message = `${nameOfThread(thread)} takes ${subject}, which never returns if the signal interrupts ${victim} while it holds that lock`;
  const sites = [
    siteOfUse(world, use, "inner", `the handler takes ${subject}`),
    { ...siteOfUse(world, holder, "outer", `${victim} takes ${subject}`), blamed: false },
  ];
  return [{ code: "self-deadlock", confidence: masked ? "possible" : "likely", subject, message, sites }];
}
