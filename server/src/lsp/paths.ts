/** The analysis knows files by their real paths, the editor by the URIs that it chose. */
import { join, relative } from "node:path";
import { URI } from "vscode-uri";
import { realPath } from "../workspace/inputs/paths";

/** Undefined for what is not a file, such as an old revision in a diff view. */
export function fileOf(uri: string): string | undefined {
  return /^file:/i.test(uri) ? realPath(URI.parse(uri).fsPath) : undefined;
}

/** By `locksight record`, or by ThreadSanitizer. */
export function isRecordedRun(file: string): boolean {
  return file.endsWith(".locktrace") || file.endsWith(".tsan.log");
}

/** Goes through the folder's own URI, which may be that of a symbolic link. */
export function uriOf(file: string, folder?: { uri: string; root: string }): string {
  return URI.file(folder ? join(URI.parse(folder.uri).fsPath, relative(folder.root, file)) : file).toString();
}
