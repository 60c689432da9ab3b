/** Keeps the picture of the lock order up to date while it is visible. */
import type * as vscode from "vscode";
import type { LanguageClient } from "vscode-languageclient/node";
import { LOCK_GRAPHS, type LockGraphs } from "../../shared/src/requests";
import { Panel } from "./panel";
import { reveal } from "./source";

export class GraphView implements vscode.Disposable {
  private readonly panel: Panel<LockGraphs>;

  constructor(
    extension: vscode.Uri,
    private readonly client: LanguageClient,
  ) {
    this.panel = new Panel(extension, "graph", "Lock Order", {
      onReveal: (at) => void reveal(at),
      onVisibilityChange: () => void this.refresh(),
    });
  }

  async show(): Promise<void> {
    this.panel.open();
    await this.refresh();
  }

  async refresh(): Promise<void> {
    if (!this.panel.visible || !this.client.isRunning()) return;
    this.panel.send(await this.client.sendRequest<LockGraphs>(LOCK_GRAPHS));
  }

  dispose(): void {
    this.panel.dispose();
  }
}
