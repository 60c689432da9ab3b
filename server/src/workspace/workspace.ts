/**
 * One project, behind both the command line and the language server. Changes only mark what is stale; `check` then
 * does the work that they call for. Its result depends on the current texts alone, not on how they came about.
 */
import { sep } from "node:path";
import type { Code, Finding, Severity } from "../../../shared/src/findings";
import type { CheckOptions } from "../checks/verdict";
import { type Baseline, baselineOf } from "./adoption/baseline";
import { DeclarationReader, type Declarations } from "./adoption/declarations";
import { SourceLines } from "./adoption/source-lines";
import type {
  CheckedProgram,
  CheckRequest,
  RefineRequest,
  Snapshot,
  Summary,
  WorkspaceInputs,
  WorkspaceOptions,
} from "./api";
import { blindSpotsOf } from "./blind-spots";
import { coverageOf } from "./coverage";
import { locateDefects, type Origin } from "./findings";
import { pack, unpack } from "./parcel";
import { Programs } from "./programs";
import { asFarAsSearched, putToTest, withRuns, withSearches } from "./refine";
import { revisionOf } from "./revision";
import { type Setup, setUp } from "./setup";
import { type Evidence, snapshotOf } from "./snapshot";
import { trialEdit } from "./trial-edit";
import { cacheKeyOf, type ReadUnit, type UnitSpec } from "./unit-reader";
import { Units } from "./units";
import { VerdictCache } from "./verdict-cache";

/** The faults that a file shows by itself, whoever calls its functions. */
const LOCAL_CODES: Code[] = ["lock-leak", "self-deadlock", "unlooped-wait"];
/** With fewer, the whole check is hardly slower than a glance. */
const LEAST_UNITS_FOR_GLANCE = 8;

export class Workspace {
  private readonly programs: Programs;
  /** For `whatIf`, which must leave the verdicts of `programs` standing. */
  private readonly supposedPrograms: Programs;
  private readonly declarations: DeclarationReader;
  private readonly evidence = new WeakMap<Snapshot, Evidence>();
  /** Of the last check that got as far as its programs. */
  private lastUnits: ReadUnit[] = [];
  private solver?: CheckOptions["solver"];

  private constructor(
    private inputs: WorkspaceInputs,
    private readonly options: WorkspaceOptions,
    private readonly units: Units,
    /** Undefined while it is stale. */
    private setup: Setup | undefined,
  ) {
    const cache = units.cache && new VerdictCache(units.cache);
    this.programs = new Programs((unit) => units.readsOpenText(unit), undefined, cache);
    this.supposedPrograms = new Programs(() => true, this.programs);
    this.declarations = new DeclarationReader(units.texts);
  }

  /** Throws `InputError` if the inputs are unusable, unless `options.tolerant` is set. */
  static async open(inputs: WorkspaceInputs, options: WorkspaceOptions = {}): Promise<Workspace> {
    const workspace = new Workspace(inputs, options, new Units(options), setUp(inputs, options.tolerant));
    workspace.units.cache?.prune();
    return workspace;
  }

  configure(inputs: WorkspaceInputs): void {
    this.inputs = inputs;
    this.setup = undefined;
  }

  /** Unsaved text, which takes the place of the file until `closeText`. */
  setText(file: string, text: string): void {
    this.units.setText(file, text);
  }

  closeText(file: string): void {
    this.units.setText(file, undefined);
  }

  /** These files or folders were changed, created or deleted. */
  filesChanged(paths: string[]): void {
    const folders = paths.map((path) => path + sep);
    const inside = this.units.texts.paths().filter((known) => folders.some((folder) => known.startsWith(folder)));
    for (const path of [...paths, ...inside]) this.units.changedOnDisk(path);
    this.setup = undefined;
  }

  /** What `locksight.json` sets for a code, as of the last check. */
  configuredSeverity(code: Code): Severity | "off" | undefined {
    return this.setup?.configuration.severity[code];
  }

  textOf(file: string): string | undefined {
    return this.units.texts.textOf(file);
  }

  /** The quick checks. */
  async check(request: CheckRequest = {}): Promise<Snapshot> {
    const units = await this.units.update(this.specs(), request);
    request.onStage?.("read");
    this.lastUnits = units;
    return this.withSolverIfWanted(() => this.judge(units, this.programs, request));
  }

  /** A rough first answer: the findings that need only this file. Undefined where that would gain nothing. */
  async glanceAt(file: string, { checkpoint }: CheckRequest): Promise<Snapshot | undefined> {
    const specs = this.specs();
    const spec = specs.find((each) => each.file === file);
    if (!spec || specs.length < LEAST_UNITS_FOR_GLANCE) return undefined;
    const alone = this.judge([await this.units.readAhead(spec)], new Programs(() => true), { checkpoint });
    const evidence = this.evidence.get(alone)!;
    const found = evidence.found.filter(({ finding }) => LOCAL_CODES.includes(finding.code));
    return { ...this.publish({ ...evidence, found }), rough: true };
  }

  /** Adds the slower work to a snapshot from `check` or `whatIf`. */
  async refine(snapshot: Snapshot, request: RefineRequest = {}): Promise<Snapshot> {
    const evidence = withSearches(this.evidence.get(snapshot)!, request);
    if (!request.traces?.length) return this.publish(evidence);
    const { traces: files, possible } = request;
    const textOf = (file: string): string | undefined => this.textOf(file);
    const [{ root }, { tolerant }] = [this.inputs, this.options];
    return this.publish(withRuns(evidence, { files, root, possible, tolerant, textOf }));
  }

