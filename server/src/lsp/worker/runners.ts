/** Picks the program in which to search for a finding's schedule. For a library, that is one of its tests or examples. */
import type { Finding } from "../../../../shared/src/findings";
import { startUpObstacle } from "../../explore/start-up";
import type { Program } from "../../frontend/program";
import type { CheckedProgram, Snapshot } from "../../workspace/api";
import type { Origin } from "../../workspace/findings";

/** It holds for as long as its snapshot does. */
export class Runners {
  private readonly obstacles = new Map<Program, string | undefined>();

  constructor(
    private readonly snapshot: Snapshot,
    private readonly checkpoint?: () => void,
  ) {}

  /** The programs that have the finding's code and can be run, its own first. A string says why there are none. */
  of(finding: Finding, most: number): Origin[] | string {
    const origin = this.snapshot.originOf(finding);
    if (!origin) return "it rests on a recorded run, and not on the source";
    const others = this.snapshot.programs.filter((other) => other !== origin.checked && hasSitesOf(origin, other));
    const runners: Origin[] = [];
    for (const checked of [origin.checked, ...others]) {
      if (runners.length < most && !this.obstacleIn(checked)) runners.push({ checked, defect: origin.defect });
    }
    return runners.length > 0 ? runners : this.obstacleIn(origin.checked)!;
  }

  private obstacleIn({ program }: CheckedProgram): string | undefined {
    if (!this.obstacles.has(program)) {
      const { snapshot, checkpoint } = this;
      this.obstacles.set(program, startUpObstacle(program, { declared: snapshot.declared, checkpoint }));
    }
    return this.obstacles.get(program);
  }
}

function hasSitesOf({ checked, defect }: Origin, other: CheckedProgram): boolean {
  return defect.sites.every(({ point: { owner } }) => {
    const file = other.program.functions.get(owner)?.placement.file;
    return file !== undefined && file === checked.program.functions.get(owner)?.placement.file;
  });
}
