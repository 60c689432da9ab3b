/** Leads from a view to a place in the source. */
import * as vscode from "vscode";
import type { Range } from "../../shared/src/findings";
import { placeName } from "./words";

export const REVEAL_COMMAND = "locksight.reveal";

/** The empty range at its start, counted as the editor counts. */
export function startOf({ line, column }: Range): vscode.Range {
  return new vscode.Range(line - 1, column - 1, line - 1, column - 1);
}

/** Uses the column that shows source already, so the view that was clicked stays in sight. */
export async function reveal(range: Range, preserveFocus = false): Promise<vscode.TextEditor> {
  const uri = vscode.Uri.parse(range.file);
  const editors = vscode.window.visibleTextEditors.filter((editor) => editor.viewColumn !== undefined);
  const showing = editors.find((editor) => editor.document.uri.toString() === uri.toString()) ?? editors[0];
  return vscode.window.showTextDocument(uri, {
    viewColumn: showing?.viewColumn ?? vscode.ViewColumn.One,
    selection: startOf(range),
    preserveFocus,
  });
}

export function revealCommand(range: Range): vscode.Command {
  return { command: REVEAL_COMMAND, title: `Go to ${placeName(range)}`, arguments: [range] };
}
