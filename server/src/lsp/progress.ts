/** Shows long work in the editor, where the editor can show it. */
import type { WorkDoneProgressReporter } from "vscode-languageserver/node";
import type { Progress } from "../workspace/api";

const STAGES: Record<Progress["stage"], string> = {
  reading: "reading files",
  checking: "checking",
  searching: "searching schedules",
};

export function report(reporter: WorkDoneProgressReporter, { stage, done, total }: Progress): void {
  const count = stage === "searching" ? "" : ` (${done} of ${total})`;
  reporter.report(Math.round((100 * done) / total), STAGES[stage] + count);
}
