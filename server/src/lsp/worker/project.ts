/** One project on the analysis thread: its workspace, and its latest result. */
import { createHash } from "node:crypto";
import { relative, resolve } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Finding, isHint, type Severity } from "../../../../shared/src/findings";
import type { Exploration, NewFindings } from "../../../../shared/src/requests";
import type { FixKind } from "../../fixes/catalogue";
import type { Note } from "../../frontend/tokens";
import { type Acceptance, acceptFinding } from "../../workspace/adoption/accept";
import { SourceLines } from "../../workspace/adoption/source-lines";
import type { CheckRequest, Progress, RefineRequest, Snapshot, WorkspaceInputs } from "../../workspace/api";
import { defaultCacheFolder } from "../../workspace/disk-cache";
import { Fixer, type Proposal, type Verified } from "../../workspace/fixing";
import { InputError } from "../../workspace/inputs/input-error";
import { announceLookup } from "../../workspace/inputs/lookups";
import { isInside } from "../../workspace/inputs/paths";
import { readSource } from "../../workspace/inputs/source-text";
import { filesUnder } from "../../workspace/inputs/tree";
import { Workspace } from "../../workspace/workspace";
import { isRecordedRun } from "../paths";
import { Cancelled, failedResult, type ProjectInputs, type ProjectResult, type TrackedFinding } from "./calls";
import { Novelty } from "./novelty";
import { Runners } from "./runners";

/** How far the search for recorded runs goes into a huge folder. */
const MOST_ENTRIES = 50_000;
/** How many of the programs that share a finding's code are searched for its schedule. */
const MOST_RUNNERS = 4;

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
  private workspace?: Workspace;
  private fixer?: Fixer;
  private novelty?: Novelty;
  private isPrepared = false;
  /** The recorded runs in the project's folder. Undefined when they must be looked for. */
  private traces?: string[];
  /** By finding, as of the last refined result. Until the next, lenses go by these instead of flickering. */
  private unexplorable = new Map<string, string>();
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
      this.snapshot = await this.workspace.check({ ...this.request(), roughly });
      this.result = this.resultOf(this.snapshot, false);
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
      this.result = this.resultOf(this.snapshot, true);
    } catch (error) {
      const note = `The background search failed. ${this.describe(error)}`;
      this.result = { ...quick, notes: [...quick.notes, note], refined: true };
    }
    return this.result;
  }

  /** The diagnostics stay as they are, since they must not depend on what the user has clicked. */
  explore(id: string): Exploration {
    const [snapshot, finding] = [this.snapshot!, this.inSnapshot(id)];
    if (finding.confidence === "confirmed" && !finding.witness) {
      return { outcome: "unconfirmed", message: "A recorded run confirms this finding, but holds no schedule." };
    }
    const runners = new Runners(snapshot, this.host.checkpoint).of(finding, MOST_RUNNERS);
    if (typeof runners === "string") return { outcome: "unconfirmed", message: `No schedule was tried: ${runners}.` };
    let reason: string | undefined;
    for (const runner of runners) {
      const outcome = this.workspace!.putToTest(snapshot, runner, this.request());
      if (outcome?.witness) return { outcome: "confirmed", message: outcome.message, witness: outcome.witness };
      // Another program's schedules do not speak for the one that the finding is about.
      if (!outcome && runner.checked === snapshot.originOf(finding)!.checked) {
        return { outcome: "withdrawn", message: "Every schedule was tried, and none shows this finding." };
      }
      reason ??= outcome?.unconfirmed;
    }
    return { outcome: "unconfirmed", message: `No schedule was found: ${reason ?? "none that was tried shows it"}.` };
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

  async proposals(id: string): Promise<Proposal[]> {
    return (await this.currentFixer()).proposals(this.inSnapshot(id));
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

  private resultOf(snapshot: Snapshot, refined: boolean): ProjectResult {
    const { root, name } = this.inputs;
    const ids = identify(snapshot.findings, root);
    if (refined) this.unexplorable = this.obstaclesIn(snapshot, ids);
    const findings = snapshot.findings.map((finding, index) => ({
      ...finding,
      severity: this.severityOf(finding),
      id: ids[index],
      background: refined && !this.finding(ids[index]),
      unexplorable: this.unexplorable.get(ids[index]),
      rivals: rivalsOf(finding, snapshot),
    }));
    const notes = snapshot.notes.map((note) => noteText(note, root));
    const failure = snapshot.failed ? (notes[0] ?? "No file could be read.") : undefined;
    const flaws = snapshot.notes.flatMap(({ message, range, gap }) =>
      gap?.statement && range && this.texts.has(range.file) ? [{ message, range }] : [],
    );
    return { root, name, findings, coverage: snapshot.coverage, notes, flaws, failure, rough: snapshot.rough, refined };
  }

  /** A stale value is quieter than a fault, unless the project sets its code's severity. */
  private severityOf({ code, impact, severity }: Finding): Severity {
    const isQuiet = impact === "stale-value" && !isHint(code) && !this.workspace!.configuredSeverity(code);
    return isQuiet ? "information" : severity;
  }

  private obstaclesIn(snapshot: Snapshot, ids: string[]): Map<string, string> {
    const runners = new Runners(snapshot, this.host.checkpoint);
    const obstacles = new Map<string, string>();
    for (const [index, finding] of snapshot.findings.entries()) {
      const found = isHint(finding.code) || finding.witness ? [] : runners.of(finding, 1);
      if (typeof found === "string") obstacles.set(ids[index], found);
    }
    return obstacles;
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

/** No position is part of an id, so that typing above a finding keeps it. */
function identify(findings: Finding[], root: string): string[] {
  const repeats = new Map<string, number>();
  return findings.map(({ code, subject, sites }) => {
    const key = JSON.stringify([root, code, subject, sites[0]?.file]);
    repeats.set(key, (repeats.get(key) ?? 0) + 1);
    return `${createHash("sha256").update(key).digest("hex").slice(0, 12)}-${repeats.get(key)}`;
  });
}

function rivalsOf(finding: Finding, snapshot: Snapshot): TrackedFinding["rivals"] {
  const sites = snapshot.originOf(finding)?.defect.sites ?? [];
  return sites.length === finding.sites.length ? sites.map((site) => site.rivals) : [];
}

function noteText({ message, range }: Note, root: string): string {
  if (!range) return message;
  return `${isInside(range.file, root) ? relative(root, range.file) : range.file}:${range.line}: ${message}`;
}
