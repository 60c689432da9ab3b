/** Searches for a schedule of one finding, on the user's request. */
import type { Finding } from "../../../../shared/src/findings";
import type { Exploration } from "../../../../shared/src/requests";
import type { CheckRequest, Snapshot } from "../../workspace/api";
import type { Workspace } from "../../workspace/workspace";
import { Runners } from "./runners";

/** How many of the programs that share a finding's code are searched. */
const MOST_RUNNERS = 4;

export function findSchedule(
  workspace: Workspace,
  snapshot: Snapshot,
  finding: Finding,
  request: CheckRequest,
): Exploration {
  if (finding.confidence === "confirmed" && !finding.witness) {
    return { outcome: "unconfirmed", message: "A recorded run confirms this finding, but holds no schedule." };
  }
  const runners = new Runners(snapshot, request.checkpoint).of(finding, MOST_RUNNERS);
  if (typeof runners === "string") return { outcome: "unconfirmed", message: `No schedule was tried: ${runners}.` };
  let reason: string | undefined;
  for (const runner of runners) {
    const outcome = workspace.putToTest(snapshot, runner, request);
    if (outcome?.witness) return { outcome: "confirmed", message: outcome.message, witness: outcome.witness };
    // Another program's schedules do not speak for the one that the finding is about.
    if (!outcome && runner.checked === snapshot.originOf(finding)!.checked) {
      return { outcome: "withdrawn", message: "Every schedule was tried, and none shows this finding." };
    }
    reason ??= outcome?.unconfirmed;
  }
  return { outcome: "unconfirmed", message: `No schedule was found: ${reason ?? "none that was tried shows it"}.` };
}
