/** Leads from a view to a place in the source. */
import * as vscode from "vscode";
import type { Range } from "../../shared/src/findings";
import { placeName } from "./words";

export const REVEAL_COMMAND = "locksight.reveal";

export function editorRange(range: Range): vscode.Range {
  return new vscode.Range(range.line - 1, range.column - 1, range.endLine - 1, range.endColumn - 1);
}

/** Uses the column that shows source already, so the view that was clicked stays in sight. */
export async function reveal(range: Range, preserveFocus = false): Promise<vscode.TextEditor> {
  const uri = vscode.Uri.parse(range.file);
  const editors = vscode.window.visibleTextEditors.filter((editor) => editor.viewColumn !== undefined);
  const showing = editors.find((editor) => editor.document.uri.toString() === uri.toString()) ?? editors[0];
  const { start } = editorRange(range);
  return vscode.window.showTextDocument(uri, {
    viewColumn: showing?.viewColumn ?? vscode.ViewColumn.One,
    selection: new vscode.Range(start, start),
    preserveFocus,
  });
}

export function revealCommand(range: Range): vscode.Command {
  return { command: REVEAL_COMMAND, title: `Go to ${placeName(range)}`, arguments: [range] };
}
