/** A test's editor: it starts the bundled server on a scratch project and speaks the protocol to it. */
import { spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { createMessageConnection, StreamMessageReader, StreamMessageWriter } from "vscode-languageserver/node";
import { URI } from "vscode-uri";
import { environment, executable } from "../support/product";

export { project } from "../support/product";

export const CAPABILITIES = {
  textDocument: {
    hover: { contentFormat: ["markdown"] },
    codeAction: {
      codeActionLiteralSupport: { codeActionKind: { valueSet: ["quickfix"] } },
      disabledSupport: true,
      dataSupport: true,
      resolveSupport: { properties: ["edit"] },
    },
  },
  workspace: { configuration: true, workspaceFolders: true, workspaceEdit: { documentChanges: true } },
  window: { workDoneProgress: true },
};

const running = new Set<Editor>();

export function stopEditors() {
  for (const editor of running) editor.stop();
}

/** The position of the first `part` of `text`. */
export function positionOf(text, part) {
  if (!text.includes(part)) throw new Error(`no ${part} in the text`);
  const lines = text.slice(0, text.indexOf(part)).split("\n");
  return { line: lines.length - 1, character: lines.at(-1).length };
}

export class Editor {
  /** Every notification from the server, in order. */
  log = [];
  /** What `workspace/configuration` answers. */
  settings;
  connection;
  /** The server's capabilities. */
  offered;
  texts = new Map();
  private versions = new Map();
  private events = new EventEmitter().setMaxListeners(0);
  private child;

  constructor(public root) {}

  static async start(root, { folders = [root], settings = {}, preload = "", initialize = {} } = {}) {
    const editor = Editor.launch(root, { settings, preload });
    await editor.initialize(folders, initialize);
    return editor;
  }

  /** Nothing is sent yet. */
  static launch(root, { settings = {}, preload = "" } = {}) {
    const editor = new Editor(root);
    const nodeOptions = preload ? ["--require", preload] : [];
    const child = spawn(process.execPath, [...nodeOptions, executable(), "lsp", "--stdio"], { env: environment });
    child.stderr.pipe(process.stderr, { end: false });
    child.on("exit", () => running.has(editor) && editor.events.emit("error", new Error("the server ended")));
    running.add(editor);

    const connection = createMessageConnection(
      new StreamMessageReader(child.stdout),
      new StreamMessageWriter(child.stdin),
    );
    Object.assign(editor, { child, connection, settings });
    const record = (method, params) => {
      editor.log.push({ method, ...params });
      editor.events.emit("message");
    };
    connection.onNotification(record);
    connection.onUnhandledProgress((params) => record("$/progress", params));
    connection.onRequest((method, params) => params?.items?.map(() => editor.settings) ?? null);
    connection.listen();
    return editor;
  }

  async initialize(folders = [this.root], more = {}) {
    const workspaceFolders = folders.map((folder) => ({ uri: URI.file(folder).toString(), name: folder }));
    const params = { processId: process.pid, rootUri: null, workspaceFolders, capabilities: CAPABILITIES };
    const { capabilities } = await this.connection.sendRequest("initialize", { ...params, ...more });
    this.offered = capabilities;
    await this.notify("initialized", {});
  }

  /** Tells the server to exit, and gives its status. */
  async exit() {
    running.delete(this);
    const [[status]] = await Promise.all([once(this.child, "exit"), this.connection.sendNotification("exit")]);
    this.connection.dispose();
    return status;
  }

  stop() {
    running.delete(this);
    this.connection.dispose();
    this.child.kill();
  }

  uri(name) {
    return URI.file(join(this.root, name)).toString();
  }

  all(method) {
    return this.log.filter((message) => message.method === method);
  }

  async until(condition) {
    while (!condition()) await once(this.events, "message");
  }

  /** Sends a notification that starts an analysis, and waits until the diagnostics are final. */
  async notify(method, params) {
    const from = this.log.length;
    await this.connection.sendNotification(method, params);
    await this.until(() => this.log.slice(from).some((message) => message.busy === false));
  }

  open(name, text) {
    this.texts.set(name, text);
    this.versions.set(name, 1);
    const textDocument = { uri: this.uri(name), languageId: "c", version: 1, text };
    return this.notify("textDocument/didOpen", { textDocument });
  }

  /** An incremental change of the first `old` in the text. */
  replace(name, old, text) {
    const before = this.texts.get(name);
    const start = positionOf(before, old);
    const end = positionOf(`${before.slice(0, before.indexOf(old) + old.length)}\0`, "\0");
    const after = before.replace(old, () => text);
    return this.change(name, after, [{ range: { start, end }, text }]);
  }

  async change(name, text, contentChanges: object[] = [{ text }]) {
    const version = this.versions.get(name) + 1;
    this.texts.set(name, text);
    this.versions.set(name, version);
    const textDocument = { uri: this.uri(name), version };
    await this.connection.sendNotification("textDocument/didChange", { textDocument, contentChanges });
    const idle = () => this.all("locksight/status").at(-1).busy === false;
    await this.until(() => this.published(name).at(-1)?.version >= version && idle());
  }

  save(name) {
    writeFileSync(join(this.root, name), this.texts.get(name));
    return this.notify("textDocument/didSave", { textDocument: { uri: this.uri(name) } });
  }

  configure(settings) {
    this.settings = settings;
    return this.notify("workspace/didChangeConfiguration", { settings: null });
  }

  ask(method, name, params = {}) {
    return this.connection.sendRequest(`textDocument/${method}`, { textDocument: { uri: this.uri(name) }, ...params });
  }

  hover(name, part) {
    return this.ask("hover", name, { position: positionOf(this.texts.get(name), part) });
  }

  published(name) {
    return this.all("textDocument/publishDiagnostics").filter(({ uri }) => uri === this.uri(name));
  }

  diagnostics(name) {
    return this.published(name).at(-1)?.diagnostics ?? [];
  }

  /** Such as `data-race 12`, with lines counted from 0. Hints are left out. */
  squiggles(name) {
    const defects = this.diagnostics(name).filter(({ severity }) => severity < 4);
    return defects.map(({ code, range }) => `${code} ${range.start.line}`).sort();
  }

  /** The further sites of findings, in the same form. */
  repeats(name) {
    const hints = this.diagnostics(name).filter(({ severity, data }) => severity === 4 && data?.repeats);
    return hints.map(({ code, range }) => `${code} ${range.start.line}`).sort();
  }

  projects() {
    return this.all("locksight/status").findLast((status) => status.projects).projects;
  }
}
