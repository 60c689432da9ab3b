/** Packs output tokens into chunks, and hands back an earlier chunk object whenever it has the same content. */

import { POSITION_SLOTS, type SourceRange, type TokenChunk } from "../tokens";
import type { SourceFile } from "./files";
import { PUBLIC_FLAGS, type Token } from "./token";

const MAX_VARIANTS = 16;

export class ChunkWriter {
  private texts: string[] = [];
  private spelledAt: (SourceRange | undefined)[] = [];
  private positions = new Int32Array(POSITION_SLOTS << 12);

  write(token: Token, text = token.word.text): void {
    const at = this.texts.length * POSITION_SLOTS;
    if (at === this.positions.length) {
      const larger = new Int32Array(at * 2);
      larger.set(this.positions);
      this.positions = larger;
    }
    const { positions } = this;
    positions[at] = token.line;
    positions[at + 1] = token.column;
    positions[at + 2] = token.endLine;
    positions[at + 3] = token.endColumn;
    positions[at + 4] = token.flags & PUBLIC_FLAGS;
    this.texts.push(text);
    this.spelledAt.push(token.spelledAt);
  }

  /** The tokens written since the last call, if any. */
  finish(file: SourceFile, system: boolean): TokenChunk | undefined {
    if (this.texts.length === 0) return undefined;
    const chunk: TokenChunk = {
      file: file.source.path,
      system,
      texts: this.texts.slice(),
      positions: this.positions.slice(0, this.texts.length * POSITION_SLOTS),
      spelledAt: this.spelledAt.slice(),
    };
    this.texts = [];
    this.spelledAt = [];

    const variants = file.chunks.get(chunk.positions[0]) ?? [];
    const equal = variants.find((variant) => areEqual(variant, chunk));
    if (equal === undefined) file.chunks.set(chunk.positions[0], [chunk, ...variants.slice(0, MAX_VARIANTS - 1)]);
    return equal ?? chunk;
  }
}

function areEqual(a: TokenChunk, b: TokenChunk): boolean {
  if (a.system !== b.system || a.texts.length !== b.texts.length) return false;
  for (let at = 0; at < a.texts.length; at++) {
    if (a.texts[at] !== b.texts[at] || !isSamePlace(a.spelledAt?.[at], b.spelledAt?.[at])) return false;
  }
  for (let at = 0; at < a.positions.length; at++) {
    if (a.positions[at] !== b.positions[at]) return false;
  }
  return true;
}

function isSamePlace(a: SourceRange | undefined, b: SourceRange | undefined): boolean {
  if (a === b || a === undefined || b === undefined) return a === b;
  return (
    a.file === b.file &&
    a.line === b.line &&
    a.column === b.column &&
    a.endLine === b.endLine &&
    a.endColumn === b.endColumn
  );
}
