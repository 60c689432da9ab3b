/** Answers the protocol thread's calls by passing them to the projects that they concern. */
import type { Range } from "../../../../shared/src/findings";
import type { FileInsights, HoverInsight } from "../../../../shared/src/insights";
import type { Exploration, LockGraphs, NewFindings, Overviews } from "../../../../shared/src/requests";
import type { FixKind } from "../../fixes/catalogue";
import type { Acceptance } from "../../workspace/adoption/accept";
import type { Proposal } from "../../workspace/fixing";
import { listenToLookups } from "../../workspace/inputs/lookups";
import type { Calls, CheckInputs, ProjectResult } from "./calls";
import { DiskSurvey } from "./disk-survey";
import { editsOf, type FixEdits } from "./fixes";
import { Project, type Host } from "./project";

const GONE = "that finding is no longer reported";

export class Analyser implements Calls {
  private projects: Project[] = [];
  private texts = new Map<string, string>();
  private readonly disk = new DiskSurvey();

  constructor(readonly host: Host) {
    listenToLookups((lookup, path) => this.disk.note(lookup, path));
  }

  async check({ projects, documents, changedOnDisk }: CheckInputs): Promise<ProjectResult[]> {
    this.disk.accept(changedOnDisk);
    this.texts = new Map(documents.map(({ file, text }) => [file, text ?? this.texts.get(file)!]));
    this.projects = projects.map((inputs) => {
      const project =
        this.projects.find((known) => known.inputs.root === inputs.root) ?? new Project(inputs, this.host);
      const own = documents.filter((document) => document.project === inputs.root);
      project.update(inputs, new Map(own.map(({ file }) => [file, this.texts.get(file)!])), changedOnDisk);
      return project;
    });
    return this.each((project) => project.check(true));
  }

  settle(): Promise<ProjectResult[]> {
    return this.each((project) => project.check(false));
  }

  refine(): Promise<ProjectResult[]> {
    return this.each((project) => project.refine());
  }

  async surveyDisk(): Promise<string[]> {
    return this.disk.changes(this.host.checkpoint);
  }

  async insights(file: string): Promise<FileInsights> {
    const snapshot = this.projects.find((project) => project.hasOpen(file))?.snapshot;
    return snapshot?.insights(file, this.host.checkpoint) ?? { hovers: [], lenses: [], inlays: [] };
  }

  async wholeHover(range: Range): Promise<HoverInsight | undefined> {
    return this.projects.find((project) => project.hasOpen(range.file))?.snapshot?.wholeHover(range);
  }

  async lockGraphs(): Promise<LockGraphs> {
    return this.projects.flatMap(({ inputs, snapshot }) =>
      snapshot ? [{ project: inputs.name, graph: snapshot.lockGraph() }] : [],
    );
  }

  async overviews(): Promise<Overviews> {
    return this.projects.flatMap(({ inputs, snapshot }) =>
      snapshot ? [{ project: inputs.name, overview: snapshot.overview() }] : [],
    );
  }

  newFindings(): Promise<NewFindings> {
    return this.each((project) => project.newFindings());
  }

  async explore(id: string): Promise<Exploration> {
    const project = this.projects.find((candidate) => candidate.finding(id));
    return project?.explore(id) ?? { outcome: "unconfirmed", message: "That finding is no longer reported." };
  }

  async proposals(id: string, verifies: boolean): Promise<Proposal[] | undefined> {
    return (await this.projectWith(id))?.proposals(id, verifies);
  }

  async fix(id: string, kind?: FixKind): Promise<FixEdits | string> {
    const project = await this.projectWith(id);
    return project ? editsOf(await project.fix(id, kind), this.texts) : GONE;
  }

  async accept(id: string): Promise<Acceptance | string> {
    return (await this.projectWith(id))?.accept(id) ?? GONE;
  }

  /** A finding that only the background search makes may have to be found again first. */
  private async projectWith(id: string): Promise<Project | undefined> {
    if (!this.projects.some((project) => project.finding(id))) await this.refine();
    return this.projects.find((project) => project.finding(id));
  }

  private async each<Result>(work: (project: Project) => Promise<Result>): Promise<Result[]> {
    const results: Result[] = [];
    for (const project of this.projects) results.push(await work(project));
    return results;
  }
}