  /**
   * Spends an idle moment on making the first edit of an open file as quick as later ones. The snapshot must be the
   * latest, and the one that is returned takes its place.
   */
  async prepareForEdits(snapshot: Snapshot, file: string, { possible }: CheckRequest): Promise<Snapshot> {
    const text = this.textOf(file) ?? "";
    const edited = trialEdit(snapshot.programs, file, text);
    if (edited === undefined) return snapshot;
    this.setText(file, edited);
    await this.check({ possible }).finally(() => this.setText(file, text));
    const restored = await this.check({ possible });
    // Its defects are recalled, and this has the analysis go back too.
    restored.insights(file);
    return restored;
  }

  /** `check` and then `refine`. */
  async checkFully(request: RefineRequest = {}): Promise<Snapshot> {
    const candidates = Boolean(request.explore || request.traces?.length);
    return this.refine(await this.check({ ...request, candidates }), request);
  }

  /** Searches for a schedule that shows one of the snapshot's findings. Undefined means that none exists. */
  putToTest(snapshot: Snapshot, origin: Origin, request: CheckRequest = {}): Finding | undefined {
    return putToTest(this.evidence.get(snapshot)!, origin, request);
  }

  /**
   * What `check` would give if these files had these texts. The workspace and its last snapshot stay as they are. The
   * new snapshot's methods hold until the next `whatIf` or `check`.
   */
  async whatIf(texts: Map<string, string>, request: CheckRequest = {}): Promise<Snapshot> {
    const current = await this.units.update(this.specs(), request);
    return this.withSolverIfWanted(() =>
      this.units.suppose(current, texts, (units) => this.judge(units, this.supposedPrograms, request)),
    );
  }

  /** `checkFully`, unless the disk cache has the outcome for these very inputs. */
  async summarise(request: RefineRequest = {}): Promise<Summary> {
    const { texts } = this.units;
    // What a recorded run shows also depends on the program that ran.
    const cache = request.traces?.length ? undefined : this.units.cache;
    const specs = this.specs().map((spec) => cacheKeyOf(spec, texts));
    const { possible, explore, briefly } = request;
    const key = ["summary", specs, this.setup!.key, possible, explore, briefly];
    const known = unpack<Summary>(cache?.get(key), texts);
    if (known) return known;

    const { findings, baselined, older, unmatched, focus, coverage, notes, failed } = await this.checkFully({
      ...request,
      once: !request.traces?.length,
    });
    const summary = { findings, baselined, older, unmatched, focus, coverage, notes, failed };
    cache?.put(key, pack(summary, texts.paths(), texts));
    return summary;
  }

  /** What a first check had found when it was cancelled. Undefined if it had finished no program. */
  finishedSoFar({ possible }: CheckRequest): { summary: Summary; finished: number; total: number } | undefined {
    const programs = this.programs.finished().map(asFarAsSearched);
    if (programs.length === 0) return undefined;
    const summary = this.report(this.lastUnits, this.declarationsIn(this.lastUnits), programs, possible);
    return { summary, finished: programs.length, total: this.programs.count };
  }

  /**
   * Checks the project as it was at a git revision, for `without`. This workspace stays as it is. Throws `InputError`
   * if there is no repository or no such revision.
   */
  async findingsAt(revision: string, request: RefineRequest = {}): Promise<Baseline> {
    const specs = this.specs();
    const { setup, texts } = revisionOf(revision, this.inputs, this.setup!, specs);
    const past = new Workspace(this.inputs, this.options, new Units(this.options), setup);
    for (const [file, text] of texts) past.setText(file, text);
    // A recorded run is of today's lines.
    const { findings } = await past.summarise({ ...request, traces: undefined });
    return baselineOf(findings, setup.root, new SourceLines((file) => past.textOf(file)));
  }

  /** The latest snapshot with only what is new since `findingsAt`. In a race, only the new accesses are blamed. */
  without(earlier: Baseline, snapshot: Snapshot): Snapshot {
    return this.publish({ ...this.evidence.get(snapshot)!, earlier });
  }

  private specs(): UnitSpec[] {
    this.setup ??= setUp(this.inputs, this.options.tolerant);
    return this.setup.unitsWith([...this.units.texts.overlays.keys()]);
  }

  private async withSolverIfWanted(judge: () => Snapshot): Promise<Snapshot> {
    const snapshot = judge();
    if (this.solver || !snapshot.programs.some(({ verdict }) => verdict.wantsSolver)) return snapshot;
    this.solver = await (await import("./solver")).loadSolver();
    return judge();
  }

  private judge(units: ReadUnit[], checkers: Programs, request: CheckRequest): Snapshot {
    const declarations = this.declarationsIn(units);
    const programs = checkers.check(units, { declared: declarations.declared, solver: this.solver }, request);
    const snapshot = this.report(units, declarations, programs, request.possible);
    request.onStage?.("report");
    return snapshot;
  }

  private declarationsIn(units: ReadUnit[]): Declarations {
    const files = new Set<string>();
    for (const unit of units) for (const file of unit.reads) files.add(file);
    return this.declarations.read([...files].sort(), this.setup!.configuration.declared);
  }

  private report(
    units: ReadUnit[],
    declarations: Declarations,
    programs: CheckedProgram[],
    possible = false,
  ): Snapshot {
    const setup = this.setup!;
    return this.publish({
      setup,
      units,
      textOf: (file) => this.textOf(file),
      declarations,
      programs,
      found: locateDefects(programs),
      coverage: coverageOf(units, programs, blindSpotsOf(setup, units, programs, this.units.texts)),
      possible,
      unchecked: ["blocked-forever", "assertion-failure"],
      notes: [],
    });
  }

  private publish(evidence: Evidence): Snapshot {
    const snapshot = snapshotOf(evidence);
    this.evidence.set(snapshot, evidence);
    return snapshot;
  }
}
