/**
 * Decides what the analysis thread does next. In order of urgency: check the newest text, settle a rough result, look
 * for changes on the disk, answer the user's questions, refine, describe the open files, answer what can wait. More
 * urgent work cancels what is running. Only the idle server's look at the disk waits on a timer.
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
  onChangedOnDisk(paths: string[]): void;
  /** `givenUp`: it is not started again before the next change. */
  onDeath(cause: string, givenUp: boolean): Promise<void>;
}

interface Question {
  /** It comes after all else, and the server counts as idle meanwhile. */
  canWait: boolean;
  answer(): Promise<void>;
  refuse(error: Error): void;
}

type Step = () => Promise<void>;

/** Refines the result, or else describes this file. */
interface Chore {
  file?: string;
}

const MOST_DEATHS_ON_ONE_INPUT = 2;
const SHORTEST_REST_MS = 500;
/** Keeps an idle server to a fiftieth of a core, however many files it follows. */
const REST_PER_SURVEY_TIME = 50;

export class Scheduler {
  private running = false;
  private busy = false;
  private needsCheck = false;
  private isRough = false;
  private needsSurvey = false;
  private restMs = SHORTEST_REST_MS;
  private restTimer?: NodeJS.Timeout;
  /** How many answers from the editor are awaited that may change the inputs. */
  private awaited = 0;
  private isStopped = false;
  /** What is left to do for the newest result. */
  private chores: Chore[] = [];
  /** The files whose hovers and lenses the editor has, if only from an earlier text. */
  private described = new Set<string>();
  private awaitingDescription: { file: string; resolve(): void }[] = [];
  private questions: Question[] = [];
  private current?: Question | "chore";
  private workerIsNew = true;
  private deaths = 0;

  constructor(
    private readonly link: WorkerLink,
    private readonly owner: Owner,
  ) {}

  /** The newest text has been checked, so a question does not wait long. */
  get isSettled(): boolean {
    return !this.busy && this.isCurrent();
  }

  inputsChanged(): void {
    if (this.isStopped) return;
    this.needsCheck = true;
    this.deaths = 0;
    this.setBusy(true);
    this.releaseReaders();
    this.link.cancel();
    this.wake();
  }

  /** The inputs change when `news` comes, so no result is final before that. */
  async inputsChangeAfter(news: Promise<void>): Promise<void> {
    this.awaited++;
    this.setBusy(true);
    try {
      await news;
    } finally {
      this.awaited--;
      this.inputsChanged();
    }
  }

  /** Questions that are asked from now on are answered for the disk as it is now. */
  lookAtDisk(): void {
    this.needsSurvey = true;
    this.wake();
  }

  /**
   * The server is idle as soon as its diagnostics are final. Who asks after that expects current hovers and lenses,
   * and waits for them. While it is busy, the earlier ones serve.
   */
  async whenDescribed(file: string): Promise<void> {
    if (this.busy || !this.isDue(file)) return;
    await new Promise<void>((resolve) => this.awaitingDescription.push({ file, resolve }));
  }

  /** For good. The owner hears nothing more. */
  stop(): void {
    this.isStopped = true;
    this.link.cancel();
    this.refuseAll("The server has been shut down.");
  }

