/** Tells which of a project's findings its last commit does not have, as `check --since HEAD` does. */
import type { Finding } from "../../../../shared/src/findings";
import type { Baseline } from "../../workspace/adoption/baseline";
import type { RefineRequest, Snapshot } from "../../workspace/api";
import { rangeKey } from "../../workspace/findings";
import { filesOfHead } from "../../workspace/inputs/git";
import { announceLookup } from "../../workspace/inputs/lookups";
import type { Workspace } from "../../workspace/workspace";

/** It holds until the disk or the settings change. Typing does not change what was committed. */
export class Novelty {
  /** By whether schedules were searched, which confirms some findings and withdraws others. */
  private readonly committed = new Map<boolean | undefined, Baseline>();

  constructor(
    private readonly workspace: Workspace,
    private readonly root: string,
  ) {}

  /** Those of the snapshot's findings that have a new site. Throws `InputError` if git cannot tell. */
  async newIn(snapshot: Snapshot, request: RefineRequest): Promise<Finding[]> {
    if (!this.committed.has(request.explore)) {
      // So that a commit is noticed, though it changes no source.
      for (const file of filesOfHead(this.root)) announceLookup("content", file);
      this.committed.set(request.explore, await this.workspace.findingsAt("HEAD", request));
    }
    const { findings } = this.workspace.without(this.committed.get(request.explore)!, snapshot);
    const fresh = new Set(findings.map((finding) => keyOf(finding, 0)));
    return snapshot.findings.filter((finding) => finding.sites.some((_, site) => fresh.has(keyOf(finding, site))));
  }
}

function keyOf({ code, subject, sites }: Finding, site: number): string {
  return [code, subject, rangeKey(sites[site]), rangeKey(sites[site].shownAt)].join("\0");
}
