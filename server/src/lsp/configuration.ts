/** Follows the editor's settings, workspace folders and watched files. */
import { extname, sep } from "node:path";
import {
  DidChangeConfigurationNotification,
  DidChangeWatchedFilesNotification,
  FileChangeType,
  MessageType,
  type FileEvent,
} from "vscode-languageserver/node";
import { readSettings, SETTINGS_SECTION, type Settings } from "../../../shared/src/settings";
import { affectsDiscovery } from "../workspace/inputs/units";
import { fileOf, isRecordedRun } from "./paths";
import type { Session } from "./session";

/** Sources, and what they commonly include. */
const SOURCE_EXTENSIONS = new Set([".c", ".h", ".i", ".inc", ".def"]);

/** Any JSON file may be the configuration or the baseline. */
function matters(file: string): boolean {
  const extension = extname(file);
  return SOURCE_EXTENSIONS.has(extension) || extension === ".json" || affectsDiscovery(file) || isRecordedRun(file);
}

export class Configuration {
  private readonly toldProblems = new Set<string>();
  private latestFetch = 0;

  constructor(private readonly session: Session) {}

  /** For settings that the editor sends unasked. */
  accept(sent: unknown): void {
    this.session.inputs.settings = this.read(sent);
  }

  /** Call once the editor is initialised. Starts the first analysis. */
  follow(): void {
    const { connection, capabilities, inputs } = this.session;
    const { didChangeConfiguration, didChangeWatchedFiles, workspaceFolders } = capabilities.workspace ?? {};
    const log = (error: Error): void => connection.console.error(error.message);
    if (didChangeConfiguration?.dynamicRegistration) {
      connection.client.register(DidChangeConfigurationNotification.type, { section: SETTINGS_SECTION }).catch(log);
    }
    if (didChangeWatchedFiles?.dynamicRegistration) {
      // No narrower pattern matches a folder, and moving one is reported as a single event.
      const watchers = [{ globPattern: "**/*" }];
      connection.client.register(DidChangeWatchedFilesNotification.type, { watchers }).catch(log);
    }
    if (workspaceFolders) {
      connection.workspace.onDidChangeWorkspaceFolders(({ added, removed }) => {
        inputs.changeFolders(added, removed);
        void this.refresh();
      });
    }
    connection.onDidChangeConfiguration(({ settings }) => {
      const sent = (settings as Record<string, unknown> | null)?.[SETTINGS_SECTION];
      if (sent) this.accept(sent);
      void this.refresh();
    });
    connection.onDidChangeWatchedFiles(({ changes }) => this.filesChanged(changes));
    void this.refresh();
  }

  private async refresh(): Promise<void> {
    await this.session.scheduler.inputsChangeAfter(this.fetch());
    this.session.refreshAnnotations();
  }

  private async fetch(): Promise<void> {
    const { connection, capabilities, inputs } = this.session;
    if (!capabilities.workspace?.configuration) return;
    const fetch = ++this.latestFetch;
    const folders = [...inputs.folders];
    const scopes = [undefined, ...folders.map((folder) => folder.uri)];
    const answer: unknown = await connection.workspace
      .getConfiguration(scopes.map((scopeUri) => ({ scopeUri, section: SETTINGS_SECTION })))
      .catch(() => []);
    if (fetch !== this.latestFetch) return;
    const [general, ...own]: unknown[] = Array.isArray(answer) ? answer : [];
    if (general) this.accept(general);
    folders.forEach((folder, index) => (folder.settings = own[index] ? this.read(own[index]) : undefined));
  }

  /** The server finds changes by itself, but the editor's word comes sooner. */
  private filesChanged(events: FileEvent[]): void {
    for (const { uri, type } of events) {
      const file = fileOf(uri);
      if (file === undefined || file.includes(`${sep}.git${sep}`)) continue;
      const mayBeFolder = type !== FileChangeType.Changed && !/\.[a-z]+$/i.test(file);
      if (matters(file) || mayBeFolder) this.session.onChangedOnDisk([file]);
    }
  }

  private read(sent: unknown): Settings {
    const { settings, problems } = readSettings(sent);
    for (const problem of problems) {
      if (!this.toldProblems.has(problem)) this.session.tell(MessageType.Warning, problem);
      this.toldProblems.add(problem);
    }
    return settings;
  }
}
