/** The costly half of the race check. Each refuter knows one way in which programs keep accesses apart without locks. */
import type { Walk } from "../contexts/walk";
import type { Locations } from "../memory/refs";
import type { Summaries } from "../summaries/summaries";
import type { Access } from "./accesses";
import type { Evidence } from "./evidence";
import type { Groups } from "./groups";

/** A program as one check sees it. */
export interface ProgramView {
  summaries: Summaries;
  walk: Walk;
  locations: Locations;
  groups: Groups;
}

export interface Refuter {
  /** Why the two accesses cannot race, in a line for hover; undefined if it sees no reason. */
  refute?(a: Access, b: Access): string | undefined;
  /** Why they may well be ordered, though that cannot be shown. The race is then only `possible`. */
  doubt?(a: Access, b: Access, evidence: Evidence): string | undefined;
  /** What it can add to the report of a race that stands, such as the element that both reach. */
  describe?(a: Access, b: Access): string | undefined;
}
