/** The list of findings, most worth fixing first, each with its sites. */
import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import type { Impact, Severity } from "../../shared/src/findings";
import {
  FINDINGS,
  type FindingLists,
  type ListedFinding,
  NEW_FINDINGS,
  type NewFindings,
} from "../../shared/src/requests";
import { revealCommand } from "./source";
import { placeName } from "./words";

const ICONS: Record<Severity, vscode.ThemeIcon> = {
  error: new vscode.ThemeIcon("error", new vscode.ThemeColor("problemsErrorIcon.foreground")),
  warning: new vscode.ThemeIcon("warning", new vscode.ThemeColor("problemsWarningIcon.foreground")),
  information: new vscode.ThemeIcon("info", new vscode.ThemeColor("problemsInfoIcon.foreground")),
  hint: new vscode.ThemeIcon("light-bulb"),
};

const NEW = "new";
const COSTS: Record<Impact, string> = {
  hang: "can hang",
  memory: "can corrupt memory",
  "lost-update": "can lose an update",
  "stale-value": "stale value",
};

export interface Row extends vscode.TreeItem {
  children?: Row[];
  finding?: string;
}

export class FindingsTree implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("locksight.findings", { treeDataProvider: this });
  /** The ids of the findings that are new since `HEAD`. */
  private fresh = new Set<string>();
  /** Why that cannot be told. */
  private problem?: string;
  private isAskingForNew = false;

  constructor(private readonly client: LanguageClient) {}

  /** VS Code asks for the children again only while the view is visible. */
  refresh(): void {
    this.changed.fire();
  }

  async getChildren(parent?: Row): Promise<Row[]> {
    if (parent) return parent.children ?? [];
    if (!this.client.isRunning()) return [];
    const lists = await this.client.sendRequest<FindingLists>(FINDINGS);
    const projects = lists.filter(({ findings }) => findings.length > 0).map((list) => projectRow(list, this.fresh));
    this.view.description = this.summaryOf(lists);
    void this.askForNew();
    return projects.length === 1 ? projects[0].children! : projects;
  }

  getTreeItem(row: Row): vscode.TreeItem {
    return row;
  }

  dispose(): void {
    this.view.dispose();
    this.changed.dispose();
  }

  private summaryOf(lists: FindingLists): string | undefined {
    const fresh = lists.flatMap(({ findings }) => findings).filter(({ id }) => this.fresh.has(id));
    if (fresh.length > 0) return `${fresh.length} new since HEAD`;
    return this.problem && `not compared with HEAD: ${this.problem}`;
  }

  /** The answer is slow, so the list does not wait for it. It is for the text as it is by then. */
  private async askForNew(): Promise<void> {
    if (this.isAskingForNew) return;
    this.isAskingForNew = true;
    const projects = await this.client.sendRequest<NewFindings>(NEW_FINDINGS).catch((): NewFindings => []);
    this.isAskingForNew = false;
    const ids = projects.flatMap(({ findings }) => findings);
    this.problem = projects.find((project) => project.problem)?.problem;
    // VS Code drops a click that meets a refresh, so the rows are left alone unless they change.
    if (ids.length === this.fresh.size && ids.every((id) => this.fresh.has(id))) {
      if (ids.length === 0) this.view.description = this.summaryOf([]);
      return;
    }
    this.fresh = new Set(ids);
    this.refresh();
  }
}

function projectRow({ project, findings }: FindingLists[number], fresh: Set<string>): Row {
  return {
    label: project,
    iconPath: new vscode.ThemeIcon("root-folder"),
    collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
    children: findings.map((finding) => findingRow(finding, fresh.has(finding.id))),
  };
}

function findingRow(finding: ListedFinding, isNew: boolean): Row {
  const { id, code, severity, subject, message, impact, sites, evidence, fixable } = finding;
  return {
    id,
    finding: id,
    label: isNew ? { label: `${NEW} ${subject}`, highlights: [[0, NEW.length]] } : subject,
    description: [code, impact && COSTS[impact], placeName(sites[0].at)].filter(Boolean).join(" · "),
    tooltip: message,
    iconPath: ICONS[severity],
    command: revealCommand(sites[0].at),
    // The menus in package.json look for these words.
    contextValue: ["finding", evidence, fixable && "fixable"].filter(Boolean).join(" "),
    collapsibleState: vscode.TreeItemCollapsibleState.Collapsed,
    children: sites.map(({ at, message }) => ({
      label: at.function ?? placeName(at),
      description: message,
      tooltip: `${placeName(at)}: ${message}`,
      command: revealCommand(at),
    })),
  };
}
