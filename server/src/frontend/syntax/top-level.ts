/**
 * Cuts a unit's chunks into top-level declarations. Units share their headers' chunks, so each is cut once. Chunks are
 * joined only where an `#include` stands inside a declaration.
 */
import { hash } from "node:crypto";
import type { Span } from "../cfg";
import { type Placement, rangeOf } from "../program";
import { POSITION_SLOTS, type SourceRange, type TokenChunk } from "../tokens";
import { type Boundary, findBoundaries } from "./boundaries";
import { declaredNames } from "./declared-names";
import { withoutDecorations } from "./decorations";
import { Margins } from "./margins";
import { TokenList, Unreadable, spanOf } from "./token-list";
import { isPragma } from "./words";

export function digest(text: string): string {
  return hash("sha1", text, "base64");
}

/** Consecutive tokens, and the chunks that they came from. */
interface Stretch {
  tokens: TokenList;
  positions: Int32Array;
  parts: (Span & { chunk: TokenChunk })[];
}

/** All indices count from the declaration's first token. */
export class TopLevel {
  readonly file: string;
  readonly system: boolean;
  /** The brace that opens a function's body. */
  readonly body: number | undefined;
  readonly fault: Unreadable | undefined;
  /** Its variables, functions or types, and the token that names the first. */
  readonly declarators: string[];
  readonly nameToken: number;
  /** Its declarators, tags and enumerators. */
  readonly names: string[];
  readonly storage: string[];
  readonly initializes: boolean;
  /** The undefined macro that it consists of. */
  readonly macro: string | undefined;
  readonly pragma: string | undefined;
  private wholeHash?: string;
  private hashOfHead?: string;
  private place?: Placement;

  constructor(
    private readonly stretch: Stretch,
    private readonly boundary: Boundary,
  ) {
    const { first, last, body, fault } = boundary;
    const { texts } = stretch.tokens;
    const found = declaredNames(stretch.tokens, spanOf(first, body ?? last), body !== undefined);
    const named = found.declarators[0] ?? first;
    const { chunk } = stretch.parts.find((part) => named <= part.last) ?? stretch.parts[0];
    this.file = chunk.file;
    this.system = chunk.system;
    this.body = body === undefined ? undefined : body - first;
    this.fault = fault && new Unreadable(fault.message, spanOf(fault.span.first - first));
    this.declarators = found.declarators.map((at) => texts[at]);
    this.nameToken = named - first;
    this.names = found.others.length > 0 ? [...this.declarators, ...found.others] : this.declarators;
    this.storage = found.storage;
    this.initializes = found.initializes;
    this.macro = found.macro;
    this.pragma = isPragma(texts[first]) ? texts[first] : undefined;
  }

  definesFunction(name: string): boolean {
    return this.body !== undefined && this.declarators[0] === name;
  }

  /** The span may be empty, or lie just outside the declaration, as a fault's can. */
  rangeOf({ first, last }: Span): SourceRange {
    const end = this.boundary.last - this.boundary.first;
    const start = Math.max(0, Math.min(first, end));
    return rangeOf(this.placement, spanOf(start, Math.max(start, Math.min(last, end))));
  }

  texts(): string[] {
    return this.stretch.tokens.texts.slice(this.boundary.first, this.boundary.last + 1);
  }

  /** All but a function's body. */
  headTexts(): string[] {
    const { first, last, body } = this.boundary;
    return this.stretch.tokens.texts.slice(first, body ?? last + 1);
  }

  get hash(): string {
    return (this.wholeHash ??= digest(this.texts().join("\n")));
  }

  get headHash(): string {
    return this.body === undefined ? this.hash : (this.hashOfHead ??= digest(this.headTexts().join("\n")));
  }

  get placement(): Placement {
    if (this.place) return this.place;
    const { first, last } = this.boundary;
    const positions = this.stretch.positions.slice(first * POSITION_SLOTS, (last + 1) * POSITION_SLOTS);
    const included = this.stretch.parts
      .filter((part) => part.chunk.file !== this.file && part.first <= last && part.last >= first)
      .map((part) => ({
        file: part.chunk.file,
        first: Math.max(part.first, first) - first,
        last: Math.min(part.last, last) - first,
      }));
    this.place = included.length > 0 ? { file: this.file, positions, included } : { file: this.file, positions };
    return this.place;
  }
}

interface Cut {
  /** Unset until the chunk stands alone in some unit. */
  declarations: TopLevel[] | undefined;
  /** How many more brackets it opens than it closes. */
  depth: number;
  /** Its last token can end a declaration. */
  ends: boolean;
}

export class Splitter {
  private readonly cuts = new WeakMap<TokenChunk, Cut>();
  private readonly joined = new WeakMap<TokenChunk, { chunks: TokenChunk[]; declarations: TopLevel[] }>();

  /** The unit's declarations, in groups that other units share. */
  split(chunks: TokenChunk[]): TopLevel[][] {
    const groups: TopLevel[][] = [];
    for (let first = 0; first < chunks.length;) {
      const last = this.endOfGroup(chunks, first);
      groups.push(
        last === first
          ? (this.cut(chunks[first]).declarations ??= declarationsOf([chunks[first]]))
          : this.join(chunks.slice(first, last + 1)),
      );
      first = last + 1;
    }
    return groups;
  }

  /** The first chunk after which all brackets are closed again. If there is none, the code is half-typed. */
  private endOfGroup(chunks: TokenChunk[], first: number): number {
    let depth = 0;
    for (let at = first; at < chunks.length; at++) {
      const cut = this.cut(chunks[at]);
      depth += cut.depth;
      if (depth < 0) break;
      if (depth === 0 && cut.ends) return at;
    }
    return first;
  }

  private cut(chunk: TokenChunk): Cut {
    let cut = this.cuts.get(chunk);
    if (cut === undefined) {
      const last = chunk.texts.at(-1) ?? ";";
      const ends = last === ";" || last === "}" || isPragma(last);
      cut = { declarations: undefined, depth: depthOf(chunk.texts), ends };
      this.cuts.set(chunk, cut);
    }
    return cut;
  }

  private join(chunks: TokenChunk[]): TopLevel[] {
    const known = this.joined.get(chunks[0]);
    if (known?.chunks.length === chunks.length && known.chunks.every((chunk, at) => chunk === chunks[at])) {
      return known.declarations;
    }
    const declarations = declarationsOf(chunks);
    this.joined.set(chunks[0], { chunks, declarations });
    return declarations;
  }
}

function depthOf(texts: string[]): number {
  let depth = 0;
  for (const text of texts) {
    if (text.length !== 1) continue;
    if (text === "{" || text === "(") depth++;
    else if (text === "}" || text === ")") depth--;
  }
  return depth;
}

function declarationsOf(chunks: TokenChunk[]): TopLevel[] {
  let { texts, positions } = chunks[0];
  let count = 0;
  const parts = chunks.map((chunk) => ({ chunk, first: count, last: (count += chunk.texts.length) - 1 }));
  if (chunks.length > 1) {
    texts = new Array<string>(count);
    for (const { chunk, first } of parts) chunk.texts.forEach((text, at) => (texts[first + at] = text));
    positions = new Int32Array(count * POSITION_SLOTS);
    for (const { chunk, first } of parts) positions.set(chunk.positions, first * POSITION_SLOTS);
  }
  const written = new TokenList(texts);
  const tokens = chunks.every(({ system }) => system) ? written : withoutDecorations(written, new Margins(positions));
  const stretch = { tokens, positions, parts };
  return findBoundaries(stretch.tokens, positions).map((boundary) => new TopLevel(stretch, boundary));
}
