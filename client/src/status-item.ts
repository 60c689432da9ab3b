/** The status bar item, and the list behind it of what was and was not analysed. */
import * as vscode from "vscode";
import { State, type LanguageClient } from "vscode-languageclient/node";
import { type Range, rangeOfBlindSpot } from "../../shared/src/findings";
import type { ProjectStatus, Status } from "../../shared/src/requests";
import { reveal } from "./source";
import { count, placeName } from "./words";

type Row = vscode.QuickPickItem & { at?: Range };

export class StatusItem implements vscode.Disposable {
  private readonly item = vscode.window.createStatusBarItem("status", vscode.StatusBarAlignment.Left);
  private readonly stateListener: vscode.Disposable;
  private projects: ProjectStatus[] = [];

  constructor(client: LanguageClient) {
    this.item.name = "Locksight";
    this.update({ busy: true });
    this.item.show();
    this.stateListener = client.onDidChangeState(({ newState }) => {
      if (newState !== State.Stopped) return;
      this.item.text = "$(error) Locksight: stopped";
      this.item.tooltip = "The server is not running. Click to start it.";
      this.item.command = "locksight.restart";
    });
  }

  update({ busy, projects }: Status): void {
    this.projects = projects ?? this.projects;
    const title = this.projects.length > 0 ? `Locksight: ${this.headline()}` : "Locksight";
    this.item.text = `$(${busy ? "sync~spin" : this.icon()}) ${title}`;
    this.item.tooltip = [...this.projects.map(summary), "Click to see what was and was not analysed."].join("\n");
    this.item.command = "locksight.showCoverage";
  }

  async showCoverage(): Promise<void> {
    const picked = await vscode.window.showQuickPick(this.projects.flatMap(rows), {
      title: "What Locksight analysed",
      placeHolder: this.projects.length === 0 ? "Nothing yet: open a C file or a folder that has some" : undefined,
      matchOnDetail: true,
    });
    if (picked?.at) await reveal(picked.at);
  }

  dispose(): void {
    this.stateListener.dispose();
    this.item.dispose();
  }

  private icon(): string {
    return this.projects.some(({ failure, coverage }) => failure || coverage.blindSpots.length > 0)
      ? "warning"
      : "lock";
  }

  private headline(): string {
    if (this.projects.every((project) => project.failure)) return "nothing analysed";
    const defects = this.projects.reduce((sum, project) => sum + project.defects, 0);
    const blindSpots = this.projects.reduce((sum, project) => sum + project.coverage.blindSpots.length, 0);
    return count(defects, "finding") + (blindSpots > 0 ? `, ${count(blindSpots, "blind spot")}` : "");
  }
}

function summary({ name, coverage, failure }: ProjectStatus): string {
  if (failure) return `${name}: not analysed. ${failure}`;
  const parts = [`${count(coverage.functions, "function")} in ${count(coverage.files, "file")}`];
  if (coverage.unreadFunctions > 0) parts.push(`${coverage.unreadFunctions} not read`);
  if (coverage.reachedFunctions < coverage.functions) parts.push(`${coverage.reachedFunctions} reached`);
  if (coverage.blindSpots.length > 0) parts.push(count(coverage.blindSpots.length, "blind spot"));
  return `${name}: ${parts.join(", ")}`;
}

function rows(project: ProjectStatus): Row[] {
  const { coverage, notes, failure } = project;
  const row = (icon: string, label: string, detail?: string, at?: Range): Row => ({
    label: `$(${icon}) ${withoutIcons(label)}`,
    detail: detail && withoutIcons(detail),
    description: at && withoutIcons(placeName(at)),
    at,
  });
  return [
    failure ? row("error", `${project.name} was not analysed`, failure) : row("check", summary(project)),
    ...coverage.blindSpots.map((spot) => {
      const remedy = spot.message.lastIndexOf(". ");
      return row("eye-closed", spot.message.slice(0, remedy), spot.message.slice(remedy + 2), rangeOfBlindSpot(spot));
    }),
    { label: "Details", kind: vscode.QuickPickItemKind.Separator },
    ...coverage.unread.map((unread) => row("warning", `${unread.name} was not read`, unread.reason, unread)),
    ...coverage.limits.map((limit) => row("dashboard", limit)),
    ...notes.map((note) => row("info", note)),
  ];
}

/** VS Code draws `$(name)` in a label as an icon. */
function withoutIcons(text: string): string {
  return text.replace(/\$\([\w~-]+\)/g, "\\$&");
}
