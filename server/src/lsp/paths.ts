/** The analysis knows files by their real paths, the editor by the URIs that it chose. */
import hostPaths, { type PlatformPath } from "node:path";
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

/**
 * Begins with the folder's URI just as the editor spelled it. That may lead through a symbolic link, and an editor that
 * writes `C:` may take `c%3A` for another drive.
 */
export function uriOf(file: string, folder?: { uri: string; root: string }, paths: PlatformPath = hostPaths): string {
  if (!folder) return URI.file(file).toString();
  const path = paths.relative(folder.root, file).replaceAll(paths.sep, "/");
  // The dot keeps a name such as `a:b` from being taken for a drive.
  const encoded = URI.from({ scheme: "file", path: `/./${path}` }).toString();
  return folder.uri.replace(/\/$/, "") + encoded.slice("file:///.".length);
}
