/** The state of reading one top-level declaration: its tokens, its scopes, and all that it asked of the file's scope. */
import type { Expression, Local, Span, SymbolId } from "../cfg";
import { type BlockStatement, outlineBlock } from "../outline";
import type { Variable } from "../program";
import { parseExpression } from "../syntax/expression";
import type { Node, Parser } from "../syntax/parser";
import { Margins } from "../syntax/margins";
import { BeyondRepair, Repairs } from "../syntax/repairs";
import { MAX_DEPTH, TOO_DEEP, type TokenList, Unreadable, spanOf } from "../syntax/token-list";
import {
  NEW_STORAGE_WORDS,
  isCharacter,
  isDecoration,
  isName,
  isNumber,
  isString,
  isWord,
  roleOf,
} from "../syntax/words";
import type { Sizes } from "../target";
import type { RecordLayout, RecordType, Type } from "../types";
import { VOID } from "../typing/basic";
import { Builder } from "./builder";
import { Jumps } from "./jumps";

/** A function, or a variable with static storage. */
export interface ObjectEntity {
  kind: "object";
  type: Type;
  symbol: SymbolId;
  noreturn?: boolean;
}

/** What a name means. Tags are named with their keyword, as "struct conn". */
export type Entity =
  | { kind: "type"; type: Type }
  | { kind: "constant"; value: Expression }
  | { kind: "local"; type: Type; index: number }
  | ObjectEntity;

/** An entity of the file's scope. The fingerprint changes whenever anything about it does. */
export interface Resolved {
  entity: Entity;
  fingerprint: string;
}

export interface Surroundings {
  readonly parser: Parser;
  readonly sizes: Sizes;
  readonly sizesKey: string;
  resolve(name: string): Resolved | undefined;
  /** Of a record that a resolved name has brought in. */
  layoutOf(name: string): RecordLayout | undefined;
}

/** Something that was read by guessing. */
export interface Doubt extends Span {
  message: string;
}

