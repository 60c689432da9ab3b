/** The sites that the checks of locks have in common. */
import { callsTo, pointAt, takingOf } from "../analysis/contexts/paths";
import type { Hold } from "../analysis/flow/state";
import { chosenAt, type LockUse } from "../analysis/locks/uses";
import type { World } from "../analysis/world";
import type { DefectSite, Role } from "./defect";

export function siteOfUse(world: World, use: LockUse, role: Role, message: string): DefectSite {
  const point = pointAt(use.context.entry.symbol, use.event);
  return { point, role, message, calls: callsTo(world, use.context), shownAt: chosenAt(use), blamed: true };
}

/** Where a lock that is held at a use was taken. */
export function siteOfHold(world: World, use: LockUse, hold: Hold, message: string): DefectSite[] {
  const taking = takingOf(world, use.context, hold);
  if (!taking) return [];
  const { context, point, wrappers } = taking;
  return [{ point, role: "outer", message, calls: [...callsTo(world, context), ...wrappers], shownAt: wrappers.at(0) }];
}

/** Equal for sites that the user sees in one place. */
export function keyOfSite({ point, shownAt, role }: DefectSite): string {
  return [point, shownAt].map((each) => `${each?.owner} ${each?.first}`).join() + role;
}
