/** Tells on standard error how far a long run has come. A short run says nothing. */
import type { Progress } from "../workspace/api";
import { showStatus, terminal, warn } from "./output";

const FIRST_AFTER_MS = terminal.live ? 500 : 10_000;
const THEN_EVERY_MS = terminal.live ? 100 : 10_000;

function activityOf({ stage, done, total }: Progress): string {
  if (stage === "searching") return `searching schedules, ${Math.round((100 * done) / total)}% of the budget spent`;
  return `${stage === "reading" ? "reading file" : "checking program"} ${Math.min(done + 1, total)} of ${total}`;
}

export class ProgressDisplay {
  private due = performance.now() + FIRST_AFTER_MS;
  private activity = "starting";

  readonly onProgress = (progress: Progress): void => {
    this.activity = activityOf(progress);
    this.checkpoint();
  };

  readonly checkpoint = (): void => {
    if (performance.now() < this.due) return;
    this.due = performance.now() + THEN_EVERY_MS;
    const line = `${this.activity} (${Math.round(performance.now() / 1000)} s)`;
    if (terminal.live) showStatus(line);
    else warn(line);
  };

  finish(): void {
    showStatus("");
  }
}
