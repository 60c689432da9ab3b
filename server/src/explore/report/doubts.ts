/** Why a fault may be real although no schedule shows it: the interpreter is simpler than C and POSIX allow. */
import type { Code } from "../../../../shared/src/findings";
import type { Defect } from "../../checks/defect";
import type { Search } from "../search/search";
import { matchOf, standsAt } from "./match";

const DEADLOCKS: Code[] = ["lock-order", "self-deadlock", "blocked-forever"];
/** The faults that a run reports. Of any other kind, a search rules out nothing. */
const OBSERVED: Code[] = [...DEADLOCKS, "data-race", "lock-leak", "bad-unlock", "assertion-failure"];
/** A run can show these by their effects, which a real fault need not have with the inputs tried. */
const SYMPTOMATIC: Code[] = ["stale-check", "unlooped-wait", "lock-lifetime", "dangling-argument", "fork-with-lock"];

export class Doubts {
  private unlucky?: Search;

  constructor(
    private readonly search: Search,
    private readonly searchMishaps: () => Search,
  ) {}

  /** For a complete search that did not see the defect. Undefined if that rules it out. */
  about(defect: Defect): string | undefined {
    if (SYMPTOMATIC.includes(defect.code)) {
      return this.mishapBehind(defect) ?? "no schedule shows its effects, which does not rule it out";
    }
    return this.blindnessTo(defect) ?? this.mishapBehind(defect);
  }

  /** Why no number of runs would show the defect. */
  blindnessTo({ code, sites }: Defect): string | undefined {
    const { image } = this.search.subject;
    if (!OBSERVED.includes(code)) return "runs are not checked for this kind of fault";
    if (image.contention.allowsReordering) {
      return "weak memory orders let threads see atomics change in orders that the schedules do not have";
    }
    if (DEADLOCKS.includes(code) && image.nestsReadLocks) {
      return "a reader may have to queue behind a waiting writer, which it does not in the schedules";
    }
    if (code !== "data-race") return undefined;
    if (!sites.some(({ rivals }) => rivals?.length)) return "it does not rest on a pair of racing accesses";
    const accessed = image.sites.filter((site) => site.accessed);
    const isObserved = sites.every(({ point }) => accessed.some((site) => standsAt(site, point)));
    return isObserved ? undefined : "the interpreter does not make one of its accesses";
  }

  private mishapBehind(defect: Defect): string | undefined {
    if (!this.search.riskedMishap) return undefined;
    const unlucky = (this.unlucky ??= this.searchMishaps());
    const sighting = [...unlucky.sightings.values()].find(({ fault }) => matchOf(defect, fault));
    if (sighting) return `it happens only if ${sighting.mishap ?? "a call fails"}`;
    return unlucky.isComplete ? undefined : "not every schedule was tried in which a call fails or a wait ends early";
  }
}
