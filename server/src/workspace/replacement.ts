/**
 * Replaces the bytes of one file, so that a failure at any point leaves the old ones whole.
 *
 * Both versions are first written to copies beside the file. The new copy is then renamed over it, which is atomic.
 * Where that would cost the file its other hard links or its owner, it is overwritten instead, and the old copy stands
 * by until that has succeeded.
 */
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { realPath } from "./inputs/paths";

export const CHANGED = "it has changed since it was checked";
const MODE_BITS = 0o7777;
/** Leaves room for a suffix within the 255 bytes that a file's name may have. */
const LONGEST_STEM = 50;

export class Replacement {
  /** Symbolic links to the file stay as they are. */
  private readonly target: string;
  private oldCopy?: string;
  private newCopy?: string;
  private byRenaming = false;
  private isTouched = false;

  constructor(
    readonly file: string,
    private readonly before: Buffer,
    private readonly after: Buffer,
  ) {
    this.target = realPath(file);
  }

  /** Does all that needs room on the disk, and leaves the file alone. */
  prepare(): void {
    fs.accessSync(this.target, fs.constants.W_OK);
    const stats = fs.statSync(this.target);
    const isBeside = succeeds(() => fs.accessSync(dirname(this.target), fs.constants.W_OK));
    const name = `.${basename(this.target).slice(0, LONGEST_STEM)}.locksight-${randomBytes(4).toString("hex")}`;
    const stem = join(isBeside ? dirname(this.target) : tmpdir(), name);
    const copies = ([this.oldCopy, this.newCopy] = [`${stem}.old`, `${stem}.new`]);
    writeDurably(this.oldCopy, "wx", this.before);
    writeDurably(this.newCopy, "wx", this.after);
    this.byRenaming = isBeside && stats.nlink === 1 && copies.every((copy) => takesOver(copy, stats));
  }

  commit(): void {
    if (!this.holds(this.before)) throw new Error(CHANGED);
    // A file that is mounted on its own, as in a container, cannot be renamed over.
    this.byRenaming &&= succeeds(() => fs.renameSync(this.newCopy!, this.target));
    this.isTouched = true;
    if (this.byRenaming) return;
    // The new copy has shown that there is room, and now gives it up.
    fs.rmSync(this.newCopy!);
    writeDurably(this.target, "r+", this.after);
  }

  /** If the old bytes cannot be put back, says where they are. */
  undo(): string | undefined {
    const copy = this.oldCopy!;
    const restore = (): void => {
      if (this.byRenaming) fs.renameSync(copy, this.target);
      else if (!this.holds(this.before)) writeDurably(this.target, "r+", this.before);
    };
    if (!this.isTouched || succeeds(restore)) return undefined;
    this.oldCopy = undefined;
    return `${this.file} could not be restored, and its old text is in ${copy}`;
  }

  cleanUp(): void {
    for (const copy of [this.oldCopy, this.newCopy]) {
      if (copy !== undefined) succeeds(() => fs.rmSync(copy));
    }
  }

  private holds(bytes: Buffer): boolean {
    return fs.readFileSync(this.target).equals(bytes);
  }
}

function succeeds(action: () => void): boolean {
  try {
    action();
    return true;
  } catch {
    return false;
  }
}

/** Whether the copy could be given the file's owner and mode. The owner goes first, since that clears set-ID bits. */
function takesOver(copy: string, { uid, gid, mode }: fs.Stats): boolean {
  return succeeds(() => {
    fs.chownSync(copy, uid, gid);
    fs.chmodSync(copy, mode & MODE_BITS);
  });
}

/** An existing file is not emptied first, so it keeps the room that it has. A new one is private. */
function writeDurably(path: string, flags: "wx" | "r+", bytes: Buffer): void {
  const descriptor = fs.openSync(path, flags, 0o600);
  try {
    fs.writeFileSync(descriptor, bytes);
    fs.ftruncateSync(descriptor, bytes.length);
    fs.fsyncSync(descriptor);
  } finally {
    fs.closeSync(descriptor);
  }
}
