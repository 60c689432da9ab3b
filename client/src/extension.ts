/** The VS Code extension: starts the language server and connects the views to it. */
import * as vscode from "vscode";
import { LanguageClient, TransportKind, type LanguageClientOptions } from "vscode-languageclient/node";
import {
  ACCEPT_COMMAND,
  EXPLORE_COMMAND,
  PREVIEW_COMMAND,
  STATUS,
  type Exploration,
  type InitializationOptions,
  type Status,
} from "../../shared/src/requests";
import { EXPLAIN_COMMAND, explain, linkToPreview } from "./explain";
import { FindingsTree, type Row } from "./findings-tree";
import { FixPreviews } from "./fix-preview";
import { GraphView } from "./graph-view";
import { OverviewTree } from "./overview-tree";
import { SiteMarks } from "./site-marks";
import { reveal } from "./source";
import { StatusItem } from "./status-item";
import { TimelineView } from "./timeline-view";

/** The buttons on a row of the findings view, and the command that each runs on the row's finding. */
const ROW_COMMANDS = {
  "locksight.row.stepThrough": EXPLORE_COMMAND,
  "locksight.row.findSchedule": EXPLORE_COMMAND,
  "locksight.row.showCallPaths": EXPLORE_COMMAND,
  "locksight.row.previewFix": PREVIEW_COMMAND,
  "locksight.row.accept": ACCEPT_COMMAND,
};

let running: LanguageClient | undefined;

export async function activate(context: vscode.ExtensionContext): Promise<void> {
  const timeline = new TimelineView(context.extensionUri);
  const marks = new SiteMarks();
  const client = createClient(context, timeline, marks);
  const graph = new GraphView(context.extensionUri, client);
  const tree = new OverviewTree(client);
  const findings = new FindingsTree(client);
  const previews = new FixPreviews(client);
  const status = new StatusItem(client);
  const restart = (): Promise<void> => (client.isRunning() ? client.restart() : client.start());

  context.subscriptions.push(
    timeline,
    marks,
    graph,
    tree,
    findings,
    previews,
    status,
    client.onDidChangeState(() => marks.clear()),
    client.onNotification(STATUS, (news: Status) => {
      status.update(news);
      if (!news.projects) return;
      void graph.refresh();
      tree.refresh();
      findings.refresh();
    }),
    vscode.commands.registerCommand("locksight.showLockGraph", () => graph.show()),
    vscode.commands.registerCommand("locksight.showCoverage", () => status.showCoverage()),
    vscode.commands.registerCommand("locksight.showLog", () => client.outputChannel.show()),
    vscode.commands.registerCommand("locksight.restart", restart),
    vscode.commands.registerCommand("locksight.openExample", () => openExample(context.extensionUri)),
    vscode.commands.registerCommand(EXPLAIN_COMMAND, (code?: string) => explain(context.extensionUri, code)),
    // No row uses it, but it is released, and key bindings may.
    vscode.commands.registerCommand("locksight.reveal", reveal),
    vscode.commands.registerCommand(PREVIEW_COMMAND, (finding: string) => previews.show(finding)),
    vscode.commands.registerCommand("locksight.applyPreview", () => previews.apply()),
    ...Object.entries(ROW_COMMANDS).map(([name, command]) =>
      vscode.commands.registerCommand(name, (row: Row) => vscode.commands.executeCommand(command, row.finding)),
    ),
    vscode.workspace.onDidGrantWorkspaceTrust(restart),
  );
  await vscode.commands.executeCommand("setContext", "locksight.active", true);
  running = client;
  await client.start();
}

export async function deactivate(): Promise<void> {
  if (running?.isRunning()) await running.stop();
}

function createClient(context: vscode.ExtensionContext, timeline: TimelineView, marks: SiteMarks): LanguageClient {
  const run = { module: context.asAbsolutePath("dist/locksight.js"), args: ["lsp"], transport: TransportKind.ipc };
  const debug = { ...run, options: { execArgv: ["--inspect=127.0.0.1:6009"] } };
  const options: LanguageClientOptions = {
    documentSelector: [
      { scheme: "file", language: "c" },
      // VS Code takes every `.h` file for C++.
      { scheme: "file", pattern: "**/*.h" },
    ],
    initializationOptions: (): InitializationOptions => ({
      trusted: vscode.workspace.isTrusted,
      showsSchedules: true,
      showsPreviews: true,
    }),
    middleware: {
      handleDiagnostics: (uri, diagnostics, next) => {
        marks.update(uri, diagnostics);
        next(uri, diagnostics.map(linkToPreview));
      },
      executeCommand: async (command, args, next) => {
        const result: unknown = await next(command, args);
        if (command === EXPLORE_COMMAND && result) timeline.show(result as Exploration);
        return result;
      },
    },
  };
  return new LanguageClient("locksight", "Locksight", { run, debug }, options);
}

/** Opens a copy, so that trying a fix does not change the installed extension. */
async function openExample(extension: vscode.Uri): Promise<void> {
  const target = await vscode.window.showSaveDialog({ title: "Save the example as", filters: { C: ["c"] } });
  if (!target) return;
  const example = vscode.Uri.joinPath(extension, "examples/bank/bank.c");
  await vscode.workspace.fs.copy(example, target, { overwrite: true });
  await vscode.window.showTextDocument(target);
}
