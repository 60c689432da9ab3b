/** Leads from a view to a place in the source. */
import * as vscode from "vscode";
import type { Range } from "../../shared/src/findings";
import { placeName } from "./words";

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

/** For a row of a tree. A command of our own would lose its arguments when the tree is refreshed, and the click with them. */
export function revealCommand(range: Range): vscode.Command {
  const options: vscode.TextDocumentShowOptions = { selection: startOf(range) };
  return {
    command: "vscode.open",
    title: `Go to ${placeName(range)}`,
    arguments: [vscode.Uri.parse(range.file), options],
  };
}
