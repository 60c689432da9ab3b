/** Runs the stages in order and keeps each of them as far as an edit allows. */
import { sameItems } from "../../../shared/src/collections";
import { listOf } from "../../../shared/src/words";
import { Walk } from "./contexts/walk";
import type { Edit } from "./summaries/edit";
import { Locations } from "./memory/refs";
import { Groups } from "./races/groups";
import { type Race, Races } from "./races/races";
import type { Refuter, ProgramView } from "./races/refuter";
import type { LinearSolver } from "./refuters/permissions";
import { Refuters } from "./refuters/refuters";
import { Summaries, type AnalysisInput } from "./summaries/summaries";

export class Analysis implements ProgramView {
  readonly summaries: Summaries;
  readonly walk: Walk;
  readonly locations: Locations;
  readonly groups: Groups;
  /** Counts the edits that changed more than positions. */
  revision = 0;
  private needsWalk = true;
  private readonly allRefuters: Refuters;
  private readonly suspects: Races;

  constructor(input: AnalysisInput) {
    this.summaries = new Summaries(input);
    this.walk = new Walk(this.summaries);
    this.locations = new Locations(this.summaries);
    this.groups = new Groups(this.summaries);
    this.allRefuters = new Refuters(this);
    this.suspects = new Races(this, this.refuters);
  }

  get refuters(): Refuter[] {
    return this.allRefuters.all;
  }

  /** With a solver, the last search for races might have refuted more. */
  get wantsSolver(): boolean {
    return this.allRefuters.permissions.wantsSolver;
  }

  /** This much is quick, and cannot be cancelled. False if it could not be done, which leaves the analysis of no use. */
  follow(edit: Edit, roughly: boolean): boolean {
    const { unread } = this.summaries.program;
    const replaced = this.summaries.follow(edit, roughly);
    if (!replaced) return false;
    const readsOthers = !sameItems([...unread], [...edit.program.unread]);
    if (replaced.length > 0 || edit.redeclared.length > 0 || !edit.keepsPointers || readsOthers) this.revision++;
    for (const flow of replaced) this.walk.forget(flow);
    for (const symbol of edit.gone) this.walk.forgetFrames(symbol);
    this.needsWalk ||= replaced.length > 0 || !edit.keepsPointers;
    return true;
  }

  /** Brings contexts and locations up to date, which must come before any question. */
  catchUp(checkpoint: () => void): void {
    const frames = this.needsWalk ? this.walk.run(checkpoint) : [];
    this.needsWalk = false;
    if (this.summaries.entries.isConcurrent) this.locations.update(frames, checkpoint);
    else this.locations.postpone(frames);
  }

  /** Where a budget cut precision, in words. */
  limits(): string[] {
    const { skippedClients = [] } = this.summaries.program;
    const names = listOf(skippedClients.map((file) => file.split(/[\\/]/).at(-1)!));
    const skipped = `only a few of the tests, examples and tools were checked, and not ${names}`;
    return [...this.walk.limits(), ...(skippedClients.length > 0 ? [skipped] : [])];
  }

  races(possible: boolean, solver: LinearSolver | undefined, checkpoint: () => void): Race[] {
    this.allRefuters.permissions.beginCheck(solver);
    if (!this.summaries.entries.isConcurrent) return [];
    return this.suspects.find(possible, checkpoint);
  }
}
