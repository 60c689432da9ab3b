/** The tree of threads, locks and what each lock guards. */
import * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import type { NamedPlace, Overview } from "../../shared/src/insights";
import { OVERVIEWS, type Overviews } from "../../shared/src/requests";
import { revealCommand } from "./source";
import { count, placeName } from "./words";

interface Node extends NamedPlace {
  icon: string;
  description?: string;
  children?: Node[];
  expanded?: boolean;
  /** Stays the same across edits, so that what was unfolded stays unfolded. */
  id?: string;
}

export class OverviewTree implements vscode.TreeDataProvider<Node>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly view = vscode.window.createTreeView("locksight.overview", {
    treeDataProvider: this,
    showCollapseAll: true,
  });

  constructor(private readonly client: LanguageClient) {}

  /** VS Code asks for the children again only while the view is visible. */
  refresh(): void {
    this.changed.fire();
  }

  async getChildren(parent?: Node): Promise<Node[]> {
    const children = parent ? (parent.children ?? []) : await this.roots();
    const seen = new Map<string, number>();
    return children.map((child) => {
      const repeats = seen.get(child.name) ?? 0;
      seen.set(child.name, repeats + 1);
      return { ...child, id: `${parent?.id ?? ""}/${child.name}#${repeats}` };
    });
  }

  getTreeItem({ id, name, at, icon, description, children, expanded }: Node): vscode.TreeItem {
    const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    const folded = expanded ? Expanded : Collapsed;
    return {
      id,
      label: name,
      description,
      iconPath: new vscode.ThemeIcon(icon),
      collapsibleState: children?.length ? folded : None,
      tooltip: at ? `${name} (${placeName(at)})` : name,
      command: at && revealCommand(at),
    };
  }

  dispose(): void {
    this.view.dispose();
    this.changed.dispose();
  }

  private async roots(): Promise<Node[]> {
    if (!this.client.isRunning()) return [];
    const all = await this.client.sendRequest<Overviews>(OVERVIEWS);
    const projects = all.filter(({ overview }) => overview.threads.length + overview.locks.length > 0);
    if (projects.length === 1) return sections(projects[0].overview);
    return projects.map(({ project, overview }) => group(project, "root-folder", sections(overview)));
  }
}

function sections({ threads, locks }: Overview): Node[] {
  const lockNodes = locks.map(({ name, at, guards }): Node => ({
    name,
    at,
    icon: "lock",
    description: guards.length > 0 ? `guards ${count(guards.length, "location")}` : undefined,
    children: guards.map((guarded) => ({ ...guarded, icon: "symbol-field" })),
  }));
  const threadNodes = threads.map(({ name, at, several, locks: taken }): Node => ({
    name,
    at,
    icon: several ? "run-all" : "play",
    description: [several && "several threads", count(taken.length, "lock")].filter(Boolean).join(", "),
    children: taken.map((lock) => lockNodes.find((node) => node.name === lock) ?? { name: lock, icon: "lock" }),
  }));
  return [
    { ...group("Threads", "type-hierarchy-sub", threadNodes), description: String(threads.length) },
    { ...group("Locks", "key", lockNodes), description: String(locks.length) },
  ];
}

function group(name: string, icon: string, children: Node[]): Node {
  return { name, icon, children, expanded: true };
}
