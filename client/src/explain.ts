/** Shows the bundled page about a finding's code. */
import * as vscode from "vscode";
import { CODES } from "../../shared/src/findings";

export const EXPLAIN_COMMAND = "locksight.explain";

export async function explain(extension: vscode.Uri, code?: string): Promise<void> {
  code ??= await vscode.window.showQuickPick(CODES, { title: "Explain which kind of finding?" });
  if (!CODES.some((known) => known === code)) return;
  const page = vscode.Uri.joinPath(extension, "docs", "codes", `${code}.md`);
  await vscode.commands.executeCommand("markdown.showPreviewToSide", page);
}

/** The server links to the page's file, which VS Code would open as Markdown source. */
export function linkToPreview(diagnostic: vscode.Diagnostic): vscode.Diagnostic {
  if (typeof diagnostic.code === "object") {
    const query = JSON.stringify([diagnostic.code.value]);
    diagnostic.code.target = vscode.Uri.from({ scheme: "command", path: EXPLAIN_COMMAND, query });
  }
  return diagnostic;
}
