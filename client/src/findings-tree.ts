/** The list of findings, most worth fixing first, each with its sites. */
import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import type { Severity } from "../../shared/src/findings";
import { FINDINGS, type FindingLists, type ListedFinding } from "../../shared/src/requests";
import { revealCommand } from "./source";
import { placeName } from "./words";

const ICONS: Record<Severity, vscode.ThemeIcon> = {
  error: new vscode.ThemeIcon("error", new vscode.ThemeColor("problemsErrorIcon.foreground")),
  warning: new vscode.ThemeIcon("warning", new vscode.ThemeColor("problemsWarningIcon.foreground")),
  information: new vscode.ThemeIcon("info", new vscode.ThemeColor("problemsInfoIcon.foreground")),
  hint: new vscode.ThemeIcon("light-bulb"),
};

export interface Row extends vscode.TreeItem {
  children?: Row[];
  finding?: string;
}

export class FindingsTree implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("locksight.findings", { treeDataProvider: this });

  constructor(private readonly client: LanguageClient) {}

  /** VS Code asks for the children again only while the view is visible. */
  refresh(): void {
    this.changed.fire();
  }

  async getChildren(parent?: Row): Promise<Row[]> {
    if (parent) return parent.children ?? [];
    if (!this.client.isRunning()) return [];
    const lists = await this.client.sendRequest<FindingLists>(FINDINGS);
    const projects = lists.filter(({ findings }) => findings.length > 0).map(projectRow);
    return projects.length === 1 ? projects[0].children! : projects;
  }

  getTreeItem(row: Row): vscode.TreeItem {
    return row;
  }

  dispose(): void {
    this.view.dispose();
    this.changed.dispose();
  }
}

function projectRow({ project, findings }: FindingLists[number]): Row {
  return {
    label: project,
    iconPath: new vscode.ThemeIcon("root-folder"),
    collapsibleState: vscode.TreeItemCollapsibleState.Expanded,
    children: findings.map(findingRow),
  };
}

function findingRow({ id, code, severity, subject, message, sites, evidence, fixable }: ListedFinding): Row {
  return {
    id,
    finding: id,
    label: subject,
    description: `${code} · ${placeName(sites[0].at)}`,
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
