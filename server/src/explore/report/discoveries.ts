/** Collects the faults that the static checks missed, as one defect for each location, cycle or operation. */
import type { Defect } from "../../checks/defect";
import { pointKey } from "../interpreter/image";
import type { Sighting } from "../search/search";
import { defectOf } from "./defects";
import { matchOf } from "./match";
import type { Teller } from "./story";

/** An error-checking mutex refuses by design, and a function may mean to return holding a lock. */
function isDefectByItself({ fault, guessed }: Sighting): boolean {
  if (guessed || fault.kind === "symptom") return false;
  if (fault.kind === "leak") return fault.final;
  return !("refused" in fault && fault.refused);
}

/** Adds the accesses of another racing pair on the same location. */
function absorb(race: Defect, pair: Defect): void {
  const indices = pair.sites.map((site) => {
    const known = race.sites.findIndex(({ point }) => pointKey(point) === pointKey(site.point));
    return known >= 0 ? known : race.sites.push({ ...site, rivals: [] }) - 1;
  });
  indices.forEach((index, position) => {
    const site = race.sites[index];
    site.rivals = [...new Set([...(site.rivals ?? []), indices.at(-1 - position)!])];
  });
}

const withoutIndices = (subject: string): string => subject.replace(/\[\d+\]/g, "[]");

export class Discoveries {
  readonly defects: Defect[] = [];

  constructor(
    private readonly known: Defect[],
    private readonly teller: Teller,
  ) {}

  consider(sighting: Sighting): void {
    const { fault } = sighting;
    const accountsFor = (defect: Defect): boolean => defect.confidence === "confirmed" && !!matchOf(defect, fault);
    if (!isDefectByItself(sighting) || this.known.some(accountsFor)) return;
    const related = this.defects.find((defect) => matchOf(defect, fault));
    if (related && (fault.kind !== "race" || matchOf(related, fault) === "fully")) return;
    const story = this.teller.storyOf(sighting);
    if (!story) return;
    const defect = defectOf(story);
    const isTwin = (other: Defect): boolean =>
      other.code === defect.code && withoutIndices(other.subject) === withoutIndices(defect.subject);
    const race = fault.kind === "race" ? (related ?? this.defects.find(isTwin)) : undefined;
    if (race) absorb(race, defect);
    else this.defects.push(defect);
  }
}
