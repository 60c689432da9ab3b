/** Turns moments of a run into the sites of a defect. */
import type { DefectSite, Role } from "../../checks/defect";
import type { Moment } from "../interpreter/state";
import { callersOf } from "../search/faults";

export function siteAt(moment: Moment, role: Role, message: string, blamed = false): DefectSite {
  const { created } = moment.thread;
  const calls = [...(created ? [created.site] : []), ...callersOf(moment).reverse()];
  return { point: moment.site.point, role, message, calls: calls.map((site) => site.point), ...(blamed && { blamed }) };
}
