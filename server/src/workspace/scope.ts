/** Which findings and notes a run reports, when it has analysed more than it was asked about. */
import { type Code, type Finding, isMarked, shownLocation, type Site } from "../../../shared/src/findings";
import type { Note } from "../frontend/tokens";
import { isInside } from "./inputs/paths";
import type { ReadUnit } from "./unit-reader";

/** Real paths. */
export interface Focus {
  /** The files and folders that were named. */
  paths: string[];
  /** The translation units that those stand for. */
  units: string[];
}

export class Scope {
  private readonly units: Set<string>;
  private readonly namedUnits: Set<string>;
  private readonly namedReads: Set<string>;

  constructor(
    private readonly codes: Code[] | undefined,
    private readonly focus: Focus | undefined,
    units: ReadUnit[],
  ) {
    this.units = new Set(units.map(({ file }) => file));
    this.namedUnits = new Set(focus?.units);
    this.namedReads = new Set(units.flatMap(({ file, reads }) => (this.namedUnits.has(file) ? reads : [])));
  }

  hasCode(code: Code): boolean {
    return this.codes?.includes(code) ?? true;
  }

  /** The named files, and the headers that they read. */
  hasFile(file: string): boolean {
    return !this.focus || this.namedReads.has(file) || this.isNamed(file);
  }

  hasNote({ range }: Note): boolean {
    return !range || this.hasFile(range.file);
  }

  hasFinding({ code, sites }: Finding): boolean {
    if (!this.hasCode(code)) return false;
    return !this.focus || sites.some((site, index) => isMarked(site, index) && this.hasSite(site));
  }

  /** A site in a header belongs to the C file that calls it. */
  private hasSite(site: Site): boolean {
    const { file } = shownLocation(site);
    if (this.isNamed(file)) return true;
    const caller = this.units.has(file) ? undefined : site.calls.findLast((call) => this.units.has(call.file));
    return caller ? this.namedUnits.has(caller.file) : this.namedReads.has(file);
  }

  private isNamed(file: string): boolean {
    return this.namedUnits.has(file) || this.focus!.paths.some((path) => isInside(file, path));
  }
}
