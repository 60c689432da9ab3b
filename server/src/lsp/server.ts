/** The language server: connects each message of the protocol to the part that handles it. */
import { posix } from "node:path";
import {
  createConnection,
  ProposedFeatures,
  TextDocumentSyncKind,
  type CancellationToken,
  type InitializeParams,
  type ServerCapabilities,
  type WorkspaceFolder,
} from "vscode-languageserver/node";
import { URI } from "vscode-uri";
import {
  ACCEPT_COMMAND,
  EXPLORE_COMMAND,
  FINDINGS,
  LOCK_GRAPHS,
  NEW_FINDINGS,
  OVERVIEWS,
  PREVIEW,
  type InitializationOptions,
} from "../../../shared/src/requests";
import { version } from "../workspace/installation";
import { accept } from "./acceptance";
import { hoverOf, inlayHintsIn, insightAt, lensesOf } from "./annotations";
import { ChosenFixes, FIX_COMMAND } from "./chosen-fixes";
import { codeActionProvider, CodeActions } from "./code-actions";
import { Configuration } from "./configuration";
import { explore, tellOutcome } from "./exploration";
import type { Document } from "./document";
import { Lifecycle } from "./lifecycle";
import { Session } from "./session";

const CAPABILITIES: ServerCapabilities = {
  textDocumentSync: { openClose: true, change: TextDocumentSyncKind.Incremental, save: true },
  hoverProvider: true,
  codeLensProvider: { resolveProvider: false },
  inlayHintProvider: true,
  executeCommandProvider: { commands: [EXPLORE_COMMAND, FIX_COMMAND, ACCEPT_COMMAND] },
  workspace: { workspaceFolders: { supported: true, changeNotifications: true } },
};

/** Speaks over standard input and output, unless the command line has `--node-ipc`. */
export function startServer(): void {
  const lifecycle = new Lifecycle();
  const connectionOptions = { messageStrategy: lifecycle };
  const connection = process.argv.some((argument) => argument === "--node-ipc" || argument === "--stdio")
    ? createConnection(ProposedFeatures.all, connectionOptions)
    : createConnection(ProposedFeatures.all, process.stdin, process.stdout, connectionOptions);
  const session = new Session(connection);
  const configuration = new Configuration(session);

  connection.onInitialize((params) => {
    const options = (params.initializationOptions ?? {}) as InitializationOptions;
    session.capabilities = params.capabilities;
    session.inputs.trusted = options.trusted !== false;
    session.inputs.changeFolders(foldersOf(params));
    configuration.accept(options.settings);
    handleQuestions(session, options);
    lifecycle.phase = "running";
    const capabilities = { ...CAPABILITIES, codeActionProvider: codeActionProvider(params.capabilities) };
    return { capabilities, serverInfo: { name: "locksight", version } };
  });
  connection.onInitialized(() => configuration.follow());
  connection.onShutdown(() => {
    lifecycle.phase = "shut down";
    session.scheduler.stop();
  });
  lifecycle.answerRefusals(connection);
  handleDocuments(session);
  handleAnnotations(session);
  connection.listen();
}

function foldersOf({ workspaceFolders, rootUri }: InitializeParams): WorkspaceFolder[] {
  if (workspaceFolders?.length) return workspaceFolders;
  return rootUri ? [{ uri: rootUri, name: posix.basename(URI.parse(rootUri).path) }] : [];
}

function handleDocuments(session: Session): void {
  const { connection, inputs, scheduler, diagnostics } = session;
  connection.onDidOpenTextDocument(({ textDocument: { uri, version, text } }) => {
    if (!inputs.open(uri, version, text)) return;
    diagnostics.opened(uri);
    scheduler.inputsChanged();
  });
  connection.onDidChangeTextDocument(({ textDocument: { uri, version }, contentChanges }) => {
    const document = inputs.document(uri);
    if (document) session.edit(document, contentChanges, version);
  });
  connection.onDidSaveTextDocument(({ textDocument: { uri } }) => {
    const document = inputs.document(uri);
    if (document) session.onChangedOnDisk([document.file]);
  });
  connection.onDidCloseTextDocument(({ textDocument: { uri } }) => {
    if (!inputs.document(uri)) return;
    inputs.close(uri);
    scheduler.inputsChanged();
  });
}

function handleAnnotations(session: Session): void {
  const { connection, inputs, scheduler } = session;
  const described = async (uri: string): Promise<Document | undefined> => {
    const document = inputs.document(uri);
    if (document) await scheduler.whenDescribed(document.file);
    return document;
  };
  connection.onHover(async ({ textDocument, position }, token) => {
    const document = await described(textDocument.uri);
    const markdown = session.capabilities.textDocument?.hover?.contentFormat?.includes("markdown") ?? false;
    const insight = document && insightAt(document, position);
    if (insight?.isBrief && scheduler.isSettled) await session.complete(document!, insight, token);
    return insight ? hoverOf(insight, markdown) : null;
  });
  connection.onCodeLens(async ({ textDocument }) => {
    const document = await described(textDocument.uri);
    return document && inputs.settingsOf(document.file).codeLens ? lensesOf(document, session.findings) : [];
  });
  connection.languages.inlayHint.on(async ({ textDocument, range }) => {
    const document = await described(textDocument.uri);
    return document && inputs.settingsOf(document.file).inlayHints ? inlayHintsIn(document, range) : [];
  });
}

function handleQuestions(session: Session, options: InitializationOptions): void {
  const { connection, scheduler } = session;
  const answerWith = (request: string, method: "lockGraphs" | "overviews" | "newFindings", canWait = false): void => {
    // The token comes last, after the parameters if the client sent any.
    connection.onRequest(request, async (...args: unknown[]) =>
      session.withUris(
        await scheduler.ask<unknown>((link) => link.call(method), args.at(-1) as CancellationToken, canWait),
      ),
    );
  };
  answerWith(LOCK_GRAPHS, "lockGraphs");
  answerWith(OVERVIEWS, "overviews");
  answerWith(NEW_FINDINGS, "newFindings", true);
  connection.onRequest(FINDINGS, () => session.findingLists);
  const fixes = new ChosenFixes(session);
  connection.onRequest(PREVIEW, (params: { finding?: unknown }, token: CancellationToken) =>
    fixes.preview(String(params.finding), token),
  );
  const actions = new CodeActions(session, fixes, options.showsPreviews === true);
  connection.onCodeAction((params, token) => actions.list(params, token));
  connection.onCodeActionResolve((action, token) => actions.resolve(action, token));
  connection.onExecuteCommand(async ({ command, arguments: args }, token) => {
    if (command === FIX_COMMAND) return fixes.apply(args?.[0], token);
    if (command === ACCEPT_COMMAND) return accept(session, String(args?.[0]), token);
    // Some editors run a lens that is only a label.
    if (command !== EXPLORE_COMMAND) return null;
    const exploration = await explore(session, String(args?.[0]), token);
    if (!options.showsSchedules) tellOutcome(session, exploration);
    return exploration;
  });
}
