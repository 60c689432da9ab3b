/** Decides what a finished search says about a static finding. */
import { counted } from "../../../../shared/src/words";
import type { Defect } from "../../checks/defect";
import { locate } from "../../frontend/program";
import type { Search, Sighting } from "../search/search";
import { Doubts } from "./doubts";
import { Footprints } from "./footprints";
import { matchOf, standsAt } from "./match";

/** Why a search was not complete. */
export function shortfallOf(search: Search, program = search.subject.image.program): string {
  const { obstacle, input, exhausted, runs } = search;
  if (obstacle) {
    const { thread, site } = obstacle.at;
    const { line } = locate(program, site.point);
    return `${thread.routine} cannot be run past line ${line}, in ${site.cfg.name}: ${obstacle.reason}`;
  }
  if (!exhausted) return `the budget ran out after ${counted(runs, "schedule")}`;
  return input ? `the program depends on ${input}, so not every case was tried` : "there are too many faults to keep";
}

export class Outcomes {
  private footprints?: Footprints;

  private readonly doubts: Doubts;

  /** `searchMishaps` repeats the search, and lets each run have a mishap. */
  constructor(
    private readonly search: Search,
    searchMishaps: () => Search,
  ) {
    this.doubts = new Doubts(search, searchMishaps);
  }

  /** A race at one of a finding's sites is a race on its location, unless another finding names both accesses. */
  proofOf(defect: Defect, sightings: Sighting[], all: Defect[]): Sighting | undefined {
    const isNear = ({ fault }: Sighting): boolean =>
      fault.kind === "race" && !!matchOf(defect, fault) && !all.some((other) => matchOf(other, fault) === "fully");
    return sightings.find(({ fault }) => matchOf(defect, fault) === "fully") ?? sightings.find(isNear);
  }

  /** Undefined if the finding is withdrawn. */
  withoutProof(defect: Defect): Defect | undefined {
    const { search } = this;
    const isTouched = [...search.sightings.values()].some(({ fault }) => matchOf(defect, fault));
    const unconfirmed = (reason: string): Defect => ({ ...defect, unconfirmed: reason });
    if (search.isComplete) {
      // Code that never ran may run in another program.
      if (!this.wasReached(defect)) return unconfirmed("no schedule of this program reaches all of its sites");
      const doubt = isTouched ? "schedules show a fault at only some of its sites" : this.doubts.about(defect);
      return doubt ? unconfirmed(doubt) : undefined;
    }
    const evidence =
      !isTouched && defect.code === "data-race" && this.wasReached(defect) && this.evidenceAgainst(defect);
    if (!evidence || this.doubts.blindnessTo(defect)) return unconfirmed(shortfallOf(search));
    const scope = `for up to ${search.mostThreads} threads, under the ${search.runs} schedules explored`;
    return { ...unconfirmed(`${scope}, ${evidence}; ${shortfallOf(search)}`), confidence: "possible" };
  }

  private wasReached({ sites }: Defect): boolean {
    const reached = this.search.subject.image.sites.filter((site) => site.reached);
    return sites.every(({ point }) => reached.some((site) => standsAt(site, point)));
  }

  /** What the explored schedules show of a race that they can neither confirm nor rule out. */
  private evidenceAgainst(defect: Defect): string | undefined {
    const { subject, exhausted, obstacle } = this.search;
    if (obstacle) return undefined;
    const ranges = (this.footprints ??= new Footprints(subject)).describe(defect);
    if (ranges) return `no two threads use an element at the same time (${ranges})`;
    if (!exhausted || !subject.image.isCovered()) return undefined;
    return "which take every branch and are all there are for the inputs tried, the accesses never meet";
  }
}
