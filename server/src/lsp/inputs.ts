/** All that the editor has said and the analysis depends on: folders, settings, open documents, changed files. */
import { basename, dirname } from "node:path";
import type { WorkspaceFolder } from "vscode-languageserver/node";
import { DEFAULT_SETTINGS, type Settings } from "../../../shared/src/settings";
import { isInside } from "../workspace/inputs/paths";
import { Document } from "./document";
import { fileOf, uriOf } from "./paths";
import type { CheckInputs, ProjectInputs } from "./worker/calls";

export interface Folder extends WorkspaceFolder {
  root: string;
  settings?: Settings;
}

export class Inputs {
  folders: Folder[] = [];
  /** For whatever has no settings of its own. */
  settings = DEFAULT_SETTINGS;
  trusted = true;
  /** The one edited last comes first. */
  documents: Document[] = [];
  readonly changedOnDisk = new Set<string>();

  changeFolders(added: WorkspaceFolder[], removed: WorkspaceFolder[] = []): void {
    this.folders = this.folders.filter((folder) => !removed.some(({ uri }) => fileOf(uri) === folder.root));
    for (const folder of added) {
      const root = fileOf(folder.uri);
      if (root && !this.folders.some((known) => known.root === root)) this.folders.push({ ...folder, root });
    }
  }

  open(uri: string, version: number, text: string): Document | undefined {
    const file = fileOf(uri);
    if (file === undefined) return undefined;
    this.close(uri);
    this.documents.unshift(new Document(uri, file, version, text));
    return this.documents[0];
  }

  close(uri: string): void {
    const closed = this.document(uri);
    this.documents = this.documents.filter((document) => document !== closed);
    // The same file may also be open through a symbolic link.
    for (const document of this.documents) document.unsent ||= document.file === closed?.file;
  }

  document(uri: string): Document | undefined {
    return this.documents.find((document) => document.uri === uri);
  }

  documentOf(file: string): Document | undefined {
    return this.documents.find((document) => document.file === file);
  }

  putFirst(document: Document): void {
    this.documents = [document, ...this.documents.filter((other) => other !== document)];
  }

  uriOf(file: string): string {
    return this.documentOf(file)?.uri ?? uriOf(file, this.folderOf(file));
  }

  settingsOf(file: string): Settings {
    return this.folderOf(file)?.settings ?? this.settings;
  }

  /** What to check next. Texts and changes that were handed over before are left out, unless `everything` is set. */
  take(everything: boolean): CheckInputs {
    const projects = new Map<string, ProjectInputs>();
    const addProject = (root: string, name: string, onlyOpenFiles: boolean): void => {
      if (projects.has(root)) return;
      projects.set(root, { root, name, onlyOpenFiles, trusted: this.trusted, settings: this.settingsOf(root) });
    };
    for (const { root, name } of this.folders) addProject(root, name, false);

    const distinct = this.documents.filter((document) => this.documentOf(document.file) === document);
    const documents = distinct.map(({ file, text, unsent }) => {
      const project = this.projectOf(file);
      addProject(project, `open files in ${basename(project)}`, true);
      return { file, project, text: unsent || everything ? text : undefined };
    });
    for (const document of distinct) document.unsent = false;
    const changedOnDisk = [...this.changedOnDisk];
    this.changedOnDisk.clear();
    return { projects: [...projects.values()], documents, changedOnDisk };
  }

  /** A header outside every folder was most likely opened because the project includes it. */
  private projectOf(file: string): string {
    const folder = this.folderOf(file) ?? (file.endsWith(".c") ? undefined : this.folders[0]);
    return folder?.root ?? dirname(file);
  }

  private folderOf(file: string): Folder | undefined {
    const around = this.folders.filter((folder) => isInside(file, folder.root));
    return around.sort((a, b) => b.root.length - a.root.length)[0];
  }
}
