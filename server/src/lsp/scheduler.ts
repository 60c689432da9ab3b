/**
 * Decides what the analysis thread does next. In order of urgency: check the newest text, settle a rough result,
 * answer the user's questions, describe the file that was edited last, refine, describe the other open files. More
 * urgent work cancels what is running; nothing waits on a timer.
 */
import { LSPErrorCodes, ResponseError, type CancellationToken } from "vscode-languageserver/node";
import type { FileInsights } from "../../../shared/src/insights";
import { WorkerDied, type WorkerLink } from "./worker-link";
import { Cancelled, type CheckInputs, type ProjectResult } from "./worker/calls";

/** Results are passed on only while their inputs are still the newest. */
export interface Owner {
  /** `everything` is set when the thread is new and knows no text. */
  takeInputs(everything: boolean): CheckInputs;
  onBusy(busy: boolean): void;
  onResults(results: ProjectResult[]): Promise<void>;
  onInsights(file: string, insights: FileInsights): void;
  /** `givenUp`: it is not started again before the next change. */
  onDeath(cause: string, givenUp: boolean): Promise<void>;
}

interface Question {
  answer(): Promise<void>;
  refuse(error: Error): void;
}

type Step = () => Promise<void>;

const MOST_DEATHS_ON_ONE_INPUT = 2;

export class Scheduler {
  private running = false;
  private busy = false;
  private needsCheck = false;
  private isRough = false;
  /** What is left to do for the newest result. */
  private chores: Step[] = [];
  private questions: Question[] = [];
  private current?: Question | "chore";
  private workerIsNew = true;
  private deaths = 0;

  constructor(
    private readonly link: WorkerLink,
    private readonly owner: Owner,
  ) {}

  inputsChanged(): void {
    this.needsCheck = true;
    this.deaths = 0;
    this.setBusy(true);
    this.link.cancel();
    this.wake();
  }

  /** Runs `work` once the newest text is checked, and again if an edit interrupts it. */
  ask<Answer>(work: (link: WorkerLink) => Promise<Answer>, token: CancellationToken): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const question: Question = { answer: async () => resolve(await work(this.link)), refuse: reject };
      this.questions.push(question);
      token.onCancellationRequested(() => {
        if (this.current === question) this.link.cancel();
        this.forget(question);
        reject(new ResponseError(LSPErrorCodes.RequestCancelled, "Cancelled."));
      });
      if (this.current === "chore") this.link.cancel();
      this.wake();
    });
  }

  private wake(): void {
    if (this.running) return;
    this.running = true;
    setImmediate(async () => {
      for (let step = this.nextStep(); step; step = this.nextStep()) {
        await step().catch((error: unknown) => this.recover(error));
        this.current = undefined;
      }
      this.running = false;
      this.setBusy(false);
    });
  }

  private nextStep(): Step | undefined {
    if (this.deaths >= MOST_DEATHS_ON_ONE_INPUT) {
      const failure = new ResponseError(LSPErrorCodes.RequestFailed, "The analysis has stopped. See Locksight's log.");
      for (const question of this.questions.splice(0)) question.refuse(failure);
      return undefined;
    }
    if (this.needsCheck) return () => this.check();
    if (this.isRough) return () => this.settle();
    if (this.questions.length > 0) return () => this.answer(this.questions[0]);
    if (this.chores.length > 0) return () => this.doChore(this.chores.shift()!);
    return undefined;
  }

  private async check(): Promise<void> {
    const inputs = this.owner.takeInputs(this.workerIsNew);
    this.needsCheck = this.workerIsNew = this.isRough = false;
    this.chores = [];
    const results = await this.link.call("check", inputs);
    if (this.needsCheck) return;
    const describing =
      (file: string): Step =>
      () =>
        this.describe(file);
    this.chores = inputs.documents.map(({ file }) => describing(file)).toSpliced(1, 0, () => this.refine());
    this.isRough = results.some(({ rough }) => rough);
    await this.owner.onResults(results);
  }

  private async settle(): Promise<void> {
    this.isRough = false;
    const results = await this.link.call("settle");
    if (!this.needsCheck) await this.owner.onResults(results);
  }

  private async doChore(chore: Step): Promise<void> {
    this.current = "chore";
    try {
      await chore();
    } catch (error) {
      if (error instanceof Cancelled) this.chores.unshift(chore);
      throw error;
    }
  }

  private async describe(file: string): Promise<void> {
    const insights = await this.link.call("insights", file);
    if (!this.needsCheck) this.owner.onInsights(file, insights);
  }

  private async answer(question: Question): Promise<void> {
    this.current = question;
    try {
      await question.answer();
    } catch (error) {
      if (error instanceof Cancelled || error instanceof WorkerDied) throw error;
      question.refuse(error as Error);
    }
    this.forget(question);
  }

  private async refine(): Promise<void> {
    const results = await this.link.call("refine");
    if (!this.needsCheck) await this.owner.onResults(results);
  }

  /** Any other error has been logged by the thread, and costs just the step that met it. */
  private async recover(error: unknown): Promise<void> {
    if (!(error instanceof WorkerDied)) return;
    this.deaths++;
    this.needsCheck = this.workerIsNew = true;
    this.setBusy(true);
    await this.owner.onDeath(error.message, this.deaths >= MOST_DEATHS_ON_ONE_INPUT);
  }

  private forget(question: Question): void {
    this.questions = this.questions.filter((other) => other !== question);
  }

  private setBusy(busy: boolean): void {
    if (busy !== this.busy) this.owner.onBusy(busy);
    this.busy = busy;
  }
}