const TYPE_NAME = /_t$|^(?:__)?(?:[us]|[lb]e)(?:8|16|32|64)$/;
const NO_OPERAND = /^(?:[.{<>=/%|^]|[<>=!]=|->)$/;

function isRecoverable(error: unknown): error is Unreadable {
  return error instanceof Unreadable && !(error instanceof BeyondRepair) && error.message !== TOO_DEEP;
}

export class Context {
  readonly builder = new Builder();
  readonly jumps: Jumps;
  /** The records that this declaration defines. */
  readonly layouts = new Map<string, { layout: RecordLayout; align: number }>();
  /** The functions and variables that its code refers to. */
  readonly uses = new Set<SymbolId>();
  /** Its static locals and static compound literals. */
  readonly statics: Variable[] = [];
  readonly doubts: Doubt[] = [];
  /** Temporaries that hold the result of an undeclared function. */
  readonly guessedResults = new Set<Local>();
  /** The function or variable being defined. */
  owner: SymbolId = "";
  inFunction = false;
  /** Compound literals have static storage here. */
  inStaticInitializer = false;
  inPrototype = false;
  resultType: Type = VOID;

  private readonly names = new Map<string, Entity | undefined>();
  private readonly hidden: [string, Entity | undefined][] = [];
  private depth = 0;

  constructor(
    readonly tokens: TokenList,
    readonly file: Surroundings,
    /** The `#pragma pack` in force. */
    readonly pack: number,
    readonly repairs = new Repairs(new Margins()),
    /** The names that were looked up in the file's scope, in order. */
    readonly asked = new Map<string, Resolved | undefined>(),
  ) {
    this.jumps = new Jumps(this.builder, repairs);
  }

  lookup(name: string): Entity | undefined {
    return this.names.get(name) ?? this.lookupInFile(name);
  }

  lookupHere(name: string): Entity | undefined {
    return this.names.get(name);
  }

  lookupInFile(name: string): Entity | undefined {
    let resolved = this.asked.get(name);
    if (resolved === undefined) this.asked.set(name, (resolved = this.file.resolve(name)));
    return resolved?.entity;
  }

  /** What the declaration has defined so far, outside inner scopes. */
  definitions(): [string, Entity][] {
    return [...this.names].filter((entry): entry is [string, Entity] => entry[1] !== undefined);
  }

  define(name: string, entity: Entity): void {
    this.hidden.push([name, this.names.get(name)]);
    this.names.set(name, entity);
  }

  scoped<Result>(read: () => Result): Result {
    const mark = this.hidden.length;
    try {
      return read();
    } finally {
      this.forgetSince(mark);
    }
  }

  private forgetSince(mark: number): void {
    for (let at = this.hidden.length - 1; at >= mark; at--) this.names.set(this.hidden[at][0], this.hidden[at][1]);
    this.hidden.length = mark;
  }

  /** Runs `read`. If that fails, takes back all that it did, and gives the reason. */
  attempt(read: () => unknown): Unreadable | undefined {
    const { depth } = this;
    const lengths = [this.hidden.length, this.statics.length, this.doubts.length];
    const restorers = [this.builder.checkpoint(), this.jumps.checkpoint()];
    try {
      read();
      return undefined;
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      this.repairs.countFailure(error);
      this.depth = depth;
      this.forgetSince(lengths[0]);
      this.statics.length = lengths[1];
      this.doubts.length = lengths[2];
      for (const restore of restorers) restore();
      return error;
    }
  }

  ifReadable<Result>(read: () => Result): Result | undefined {
    let result: Result | undefined;
    this.attempt(() => (result = read()));
    return result;
  }

  /** Lowers something only to learn its type or its constant value. */
  unevaluated<Result>(read: () => Result): Result {
    let result: Result | undefined;
    this.builder.aside(() => (result = read()));
    return result as Result;
  }

  descend(span: Span): void {
    if (++this.depth > MAX_DEPTH) throw new Unreadable(TOO_DEEP, spanOf(span.first));
  }

  ascend(): void {
    this.depth--;
  }

  doubt(message: string, { first, last }: Span): void {
    if (!this.doubts.some((doubt) => doubt.message === message)) this.doubts.push({ message, first, last });
  }

  doubtUndefined({ name }: RecordType, span: Span): void {
    this.doubt(`'${name}' is not defined, so its members are not checked`, span);
  }

  /** Turns a failure to read a part into a doubt. */
  tolerating(consequence: string, read: () => void): void {
    const { depth } = this;
    const restore = this.builder.checkpoint();
    try {
      read();
    } catch (error) {
      if (!isRecoverable(error)) throw error;
      this.doubt(`${consequence}: ${error.message}`, error.span);
      this.depth = depth;
      restore();
    }
  }

  /** A symbol for something static that has no name outside this declaration. */
  innerSymbol(name: string): SymbolId {
    const namesakes = this.statics.filter((variable) => variable.name === name).length;
    return `${name}@${this.owner}${namesakes > 0 ? `#${namesakes + 1}` : ""}`;
  }

  /** Gives a record that was named by its tag its size. */
  complete(type: Type): Type {
    if (type.kind !== "record" || type.size > 0) return type;
    const own = this.layouts.get(type.name);
    const tag = own ? undefined : this.lookupInFile(type.name);
    const known = own ? { size: own.layout.size, align: own.align } : tag?.kind === "type" ? tag.type : undefined;
    return known ? { ...type, size: known.size, align: Math.max(type.align, known.align) } : type;
  }

  layoutOf({ name }: RecordType): RecordLayout | undefined {
    const own = this.layouts.get(name);
    if (own) return own.layout;
    const isTag = (name.startsWith("struct ") || name.startsWith("union ")) && !name.includes("{");
    return isTag && !this.lookupInFile(name) ? undefined : this.file.layoutOf(name);
  }

  hasUndeclaredName({ first, last }: Span): boolean {
    const { texts } = this.tokens;
    const isUndeclared = (text: string, index: number): boolean =>
      isName(text) && ![".", "->", "struct", "union", "enum"].includes(texts[first + index - 1]) && !this.lookup(text);
    return texts.slice(first, last + 1).some(isUndeclared);
  }

  outline(open: number): BlockStatement {
    const isUndeclared = (name: string): boolean => !this.lookup(name);
    return outlineBlock(this.tokens, open, { repairs: this.repairs, isUndeclared });
  }

  parse(span: Span): Node {
    return parseExpression(this.file.parser, this.tokens, span, {
      holdsType: this.holdsType,
      callsMacro: this.callsMacro,
    });
  }

  /** Whether specifiers start at this token. */
  startsType(index: number): boolean {
    const { tokens } = this;
    let at = index;
    while (tokens.at(at) === "__extension__") at++;
    const text = tokens.at(at);
    if (isDecoration(text)) return true;
    if (!isWord(text)) return text === "[" && tokens.at(at + 1) === "[";
    const role = roleOf(text);
    if (role !== undefined) return role !== "operator" && role !== "statement" && role !== "asm";
    const entity = this.lookup(text);
    return entity ? entity.kind === "type" : NEW_STORAGE_WORDS.has(text) || this.looksLikeType(at);
  }

  /** For a name that is not declared: `T x`, `T *x;`, `T *x = …` and `(T *)` make sense only if it is a type. */
  private looksLikeType(at: number): boolean {
    const { tokens } = this;
    let next = tokens.afterAttributes(at + 1);
    const afterName = next;
    // A word that is being typed is no type for the statement on the next line.
    if (isWord(tokens.at(next))) return !(this.inFunction && this.repairs.margins.startsAnew(next, at));
    while (tokens.at(next) === "*" || roleOf(tokens.at(next)) === "qualifier") next = tokens.afterAttributes(next + 1);
    if (next === afterName) return false;
    if (tokens.at(next) === ")") return true;
    const startsStatement = tokens.at(at - 1) !== "(" || tokens.at(at - 2) === "for";
    return startsStatement && isName(tokens.at(next)) && ["=", ";", ",", "["].includes(tokens.at(next + 1));
  }

  private readonly holdsType = (open: number): boolean => {
    const { tokens } = this;
    if (this.startsType(open + 1)) return true;
    const name = tokens.at(open + 1);
    if (tokens.at(open + 2) !== ")" || !isName(name) || this.lookup(name)) return false;
    const next = tokens.at(open + 3);
    if (["{", "~", "!"].includes(next) || roleOf(next) === "operator") return true;
    if (TYPE_NAME.test(name) && (["(", "&", "*", "-"].includes(next) || roleOf(tokens.at(open - 1)) === "operator"))
      return true;
    return isName(next) || isNumber(next) || isString(next) || isCharacter(next);
  };

  /** An undeclared name whose arguments are not all expressions can only be a macro from a missing header. */
  private readonly callsMacro = (at: number): boolean => {
    const { tokens } = this;
    const name = tokens.texts[at];
    if (tokens.at(at + 1) !== "(" || tokens.partners[at + 1] < 0 || this.lookup(name)) return false;
    const isOdd = ({ first, last }: Span): boolean =>
      first > last || NO_OPERAND.test(tokens.texts[first]) || this.startsType(first);
    return tokens.split(tokens.inside(at + 1)).some(isOdd);
  };
}
