/** Packs output tokens into chunks, and hands back an earlier chunk object whenever it has the same content. */

import { POSITION_SLOTS, type SourceRange, type TokenChunk } from "../tokens";
import type { SourceFile } from "./files";
import { PUBLIC_FLAGS, type Token } from "./token";

const MAX_VARIANTS = 16;

export type WrittenTokens = Required<Pick<TokenChunk, "texts" | "positions" | "spelledAt">>;

/** Its buffers are used over and over, because growing new ones took a fifth of the preprocessor's time. */
export class ChunkWriter {
  /** The tokens written since the last chunk. */
  count = 0;
  private readonly texts: string[] = [""];
  private readonly spelledAt: (SourceRange | undefined)[] = [undefined];
  private positions = new Int32Array(POSITION_SLOTS << 12);

  write(token: Token, text = token.word.text): void {
    this.reserve(1);
    const { positions } = this;
    const at = this.count * POSITION_SLOTS;
    positions[at] = token.line;
    positions[at + 1] = token.column;
    positions[at + 2] = token.endLine;
    positions[at + 3] = token.endColumn;
    positions[at + 4] = token.flags & PUBLIC_FLAGS;
    this.texts[this.count] = text;
    this.spelledAt[this.count++] = token.spelledAt;
  }

  /** Writes earlier tokens again, `lines` further down. */
  repeat({ texts, positions, spelledAt }: WrittenTokens, lines: number): void {
    this.reserve(texts.length);
    this.positions.set(positions, this.count * POSITION_SLOTS);
    for (let index = 0; index < texts.length; index++) {
      this.positions[this.count * POSITION_SLOTS] += lines;
      this.positions[this.count * POSITION_SLOTS + 2] += lines;
      this.texts[this.count] = texts[index];
      this.spelledAt[this.count++] = spelledAt[index];
    }
  }

  /** A copy of what was written since `count` was `first`. */
  since(first: number): WrittenTokens {
    return {
      texts: this.texts.slice(first, this.count),
      positions: this.positions.slice(first * POSITION_SLOTS, this.count * POSITION_SLOTS),
      spelledAt: this.spelledAt.slice(first, this.count),
    };
  }

  /** The tokens written since the last call, if any. */
  finish(file: SourceFile, system: boolean): TokenChunk | undefined {
    if (this.count === 0) return undefined;
    const chunk: TokenChunk = { file: file.source.path, system, ...this.since(0) };
    this.count = 0;

    const variants = file.chunks.get(chunk.positions[0]) ?? [];
    const equal = variants.find((variant) => areEqual(variant, chunk));
    if (equal === undefined) file.chunks.set(chunk.positions[0], [chunk, ...variants.slice(0, MAX_VARIANTS - 1)]);
    return equal ?? chunk;
  }

  private reserve(tokens: number): void {
    const needed = (this.count + tokens) * POSITION_SLOTS;
    if (needed <= this.positions.length) return;
    const larger = new Int32Array(needed * 2);
    larger.set(this.positions);
    this.positions = larger;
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
