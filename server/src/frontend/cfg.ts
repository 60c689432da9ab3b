/**
 * The typed control-flow graph that the static analyses and the interpreter both read. It is immutable plain data.
 * Expressions have no side effects and no control flow: calls, assignments, `?:`, `&&` and `||` become instructions
 * and branches over temporaries. Every conversion is explicit. Nothing here knows a line number.
 */
import type { Field, Type } from "./types";

/**
 * Names a function or a variable with static storage, and is stable under edits. With external linkage it is the
 * plain C name; otherwise the C name, "@" and whatever tells it from its namesakes.
 */
export type SymbolId = string;

/** Indices of a first and a last token, counted within the enclosing top-level declaration. */
export interface Span {
  first: number;
  last: number;
}

export type Place = Span & { type: Type } & (
    | { kind: "local"; index: number }
    | { kind: "global"; symbol: SymbolId }
    /** `text` has one character per byte, the terminating zero included. */
    | { kind: "string"; text: string }
    /** `*p`, and `p[i]` as the dereference of an `offset`. */
    | { kind: "deref"; pointer: Expression }
    | { kind: "field"; base: Place; field: Field }
    /** `a[i]` where `a` is an array of fixed-size elements. */
    | { kind: "element"; base: Place; index: Expression }
  );

export type UnaryOperator = "-" | "~" | "!";
export type Comparison = "==" | "!=" | "<" | "<=" | ">" | ">=";
export type BinaryOperator = "+" | "-" | "*" | "/" | "%" | "<<" | ">>" | "&" | "|" | "^" | Comparison;

export type Expression = { type: Type } &
  /** Also constant pointers such as null. A bigint only outside the safe range. Constants are folded. */
  (
    | { kind: "integer"; value: number | bigint }
    | { kind: "float"; value: number }
    /** Reads a scalar or a whole record. */
    | { kind: "load"; place: Place }
    /** `&place`, and an array decaying to a pointer. */
    | { kind: "address"; place: Place }
    | { kind: "function"; symbol: SymbolId }
    | { kind: "unary"; operator: UnaryOperator; operand: Expression }
    /** Both operands have one type, shifts aside. Pointers appear only in comparisons. */
    | { kind: "binary"; operator: BinaryOperator; left: Expression; right: Expression }
    /** `pointer + index * scale` bytes; subtraction negates the index. */
    | { kind: "offset"; pointer: Expression; index: Expression; scale: number }
    /** `(left - right) / scale`. */
    | { kind: "difference"; left: Expression; right: Expression; scale: number }
    | { kind: "convert"; operand: Expression }
    /** `&&label`. */
    | { kind: "label"; block: number }
    /** `__LINE__`, as the line of this token. */
    | { kind: "line"; token: number }
    /** A value that the front end cannot give, such as an undeclared name's. */
    | { kind: "unknown"; reason: string }
  );

export type Instruction = Span &
  /** `x += 1` and `x++` are `x = x + 1` with `update` set; on an atomic place that is one indivisible step. */
  (
    | { kind: "assign"; target: Place; value: Expression; update?: boolean; initializes?: boolean }
    /** Fills the place with zeros; an aggregate's initialiser is a `clear` and then one `assign` per item. */
    | { kind: "clear"; target: Place }
    /** `result` is the index of a temporary. Compiler builtins are calls too, by their own names. */
    | { kind: "call"; callee: Expression; arguments: Expression[]; result?: number }
    /** Gives a variable-length array its storage. */
    | { kind: "reserve"; local: number; bytes: Expression }
    /** `va_arg`: `list` is the address of the `va_list`, and the temporary's type says what to fetch. */
    | { kind: "vararg"; list: Expression; result: number }
    /** With `skipped`, it has no text and marks code that could not be read. What was saved of that follows. */
    | { kind: "assembly"; text: string; outputs: Place[]; inputs: Expression[]; skipped?: boolean }
  );

export interface SwitchCase {
  low: number | bigint;
  high: number | bigint;
  target: number;
}

export type Terminator = Span &
  (
    | { kind: "jump"; target: number }
    /** Goes to `whenTrue` if the scalar is not zero. A constant condition is lowered to a jump. */
    | { kind: "branch"; condition: Expression; whenTrue: number; whenFalse: number }
    | { kind: "switch"; value: Expression; cases: SwitchCase[]; otherwise: number }
    | { kind: "computed-jump"; address: Expression; targets: number[] }
    /** Falling off the end is a return at the closing brace. */
    | { kind: "return"; value?: Expression }
    /** Follows a call of a function that is declared not to return. */
    | { kind: "unreachable" }
  );

export interface Block {
  instructions: Instruction[];
  terminator: Terminator;
}

/** The span is that of the declared name. */
export interface Local extends Span {
  /** Empty for a temporary or a compound literal. */
  name: string;
  type: Type;
}

/** The span is that of the function's name. */
export interface Cfg extends Span {
  symbol: SymbolId;
  name: string;
  /** The parameters come first. Static locals are globals. */
  locals: Local[];
  parameterCount: number;
  variadic: boolean;
  resultType: Type;
  /** Block 0 is the entry, and nothing jumps to it. */
  blocks: Block[];
  /** Runs before or after `main`, by attribute. */
  runs?: "constructor" | "destructor";
  /** Its target has narrower pointers or longs than x86-64, whose library the interpreter imitates. */
  narrow?: boolean;
  /** The names that it calls in broken statements, where an argument or the use of the result could not be read. */
  halfReadCalls?: string[];
}

export function successorsOf(terminator: Terminator): number[] {
  switch (terminator.kind) {
    case "jump":
      return [terminator.target];
    case "branch":
      return [terminator.whenTrue, terminator.whenFalse];
    case "switch":
      return [...new Set([...terminator.cases.map((entry) => entry.target), terminator.otherwise])];
    case "computed-jump":
      return terminator.targets;
    default:
      return [];
  }
}
