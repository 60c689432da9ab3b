/** A linked program: what the front end gives to everything after it. */
import type { Cfg, Instruction, Span, SymbolId } from "./cfg";
import { POSITION_SLOTS, type SourceRange } from "./tokens";
import type { RecordLayout, Type } from "./types";

/** Where a declaration's tokens stand today. An edit above a function changes this and leaves its CFG alone. */
export interface Placement {
  file: string;
  /** `POSITION_SLOTS` numbers per token. */
  positions: Int32Array;
  /** Stretches of tokens that an `#include` inside the declaration brought from another file. */
  included?: (Span & { file: string })[];
}

/** The span is that of the declared name. */
export interface Variable extends Span {
  symbol: SymbolId;
  name: string;
  type: Type;
  threadLocal: boolean;
  /** False when only an `extern` declaration was seen. */
  defined: boolean;
  /** Assignments of constants to parts of the variable; the rest is zero. */
  initializer: Instruction[];
}

/**
 * While a definition's tokens and everything that they name stay the same, so does its `cfg` or `variable` object:
 * later stages cache by that identity.
 */
export interface FunctionDefinition {
  cfg: Cfg;
  placement: Placement;
  /** Has external linkage. */
  exported: boolean;
  /** Stands in a system header. */
  system: boolean;
  /** No source has it: it spells out what a platform does at start-up. */
  implied?: boolean;
  /** The headers that declare it for other units. */
  headers?: string[];
}

export interface VariableDefinition {
  variable: Variable;
  /** For a static local, that of its function. */
  placement: Placement;
  exported: boolean;
  system: boolean;
}

export interface Program {
  /** Stable under edits: the file that holds `main`, or "" for a library. */
  name: string;
  /** The main files of its translation units, sorted. */
  units: string[];
  /** Both maps iterate in an order that does not depend on edit history or on the order of the inputs. */
  functions: Map<SymbolId, FunctionDefinition>;
  variables: Map<SymbolId, VariableDefinition>;
  /** By name: every record that the definitions use by value or through a member. */
  records: Map<string, RecordLayout>;
  /** Functions that are defined but could not be read. Nothing may be concluded from their absence. */
  unread: Set<SymbolId>;
  /** For a library whose headers say so: the functions that its users may call. */
  api?: Set<SymbolId>;
  /** It has no `main`, but belongs to an application of the tree, as a plug-in does. */
  hosted?: boolean;
  /** A library that an application of the tree links. */
  hasApplication?: boolean;
  /** The files of the tests, examples and tools that use it, and are not checked with it. */
  skippedClients?: string[];
}

/** Some tokens of a function or of a variable's declaration. It stays valid when the definition moves. */
export interface Point extends Span {
  owner: SymbolId;
}

export function rangeOf(placement: Placement, span: Span): SourceRange {
  const { positions } = placement;
  const fileOf = (token: number): string =>
    placement.included?.find((stretch) => stretch.first <= token && token <= stretch.last)?.file ?? placement.file;
  const file = fileOf(span.first);
  const start = span.first * POSITION_SLOTS;
  const last = span.last * POSITION_SLOTS;
  // A macro may reorder its arguments, so the last token can stand before the first.
  const endsLater = (positions[last + 2] - positions[start + 2] || positions[last + 3] - positions[start + 3]) >= 0;
  const end = endsLater && fileOf(span.last) === file ? last : start;
  return {
    file,
    line: positions[start],
    column: positions[start + 1],
    endLine: positions[end + 2],
    endColumn: positions[end + 3],
  };
}

export function locate(program: Program, point: Point): SourceRange {
  const definition = program.functions.get(point.owner) ?? program.variables.get(point.owner);
  if (!definition) throw new Error(`${point.owner} is not part of the program`);
  return rangeOf(definition.placement, point);
}

/** The name as the user wrote it. */
export function nameOf(symbol: SymbolId): string {
  const at = symbol.indexOf("@");
  return at < 0 ? symbol : symbol.slice(0, at);
}
