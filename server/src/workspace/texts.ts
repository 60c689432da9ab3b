/** The text of each file as the workspace sees it. A file is read once, so that every stage sees the same version. */
import { createHash } from "node:crypto";
import type { FileReader } from "../frontend/preprocessor/preprocessor";
import { SourceFiles } from "./inputs/source-files";

interface Version {
  text?: string;
  /** Where a symbolic link leads. */
  real?: string;
  /** Why the file cannot be read. */
  refusal?: Error;
  digest?: string;
}

export const DIGEST_LENGTH = 32;

export function digestOf(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("hex").slice(0, DIGEST_LENGTH);
}

export class Texts implements FileReader {
  /** The open documents. */
  readonly overlays = new Map<string, string>();
  private readonly files = new SourceFiles();
  private readonly known = new Map<string, Version>();

  read(path: string): string | undefined {
    const { text, refusal } = this.versionOf(path);
    if (refusal) throw refusal;
    return text;
  }

  realPath(path: string): string {
    return this.versionOf(path).real ?? path;
  }

  /** Undefined if the file is absent or refused. */
  textOf(path: string): string | undefined {
    return this.versionOf(path).text;
  }

  /** Differs whenever `read` would. Empty for an absent file. */
  digestOf(path: string): string {
    const version = this.versionOf(path);
    const { text, real, refusal } = version;
    version.digest ??= text === undefined ? (refusal?.message ?? "") : digestOf(text) + (real ?? "");
    return version.digest;
  }

  /** Every path that has been asked for, found or not. */
  paths(): string[] {
    return [...this.known.keys()];
  }

  /** Without `text`, the disk counts again. Returns whether the file may now read differently. */
  setOverlay(path: string, text: string | undefined): boolean {
    if (text === undefined) this.overlays.delete(path);
    else this.overlays.set(path, text);
    this.files.setOverlay(path, text);
    return this.reload(path);
  }

  /** Runs `use` with other texts. Afterwards the files read as before, whatever has happened on the disk meanwhile. */
  suppose<Result>(texts: Map<string, string>, use: () => Result): Result {
    const before = new Map([...texts.keys()].map((path) => [path, this.versionOf(path)]));
    for (const [path, text] of texts) this.known.set(path, { text, real: before.get(path)!.real });
    try {
      return use();
    } finally {
      for (const [path, version] of before) this.known.set(path, version);
    }
  }

  /** Returns whether the file may now read differently. */
  reload(path: string): boolean {
    const before = this.known.get(path);
    const now = this.load(path);
    const isSame = before?.text === now.text && before?.real === now.real;
    if (before && isSame && before.refusal?.message === now.refusal?.message) return false;
    this.known.set(path, now);
    return true;
  }

  private versionOf(path: string): Version {
    if (!this.known.has(path)) this.known.set(path, this.load(path));
    return this.known.get(path)!;
  }

  private load(path: string): Version {
    try {
      const text = this.files.read(path);
      const real = text === undefined ? path : this.files.realPath(path);
      return real === path ? { text } : { text, real };
    } catch (error) {
      return { refusal: error as Error };
    }
  }
}
