/** What the preprocessor hands to the parser. */
import type { Target } from "./target";

/** Lines and columns count from 1, columns in UTF-16 code units; the end is exclusive. `file` is absolute. */
export interface SourceRange {
  file: string;
  line: number;
  column: number;
  endLine: number;
  endColumn: number;
}

/** Code that is not checked as the compiler would read it. `names` are of headers as written, or of files. */
export interface Gap {
  kind: "missing-header" | "guessed-header" | "unread-file" | "unread-code" | "openmp" | "c++";
  names?: string[];
  reason?: string;
  /** It is a broken statement, which an editor marks. */
  statement?: boolean;
}

/** Something that the user should know about how the input was read. */
export interface Note {
  message: string;
  range?: SourceRange;
  /** Reports sum up the notes that have one as blind spots. */
  gap?: Gap;
}

/** Each token has this many slots in a `positions` array: line, column, end line, end column, flags. */
export const POSITION_SLOTS = 5;

/** Flag: the token was spelled in a macro's body, so its range is that of the invocation in the user's text. */
export const FROM_MACRO_BODY = 1;
/** Flag: the token was spelled in a macro's argument; its range is its own. */
export const FROM_MACRO_ARGUMENT = 2;
/** Flag: the token stands for `__LINE__`. Its text is "__LINE__", so that moving a function does not change it. */
export const IS_LINE_NUMBER = 4;

/**
 * Consecutive output tokens of one file, with no `#include` between them. Chunks are immutable, and units that
 * expand a header alike share its chunk objects, so later stages cache their work by chunk identity.
 */
export interface TokenChunk {
  file: string;
  /** The file was found in a system include folder or is built in. */
  system: boolean;
  /** Spellings, with literals' prefixes and quotes. A `#pragma pack` is one token, such as "#pragma pack(push,1)". */
  texts: string[];
  positions: Int32Array;
  /** For tokens flagged `FROM_MACRO_BODY`, by index: where the `#define` spells them. */
  spelledAt?: (SourceRange | undefined)[];
}

export interface PreprocessedUnit {
  file: string;
  target?: Target;
  chunks: TokenChunk[];
  /** Every file that was read, the main file included. */
  reads: string[];
  /** Paths that were looked for and not found, or were symbolic links. If one changes, so may the unit. */
  missing?: string[];
  /** The platforms whose headers it asks for. */
  platforms?: string[];
  notes: Note[];
  /** Why the unit was not read: it is absent, is not text, or passes a limit. It then has no chunks. */
  refused?: string;
}
