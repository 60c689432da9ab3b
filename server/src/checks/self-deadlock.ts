/** A thread blocks on a lock that it already holds. */
import { isHeldThroughGuess } from "../analysis/contexts/paths";
import { spell } from "../analysis/locks/identity";
import { holdOfSameLock, type LockUse } from "../analysis/locks/uses";
import { nameOfThread } from "../analysis/names";
import type { Scene } from "../analysis/races/refuter";
import type { World } from "../analysis/world";
import { masksSignals } from "../model/process";
import type { Defect } from "./defect";
import { siteOfHold, siteOfUse } from "./lock-sites";

export function selfDeadlocks({ world, walk }: Scene, uses: LockUse[]): Defect[] {
  const blocking = uses.filter((use) => use.action === "acquire" && use.blocks && !forgives(world, use));
  return [
    ...blocking.flatMap((use) => relock(world, use, walk.ambientLocks.has(use.lock.family))),
    ...blocking.flatMap((use) => interrupted(world, use, blocking)),
  ];
}

function forgives(world: World, { event: { operation }, term }: LockUse): boolean {
  return (operation.kind === "acquire" && operation.recursive) || world.kinds.kindOf(term) !== "plain";
}

/** A lock that is held nearly everywhere is let go of in ways that are not followed, unless it was just taken. */
function relock(world: World, use: LockUse, ambient: boolean): Defect[] {
  const hold = holdOfSameLock(world, use);
  if (!hold || (hold.mode === "shared" && use.mode === "shared")) return [];
  const subject = spell(world, use.term);
  const message =
    hold.mode === "shared"
      ? `${subject} is taken for writing while this thread holds it for reading, so the thread waits for itself`
      : `${subject} is taken while this thread already holds it, so the thread waits for itself`;
  const sure =
    hold.sure &&
    !hold.rumoured &&
    (world.small || !isHeldThroughGuess(use.context, hold)) &&
    !(ambient && hold.path.length === 0);
  const sites = [
    siteOfUse(world, use, "inner", `takes ${subject} again`),
    ...siteOfHold(world, use, hold, `takes ${subject} first`),
  ];
  return [{ code: "self-deadlock", confidence: sure ? "likely" : "possible", subject, message, sites }];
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
