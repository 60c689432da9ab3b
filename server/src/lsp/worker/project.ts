/** One project on the analysis thread: its workspace, and its latest result. */
import { resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { emptyCoverage, type Finding } from "../../../../shared/src/findings";
import type { Exploration, NewFindings } from "../../../../shared/src/requests";
import type { FixKind } from "../../fixes/catalogue";
import { type Acceptance, acceptFinding } from "../../workspace/adoption/accept";
import { SourceLines } from "../../workspace/adoption/source-lines";
import type { CheckRequest, Progress, RefineRequest, Snapshot, WorkspaceInputs } from "../../workspace/api";
import { defaultCacheFolder } from "../../workspace/disk-cache";
import { Fixer, type Proposal, type Verified } from "../../workspace/fixing";
import { InputError } from "../../workspace/inputs/input-error";
import { announceLookup } from "../../workspace/inputs/lookups";
import { readSource } from "../../workspace/inputs/source-text";
import { filesUnder } from "../../workspace/inputs/tree";
import { Workspace } from "../../workspace/workspace";
import { isRecordedRun } from "../paths";
import { Cancelled, failedResult, type ProjectInputs, type ProjectResult, type TrackedFinding } from "./calls";
import { Novelty } from "./novelty";
import { Results } from "./results";
import { findSchedule } from "./schedules";

/** How far the search for recorded runs goes into a huge folder. */
const MOST_ENTRIES = 50_000;

export interface Host {
  /** Throws `Cancelled`. */
  checkpoint(): void;
  onProgress(progress: Progress): void;
  logError(error: unknown): void;
}

export class Project {
  /** The best result so far for the current text. */
  snapshot?: Snapshot;
  private result?: ProjectResult;
  private readonly results = new Results((file) => this.hasOpen(file));
  private workspace?: Workspace;
  private fixer?: Fixer;
  private novelty?: Novelty;
  private wasChecked = false;
  private isPrepared = false;
  /** The recorded runs in the project's folder. Undefined when they must be looked for. */
  private traces?: string[];
  /** The open documents, the one edited last first. */
  private texts = new Map<string, string>();

  constructor(
    public inputs: ProjectInputs,
    private readonly host: Host,
  ) {}

  hasOpen(file: string): boolean {
    return this.texts.has(file);
  }

  finding(id: string): TrackedFinding | undefined {
    return this.result?.findings.find((finding) => finding.id === id);
  }

  update(inputs: ProjectInputs, texts: Map<string, string>, changedOnDisk: string[]): void {
    const edited = [...texts].filter(([file, text]) => this.texts.get(file) !== text);
    const closed = [...this.texts.keys()].filter((file) => !texts.has(file));
    if (edited.length + closed.length + changedOnDisk.length > 0 || !isDeepStrictEqual(inputs, this.inputs)) {
      this.snapshot = this.result = this.fixer = undefined;
    }
    const reconfigured = !isDeepStrictEqual(workspaceInputs(inputs), workspaceInputs(this.inputs));
    if (changedOnDisk.length > 0 || !isDeepStrictEqual(inputs, this.inputs)) this.novelty = undefined;
    if (reconfigured) this.workspace?.configure(workspaceInputs(inputs));
    for (const [file, text] of edited) this.workspace?.setText(file, text);
    for (const file of closed) this.workspace?.closeText(file);
    if (changedOnDisk.length > 0) {
      this.workspace?.filesChanged(changedOnDisk);
      this.traces = undefined;
    }
    this.inputs = inputs;
    this.texts = texts;
  }

  async check(roughly: boolean): Promise<ProjectResult> {
    if (this.result && (roughly || !this.result.rough)) return this.result;
    try {
      this.workspace ??= await this.openWorkspace();
      const glance = roughly && !this.wasChecked ? await this.glance(this.workspace) : undefined;
      if (glance) return glance;
      this.snapshot = await this.workspace.check({ ...this.request(), roughly });
      this.wasChecked = true;
      this.result = this.results.quick(this.inputs, this.workspace, this.snapshot);
    } catch (error) {
      // What it has remembered may be half updated.
      if (!(error instanceof Cancelled)) this.workspace = this.novelty = undefined;
      this.result = failedResult(this.inputs, this.describe(error));
    }
    return this.result;
  }

  async refine(): Promise<ProjectResult> {
    const quick = await this.check(false);
    if (quick.refined) return quick;
    try {
      await this.prepareForEdits();
      const request = { ...this.refineRequest(), traces: this.findTraces() };
      this.snapshot = await this.workspace!.refine(this.snapshot!, request);
      this.result = this.results.refined(quick, this.workspace!, this.snapshot, this.host.checkpoint);
    } catch (error) {
      const note = `The background search failed. ${this.describe(error)}`;
      this.result = { ...quick, notes: [...quick.notes, note], refined: true };
    }
    return this.result;
  }

  /** The diagnostics stay as they are, since they must not depend on what the user has clicked. */
  explore(id: string): Exploration {
    return findSchedule(this.workspace!, this.snapshot!, this.inSnapshot(id), this.request());
  }

  /** Git runs what a repository's own settings name, which needs trust. */
  async newFindings(): Promise<NewFindings[number]> {
    const { root, name: project, trusted } = this.inputs;
    const { snapshot, result, workspace } = this;
    if (!snapshot || !result?.findings.length) return { project, findings: [] };
    if (!trusted) return { project, findings: [], problem: "the workspace is not trusted" };
    try {
      this.novelty ??= new Novelty(workspace!, root);
      const fresh = new Set(await this.novelty.newIn(snapshot, { ...this.refineRequest(), onProgress: undefined }));
      const findings = result.findings.filter((_, index) => fresh.has(snapshot.findings[index]));
      return { project, findings: findings.map(({ id }) => id) };
    } catch (error) {
      if (error instanceof InputError) return { project, findings: [], problem: error.message };
      throw error;
    }
  }

  async proposals(id: string, verifies: boolean): Promise<Proposal[]> {
    return (await this.currentFixer()).proposals(this.inSnapshot(id), verifies);
  }

  async fix(id: string, kind?: FixKind): Promise<Verified> {
    const fixer = await this.currentFixer();
    return kind ? fixer.verified(this.inSnapshot(id), kind) : fixer.preferred(this.inSnapshot(id));
  }

  accept(id: string): Acceptance | string {
    try {
      const lines = new SourceLines((file) => this.workspace!.textOf(file));
      return acceptFinding(this.inputs.root, this.inSnapshot(id), lines);
    } catch (error) {
      if (error instanceof InputError) return error.message;
      throw error;
    }
  }

  /** What the file that was edited last shows by itself, while the project has yet to be read. */
  private async glance(workspace: Workspace): Promise<ProjectResult | undefined> {
    const [file] = this.texts.keys();
    const snapshot = file === undefined ? undefined : await workspace.glanceAt(file, this.request());
    if (!snapshot) return undefined;
    const result = this.results.quick(this.inputs, workspace, snapshot);
    return { ...result, coverage: emptyCoverage(), notes: [], failure: undefined, isGlance: true };
  }

  private async prepareForEdits(): Promise<void> {
    const [file] = this.texts.keys();
    if (this.isPrepared || file === undefined) return;
    this.isPrepared = true;
    this.snapshot = await this.workspace!.prepareForEdits(this.snapshot!, file, this.request());
  }

  private inSnapshot(id: string): Finding {
    return this.snapshot!.findings[this.result!.findings.indexOf(this.finding(id)!)];
  }

  private async currentFixer(): Promise<Fixer> {
    if (this.fixer && this.fixer.snapshot === this.snapshot) return this.fixer;
    return (this.fixer = await Fixer.create(this.workspace!, this.snapshot!, this.inputs.root, this.host.checkpoint));
  }

  /** Reading a run starts addr2line on a program of the workspace, which needs trust. */
  private findTraces(): string[] {
    const { root, trusted, onlyOpenFiles } = this.inputs;
    if (!trusted || onlyOpenFiles) return [];
    this.traces ??= filesUnder(root, { mostEntries: MOST_ENTRIES }).filter(isRecordedRun);
    for (const trace of this.traces) announceLookup("content", trace);
    return this.traces;
  }

  private async openWorkspace(): Promise<Workspace> {
    const options = { tolerant: true, cacheFolder: defaultCacheFolder() };
    const workspace = await Workspace.open(workspaceInputs(this.inputs), options);
    for (const [file, text] of this.texts) workspace.setText(file, text);
    return workspace;
  }

  private request(): CheckRequest {
    const [preferred] = this.texts.keys();
    const { checkpoint, onProgress } = this.host;
    return { possible: this.inputs.settings.showPossible, preferred, checkpoint, onProgress };
  }

  private refineRequest(): RefineRequest {
    return { ...this.request(), explore: this.inputs.settings.exploreOnSave && this.isSaved(), briefly: true };
  }

  /** Asks the disk instead of remembering saves, so that the result does not depend on how the text came about. */
  private isSaved(): boolean {
    try {
      const lines = (text?: string): string | undefined => text?.replace(/\r\n?/g, "\n");
      return [...this.texts].every(([file, text]) => lines(readSource(file)?.text) === lines(text));
    } catch {
      return false;
    }
  }

  /** Passes a cancellation on. */
  private describe(error: unknown): string {
    if (error instanceof Cancelled) throw error;
    this.host.logError(error);
    return `Internal error: ${error instanceof Error ? error.message : String(error)}. The log has the details.`;
  }
}

function workspaceInputs({ root, onlyOpenFiles, settings }: ProjectInputs): WorkspaceInputs {
  return {
    root,
    paths: onlyOpenFiles ? [] : undefined,
    database: settings.databaseFolder === "" ? undefined : resolve(root, settings.databaseFolder),
    includes: settings.includePaths.map((folder) => resolve(root, folder)),
    defines: settings.defines,
  };
}