  /** Runs `work` once the newest text is checked, and again if an edit interrupts it. */
  ask<Answer>(work: (link: WorkerLink) => Promise<Answer>, token: CancellationToken, canWait = false): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const question: Question = { canWait, answer: async () => resolve(await work(this.link)), refuse: reject };
      this.questions.push(question);
      token.onCancellationRequested(() => {
        if (this.current === question) this.link.cancel();
        this.forget(question);
        reject(new ResponseError(LSPErrorCodes.RequestCancelled, "Cancelled."));
      });
      if (!canWait && (this.current === "chore" || this.current?.canWait)) this.link.cancel();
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
        this.releaseReaders();
      }
      this.running = false;
      this.setBusy(this.awaited > 0);
      clearTimeout(this.restTimer);
      if (!this.isStopped) this.restTimer = setTimeout(() => this.lookAtDisk(), this.restMs).unref();
    });
  }

  private nextStep(): Step | undefined {
    if (this.isStopped) return undefined;
    if (this.deaths >= MOST_DEATHS_ON_ONE_INPUT) {
      this.refuseAll("The analysis has stopped. See Locksight's log.");
      return undefined;
    }
    if (this.needsCheck) return () => this.check();
    if (this.isRough) return () => this.settle();
    if (this.needsSurvey) return () => this.survey();
    const urgent = this.questions.find(({ canWait }) => !canWait);
    if (urgent) return () => this.answer(urgent);
    if (this.chores.length > 0) return () => this.doChore(this.chores[0]);
    if (this.questions.length > 0) return () => this.answer(this.questions[0]);
    return undefined;
  }

  private async check(): Promise<void> {
    const inputs = this.owner.takeInputs(this.workerIsNew);
    this.needsCheck = this.workerIsNew = this.isRough = false;
    this.chores = [];
    const results = await this.link.call("check", inputs);
    if (!this.isCurrent()) return;
    this.needsSurvey = true;
    const files = inputs.documents.map(({ file }) => file);
    this.described = new Set(files.filter((file) => this.described.has(file)));
    // A file that has just been opened should not be without hovers for as long as a search takes.
    const isFirstSight = files.length > 0 && !this.described.has(files[0]);
    this.chores = files.map((file): Chore => ({ file })).toSpliced(Number(isFirstSight), 0, {});
    this.isRough = results.some(({ rough }) => rough);
    await this.owner.onResults(results);
  }

  private async settle(): Promise<void> {
    this.isRough = false;
    const results = await this.link.call("settle");
    if (this.isCurrent()) await this.owner.onResults(results);
  }

  private async survey(): Promise<void> {
    this.needsSurvey = false;
    const start = performance.now();
    const changed = await this.link.call("surveyDisk");
    this.restMs = Math.max(SHORTEST_REST_MS, REST_PER_SURVEY_TIME * (performance.now() - start));
    if (changed.length > 0) this.owner.onChangedOnDisk(changed);
  }

  private async doChore(chore: Chore): Promise<void> {
    this.current = "chore";
    if (this.chores.every(({ file }) => file !== undefined)) this.setBusy(this.awaited > 0);
    try {
      await (chore.file === undefined ? this.refine() : this.describe(chore.file));
    } catch (error) {
      if (!(error instanceof Cancelled)) this.chores.shift();
      throw error;
    }
    this.chores.shift();
  }

  private async describe(file: string): Promise<void> {
    const insights = await this.link.call("insights", file);
    if (!this.isCurrent()) return;
    this.described.add(file);
    this.owner.onInsights(file, insights);
  }

  private isDue(file: string): boolean {
    return this.isCurrent() && this.chores.some((chore) => chore.file === file);
  }

  /** Answers those who wait for a description that has come, or that will not. */
  private releaseReaders(): void {
    for (const { file, resolve } of this.awaitingDescription) if (!this.isDue(file)) resolve();
    this.awaitingDescription = this.awaitingDescription.filter(({ file }) => this.isDue(file));
  }

  private async answer(question: Question): Promise<void> {
    this.current = question;
    if (question.canWait) this.setBusy(this.awaited > 0);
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
    if (this.isCurrent()) await this.owner.onResults(results);
  }

  /** Any other error has been logged by the thread, and costs just the step that met it. */
  private async recover(error: unknown): Promise<void> {
    if (!(error instanceof WorkerDied) || this.isStopped) return;
    this.deaths++;
    this.needsCheck = this.workerIsNew = true;
    this.setBusy(true);
    await this.owner.onDeath(error.message, this.deaths >= MOST_DEATHS_ON_ONE_INPUT);
  }

  private isCurrent(): boolean {
    return !this.needsCheck && !this.isStopped;
  }

  private refuseAll(reason: string): void {
    const failure = new ResponseError(LSPErrorCodes.RequestFailed, reason);
    for (const question of this.questions.splice(0)) question.refuse(failure);
  }

  private forget(question: Question): void {
    this.questions = this.questions.filter((other) => other !== question);
  }

  private setBusy(busy: boolean): void {
    if (busy !== this.busy && !this.isStopped) this.owner.onBusy(busy);
    this.busy = busy;
  }
}
