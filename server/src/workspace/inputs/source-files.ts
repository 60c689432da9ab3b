/** What the preprocessor reads: the editor's unsaved text where there is any, else the disk. */
import type { FileReader } from "../../frontend/preprocessor/preprocessor";
import { realPath } from "./paths";
import { readSource } from "./source-text";

export class SourceFiles implements FileReader {
  private readonly overlays = new Map<string, string>();

  /** `path` is a real path. Without `text`, the disk counts again. */
  setOverlay(path: string, text: string | undefined): void {
    if (text === undefined) this.overlays.delete(path);
    else this.overlays.set(path, text);
  }

  read(path: string): string | undefined {
    return this.overlays.get(path) ?? readSource(path)?.text;
  }

  realPath(path: string): string {
    return realPath(path);
  }
}
