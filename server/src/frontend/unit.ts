/** One translation unit, read. It is plain data, so it can cross threads and lie in a cache. */
import type { SymbolId } from "./cfg";
import type { FunctionDefinition, VariableDefinition } from "./program";
import type { Note, SourceRange } from "./tokens";
import type { RecordLayout } from "./types";

interface Linkable {
  /** A hash of the tokens and of all that they name. Equal keys mean equal CFGs or variables. */
  key: string;
  /** Gives way to another definition: it is `inline`, `weak` or has no initialiser. */
  weak: boolean;
}

export type CompiledFunction = FunctionDefinition & Linkable;
export type CompiledVariable = VariableDefinition & Linkable;

export interface UnreadFunction {
  symbol: SymbolId;
  name: string;
  exported: boolean;
  /** Of the function's name. */
  range: SourceRange;
  reason: string;
  /** The tokens that could not be read. */
  cause: SourceRange;
}

export interface CompiledUnit {
  file: string;
  /** All that the main file defines, and what it uses of its headers. */
  functions: CompiledFunction[];
  variables: CompiledVariable[];
  records: RecordLayout[];
  unread: UnreadFunction[];
  /** The symbols with external linkage that it uses and does not define. */
  imports: SymbolId[];
  /** The preprocessor's notes, then the parser's. */
  notes: Note[];
  /** These four are the preprocessor's. */
  reads: string[];
  missing: string[];
  platforms?: string[];
  refused?: string;
}
