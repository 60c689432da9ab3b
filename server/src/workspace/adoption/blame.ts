/** What is left of a race once a comment or a baseline has silenced some of its accesses. */
import { unique } from "../../../../shared/src/collections";
import { isMarked } from "../../../../shared/src/findings";
import type { DefectSite } from "../../checks/defect";
import type { Located } from "../findings";

/** A silenced access is no longer blamed, and stays only to explain the others. Undefined if none is left to blame. */
export function withoutBlame({ finding, origin }: Located, silenced: boolean[]): Located | undefined {
  const indices = [...finding.sites.keys()];
  const blamed = indices.filter((at) => !silenced[at] && isMarked(finding.sites[at], at));
  if (blamed.length === 0) return undefined;
  const order = unique([...blamed, ...indices]);
  // The message speaks of the first site.
  const message = silenced[0] ? `${finding.subject} is ${finding.sites[order[0]].message}` : finding.message;
  const sites = order.map((at) => ({ ...finding.sites[at], blamed: blamed.includes(at) }));
  const reordered = (all: DefectSite[]): DefectSite[] =>
    order.map((at) => ({ ...all[at], rivals: all[at].rivals?.map((rival) => order.indexOf(rival)) }));
  return {
    finding: { ...finding, message, sites },
    origin: origin && { ...origin, defect: { ...origin.defect, sites: reordered(origin.defect.sites) } },
  };
}
