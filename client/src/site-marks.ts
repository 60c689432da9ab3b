/** Underlines the further sites of a finding. They are hints, to keep them out of Problems, which VS Code barely draws. */
import * as vscode from "vscode";
import type { DiagnosticData } from "../../shared/src/requests";

export class SiteMarks implements vscode.Disposable {
  private readonly underline = vscode.window.createTextEditorDecorationType({
    borderStyle: "none none dashed none",
    borderWidth: "1px",
    borderColor: new vscode.ThemeColor("editorWarning.foreground"),
    overviewRulerColor: new vscode.ThemeColor("editorOverviewRuler.warningForeground"),
    overviewRulerLane: vscode.OverviewRulerLane.Right,
    rangeBehavior: vscode.DecorationRangeBehavior.ClosedClosed,
  });
  private readonly listener = vscode.window.onDidChangeVisibleTextEditors((editors) => this.draw(editors));
  /** By URI. */
  private readonly ranges = new Map<string, vscode.Range[]>();

  update(uri: vscode.Uri, diagnostics: (vscode.Diagnostic & { data?: DiagnosticData })[]): void {
    const loud = diagnostics.filter(({ data }) => data?.repeats === "error" || data?.repeats === "warning");
    const ranges = loud.map(({ range }) => range);
    this.ranges.set(uri.toString(), ranges);
    this.draw(vscode.window.visibleTextEditors.filter(({ document }) => document.uri.toString() === uri.toString()));
  }

  /** For when the server has stopped. */
  clear(): void {
    this.ranges.clear();
    this.draw(vscode.window.visibleTextEditors);
  }

  dispose(): void {
    this.listener.dispose();
    this.underline.dispose();
  }

  private draw(editors: readonly vscode.TextEditor[]): void {
    for (const editor of editors) {
      editor.setDecorations(this.underline, this.ranges.get(editor.document.uri.toString()) ?? []);
    }
  }
}
