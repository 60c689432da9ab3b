/** Specialises a suspected race on an array to a schedule: which elements each thread really touches there. */
import { groupBy } from "../../../../shared/src/collections";
import type { Defect } from "../../checks/defect";
import type { Place } from "../../frontend/cfg";
import { offsetOf } from "../interpreter/blocks";
import type { Event } from "../interpreter/state";
import { withoutConversions } from "../interpreter/walk";
import { Run, type Subject } from "../search/run";
import { Sampler } from "../search/sampling";
import { standsAt } from "./match";
import { Names } from "./names";
import { isAccess } from "./story";

const LONGEST_RUN = 300_000;
const MOST_THREADS = 4;

/** The size of the elements that a place indexes, if it does. */
function strideOf(place: Place | undefined): number | undefined {
  if (place?.kind === "field") return strideOf(place.base);
  if (place?.kind === "element") return place.type.size;
  const pointer = place?.kind === "deref" ? withoutConversions(place.pointer) : undefined;
  return pointer?.kind === "offset" ? pointer.scale : undefined;
}

function rangeText(indices: number[]): string {
  const sorted = [...new Set(indices)].sort((one, other) => one - other);
  if (sorted.length === 1) return `element ${sorted[0]}`;
  const step = sorted[1] - sorted[0];
  const range = `${sorted[0]}..${sorted.at(-1)}`;
  if (!sorted.every((index, position) => index === sorted[0] + position * step)) return `some of ${range}`;
  return step === 1 ? range : `${range} in steps of ${step}`;
}

export class Footprints {
  private readonly events: Event[] = [];
  private readonly names: Names;

  constructor(subject: Subject) {
    const run = new Run(subject, new Sampler(0), () => undefined, LONGEST_RUN, this.events);
    this.names = new Names(run.finish().machine);
  }

  /** Such as "worker 1 writes 0..3, worker 2 writes 4..7", if several threads index an array at the defect's sites. */
  describe({ sites }: Defect): string | undefined {
    const indexing = this.events.filter(
      (event) =>
        isAccess(event) && strideOf(event.site.place) && sites.some(({ point }) => standsAt(event.site, point)),
    );
    const parts = [...groupBy(indexing, (event) => event.thread)].map(([thread, accesses]) => {
      const writes = accesses.filter(({ action }) => action === "write");
      const told = writes.length > 0 ? writes : accesses;
      const indices = told.map(({ address, site }) => Math.floor(offsetOf(address!) / strideOf(site.place)!));
      return `${this.names.thread(thread)} ${writes.length > 0 ? "writes" : "reads"} ${rangeText(indices)}`;
    });
    if (parts.length < 2) return undefined;
    return parts.slice(0, MOST_THREADS).join(", ") + (parts.length > MOST_THREADS ? ", ..." : "");
  }
}
