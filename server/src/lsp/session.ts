/** The server's state between messages: it holds the last results, and tells the editor of new ones. */
import {
  CodeLensRefreshRequest,
  InlayHintRefreshRequest,
  MessageType,
  ShowMessageNotification,
  type CancellationToken,
  type ClientCapabilities,
  type Connection,
  type TextDocumentContentChangeEvent,
  type WorkDoneProgressServerReporter,
} from "vscode-languageserver/node";
import { isHint } from "../../../shared/src/findings";
import type { FileInsights, HoverInsight } from "../../../shared/src/insights";
import { STATUS, type FindingLists, type ProjectStatus, type Status } from "../../../shared/src/requests";
import { Diagnostics } from "./diagnostics";
import type { Document } from "./document";
import { listed } from "./finding-list";
import { Inputs } from "./inputs";
import { report } from "./progress";
import { type Move, moveRange, rangesIn } from "./ranges";
import { Scheduler, type Owner } from "./scheduler";
import { WorkerLink } from "./worker-link";
import { failedResult, type CheckInputs, type ProjectResult, type TrackedFinding } from "./worker/calls";

export class Session implements Owner {
  readonly inputs = new Inputs();
  readonly diagnostics: Diagnostics;
  readonly scheduler: Scheduler;
  capabilities: ClientCapabilities = {};
  private readonly link: WorkerLink;
  private results: ProjectResult[] = [];
  /** The edits that the ranges in `results` have yet to follow. That waits, so that the analysis starts sooner. */
  private moves: { file: string; move: Move }[] = [];
  private lastInputs?: CheckInputs;
  private progress?: Promise<WorkDoneProgressServerReporter | undefined>;

  constructor(readonly connection: Connection) {
    this.diagnostics = new Diagnostics(connection, this.inputs);
    this.link = new WorkerLink((message) => connection.console.error(message));
    this.scheduler = new Scheduler(this.link, this);
  }

  /** Their ranges follow the text as it is edited. */
  get findings(): TrackedFinding[] {
    this.followMoves();
    return this.results.flatMap((result) => result.findings);
  }

  /** By project. */
  get findingLists(): FindingLists {
    this.followMoves();
    return this.withUris(this.results.map(({ name, findings }) => ({ project: name, findings: findings.map(listed) })));
  }

  finding(id: string): TrackedFinding | undefined {
    return this.findings.find((finding) => finding.id === id);
  }

  edit(document: Document, changes: TextDocumentContentChangeEvent[], version: number): void {
    this.scheduler.inputsChanged();
    this.inputs.putFirst(document);
    for (const change of changes.length > 0 ? changes : [{ text: document.text }]) {
      this.moves.push({ file: document.file, move: document.change(change, version) });
    }
  }

  /** Fills in a brief hover, unless an edit comes first. */
  async complete(document: Document, hover: HoverInsight, token: CancellationToken): Promise<void> {
    const { insights } = document;
    const whole = await this.scheduler.ask(
      async (link) => (document.insights === insights ? link.call("wholeHover", hover.range) : undefined),
      token,
    );
    if (whole) Object.assign(hover, whole, { isBrief: false });
  }

  /** A copy of `value` in which every range names its file by URI. */
  withUris<Value>(value: Value): Value {
    const copy = structuredClone(value);
    for (const range of rangesIn(copy)) range.file = this.inputs.uriOf(range.file);
    return copy;
  }

  tell(type: MessageType, message: string): void {
    void this.connection.sendNotification(ShowMessageNotification.type, { type, message });
  }

  /** Asks the editor to fetch lenses and inlay hints again. */
  refreshAnnotations(): void {
    const { codeLens, inlayHint } = this.capabilities.workspace ?? {};
    const ignore = (): void => {};
    if (codeLens?.refreshSupport) this.connection.sendRequest(CodeLensRefreshRequest.type).catch(ignore);
    if (inlayHint?.refreshSupport) this.connection.sendRequest(InlayHintRefreshRequest.type).catch(ignore);
  }

  takeInputs(everything: boolean): CheckInputs {
    this.lastInputs = this.inputs.take(everything);
    const isNew = this.lastInputs.projects.some(({ root }) => !this.results.some((result) => result.root === root));
    if (isNew || everything) this.beginProgress();
    return this.lastInputs;
  }

  onBusy(busy: boolean): void {
    void this.connection.sendNotification(STATUS, { busy } satisfies Status);
  }

  async onResults(results: ProjectResult[]): Promise<void> {
    this.results = results.map((result) => this.withBackgroundFindings(result));
    this.moves = [];
    await this.diagnostics.publish(
      this.findings,
      results.flatMap(({ flaws = [] }) => flaws),
    );
    if (results.some(({ isGlance }) => isGlance)) return;
    const projects = this.withUris(this.results.map(statusOf));
    void this.connection.sendNotification(STATUS, { busy: true, projects } satisfies Status);
    this.endProgress();
    if (results.every((result) => result.refined)) this.refreshAnnotations();
  }

  onInsights(file: string, insights: FileInsights): void {
    const labels = ({ lenses, inlays }: FileInsights): string => JSON.stringify([lenses, inlays]);
    const documents = this.inputs.documents.filter((document) => document.file === file);
    const changed = documents.some((document) => labels(document.insights) !== labels(insights));
    for (const document of documents) document.insights = insights;
    if (changed || documents.includes(this.inputs.documents[0])) this.refreshAnnotations();
  }

  onChangedOnDisk(paths: string[]): void {
    for (const path of paths) this.inputs.changedOnDisk.add(path);
    this.scheduler.inputsChanged();
  }

  async onDeath(cause: string, givenUp: boolean): Promise<void> {
    this.connection.console.error(`The analysis thread ended: ${cause}`);
    if (!givenUp) return this.tell(MessageType.Warning, `Locksight's analysis stopped (${cause}) and was restarted.`);
    const failure = `The analysis stopped twice on this text (${cause}). It will try again after the next edit.`;
    this.tell(MessageType.Error, `Locksight: ${failure}`);
    await this.onResults((this.lastInputs?.projects ?? []).map((project) => failedResult(project, failure)));
  }

  /** What only the background search finds stays in view until that has run again, instead of flickering. */
  private withBackgroundFindings(result: ProjectResult): ProjectResult {
    if (result.refined) return result;
    const ids = new Set(result.findings.map((finding) => finding.id));
    const before = this.results.find(({ root }) => root === result.root)?.findings ?? [];
    const kept = before.filter((finding) => finding.background && !ids.has(finding.id));
    this.applyMoves(kept);
    return { ...result, findings: [...result.findings, ...kept] };
  }

  private followMoves(): void {
    for (const { findings } of this.results) this.applyMoves(findings);
    this.moves = [];
  }

  private applyMoves(findings: TrackedFinding[]): void {
    if (this.moves.length === 0) return;
    for (const range of rangesIn(findings)) {
      for (const { file, move } of this.moves) if (range.file === file) moveRange(range, move);
    }
  }

  private beginProgress(): void {
    this.progress ??= this.connection.window.createWorkDoneProgress().then(
      (reporter) => {
        reporter.begin("Locksight", 0, "reading files");
        this.link.onProgress = (progress) => report(reporter, progress);
        return reporter;
      },
      () => undefined,
    );
  }

  private endProgress(): void {
    void this.progress?.then((reporter) => {
      this.link.onProgress = undefined;
      reporter?.done();
    });
    this.progress = undefined;
  }
}

function statusOf({ name, findings, coverage, notes, failure }: ProjectResult): ProjectStatus {
  return { name, defects: findings.filter((finding) => !isHint(finding.code)).length, coverage, notes, failure };
}
