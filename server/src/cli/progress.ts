/** Tells on standard error how far a long run has come. A short run says nothing. */
import type { Progress } from "../workspace/api";
import { showStatus, terminal, warn } from "./output";

const FIRST_AFTER_MS = terminal.live ? 500 : 10_000;
const THEN_EVERY_MS = terminal.live ? 100 : 10_000;

const ACTIVITIES: Record<Progress["stage"], string> = {
  reading: "reading file",
  checking: "checking program",
  searching: "searching the schedules of program",
};

export class ProgressDisplay {
  private due = performance.now() + FIRST_AFTER_MS;
  private activity = "starting";

  readonly onProgress = ({ stage, done, total }: Progress): void => {
    this.activity = `${ACTIVITIES[stage]} ${Math.min(done + 1, total)} of ${total}`;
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
