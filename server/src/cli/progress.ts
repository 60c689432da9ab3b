/** Tells on standard error how far a long run has come. A short run says nothing. */
import type { Progress } from "../workspace/api";
import { throwIfInterrupted } from "./interruption";
import { showStatus, terminal, warn } from "./output";

const FIRST_AFTER_MS = terminal.live ? 500 : 10_000;
const THEN_EVERY_MS = terminal.live ? 100 : 10_000;

/** What follows each stage that the workspace ends. The other stages are the analysis's own. */
const NEXT_ACTIVITY: Record<string, string> = {
  read: "linking",
  link: "analysing",
  report: "searching for hangs",
  search: "reporting",
};

/** Words for what a run is doing now. */
export class Activity {
  text = "starting";
  private program = "";

  advance({ stage, done, total }: Progress): void {
    const count = `${Math.min(done + 1, total)} of ${total}`;
    if (stage === "checking") this.program = ` program ${count}`;
    if (stage === "reading") this.text = `reading file ${count}`;
    else if (stage === "checking") this.text = `analysing${this.program}`;
    else this.text = `searching schedules, ${Math.round((100 * done) / total)}% of the budget spent`;
  }

  endStage(stage: string): void {
    this.text = NEXT_ACTIVITY[stage] ?? `analysing${this.program}, done with ${stage}`;
  }
}

export class ProgressDisplay {
  private due = performance.now() + FIRST_AFTER_MS;
  private readonly activity = new Activity();

  readonly onProgress = (progress: Progress): void => {
    this.activity.advance(progress);
    this.checkpoint();
  };

  readonly onStage = (stage: string): void => {
    this.activity.endStage(stage);
    this.checkpoint();
  };

  readonly checkpoint = (): void => {
    throwIfInterrupted();
    if (performance.now() < this.due) return;
    this.due = performance.now() + THEN_EVERY_MS;
    const line = `${this.activity.text} (${Math.round(performance.now() / 1000)} s)`;
    if (terminal.live) showStatus(line);
    else warn(line);
  };

  finish(): void {
    showStatus("");
  }
}
