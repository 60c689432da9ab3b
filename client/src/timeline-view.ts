/** Shows the outcome of a search, a schedule or else the call paths, and follows its steps in the source. */
import * as vscode from "vscode";
import type { Range } from "../../shared/src/findings";
import type { Exploration } from "../../shared/src/requests";
import { Panel } from "./panel";
import { reveal, startOf } from "./source";
import type { CallPathsContent, TimelineContent } from "./webview/messages";
import { withoutLinks } from "./words";

export class TimelineView implements vscode.Disposable {
  private readonly panel: Panel<TimelineContent>;
  private readonly callPaths: Panel<CallPathsContent>;
  private readonly editListener = vscode.workspace.onDidChangeTextDocument((event) => this.noticeEdit(event));
  private readonly highlight = vscode.window.createTextEditorDecorationType({
    isWholeLine: true,
    backgroundColor: new vscode.ThemeColor("editor.stackFrameHighlightBackground"),
  });
  private content?: TimelineContent;

  constructor(extension: vscode.Uri) {
    const listener = {
      onReveal: (at: Range): void => void this.step(at),
      onVisibilityChange: (): void => {
        if (!this.panel.visible && !this.callPaths.visible) this.clearHighlight();
      },
    };
    this.panel = new Panel(extension, "timeline", "Schedule", listener);
    this.callPaths = new Panel(extension, "call-paths", "Call Paths", listener);
  }

  show(exploration: Exploration): void {
    if (exploration.outcome === "cancelled") return;
    if (exploration.outcome === "unconfirmed" && exploration.sides) {
      this.callPaths.open();
      return this.callPaths.send({ ...exploration.sides, reason: exploration.message });
    }
    if (exploration.outcome !== "confirmed") {
      void vscode.window.showInformationMessage(withoutLinks(exploration.message));
      return;
    }
    this.content = { message: exploration.message, witness: exploration.witness, stale: false };
    this.panel.open();
    this.panel.send(this.content);
  }

  dispose(): void {
    this.editListener.dispose();
    this.panel.dispose();
    this.callPaths.dispose();
    this.highlight.dispose();
  }

  private async step(at: Range): Promise<void> {
    const editor = await reveal(at, true);
    this.clearHighlight();
    editor.setDecorations(this.highlight, [startOf(at)]);
  }

  private clearHighlight(): void {
    for (const editor of vscode.window.visibleTextEditors) editor.setDecorations(this.highlight, []);
  }

  private noticeEdit({ document, contentChanges }: vscode.TextDocumentChangeEvent): void {
    if (!this.content || this.content.stale || contentChanges.length === 0) return;
    const edited = document.uri.toString();
    if (!this.content.witness.steps.some((step) => vscode.Uri.parse(step.at.file).toString() === edited)) return;
    this.content = { ...this.content, stale: true };
    this.panel.send(this.content);
    this.clearHighlight();
  }
}
