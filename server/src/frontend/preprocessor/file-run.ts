/** Reads one file from top to bottom: obeys its directives, and writes the expansion of all else. */

import { basename, dirname, join } from "node:path";
import { FROM_MACRO_BODY, type Gap, IS_LINE_NUMBER } from "../tokens";
import { type ConditionHost, evaluateCondition } from "./condition";
import { Conditionals, type ConditionalsHost, isConditional } from "./conditionals";
import { Expander, type ExpanderHost } from "./expander";
import { featureValue } from "./features";
import type { SourceFile } from "./files";
import { isIncludedOnce, markIncludedOnce, nextCounter, popMacro, pushMacro } from "./hidden-state";
import { BUILT_IN_FOLDER } from "./headers/built-in";
import { fallbackFor } from "./headers/platforms/platforms";
import type { Lookup } from "./include-search";
import { Lexer } from "./lexer";
import { readMacro } from "./macro";
import type { PassageRun } from "./passages";
import { Source } from "./source";
import { AFTER_SPACE, END, escapeString, OPENS_DIRECTIVE, spell, type Token } from "./token";
import type { UnitRun } from "./unit-run";
import type { WordKind } from "./words";

const INCLUDES = new Set(["include", "include_next", "import"]);
const IGNORED = new Set(["line", "warning", "ident", "sccs", "assert", "unassert"]);
const OPENMP_THREADS = new Set(["parallel", "for", "sections", "task", "taskloop", "teams", "target", "critical"]);
const MAX_NOTES_PER_FILE = 50;

export class FileRun implements ExpanderHost, ConditionHost, ConditionalsHost {
  private readonly path: string;
  private readonly lexer: Lexer;
  private readonly expander: Expander;
  private readonly conditionals: Conditionals;
  private noteCount = 0;

  constructor(
    private readonly unit: UnitRun,
    private readonly file: SourceFile,
    /** The search folder that held the file. */
    private readonly folder: string | undefined,
    private readonly system: boolean,
  ) {
    this.path = file.source.path;
    this.lexer = new Lexer(file.source, unit.words, (message, at) => this.note(message, at));
    this.expander = new Expander(this, unit.words, unit.macros, unit.budget);
    this.conditionals = new Conditionals(this, this.lexer, unit.budget);
  }

  read(passages?: PassageRun): void {
    const { expander, lexer } = this;
    const { writer, words } = this.unit;
    const pragmaOperator = words.name("_Pragma");
    try {
      for (let token = expander.next(); token !== END; token = expander.next()) {
        if (token.flags & OPENS_DIRECTIVE) {
          passages?.finish(lexer, true);
          this.directive();
          if (passages !== undefined && expander.isIdle) passages.begin(lexer);
        } else if (token.word === pragmaOperator) {
          this.pragmaOperator(token);
        } else {
          writer.write(token);
          if (passages === undefined || !token.endsFunction || !expander.isIdle) continue;
          passages.finish(lexer, false);
          passages.begin(lexer);
        }
      }
      passages?.finish(lexer, false);
    } finally {
      expander.unwind();
    }
    this.conditionals.finish();
    this.finishChunk();
  }

  nextInFile(): Token {
    this.unit.budget.spend(1);
    return this.lexer.next();
  }

  note(message: string, at: Token, gap?: Gap): void {
    this.unit.irregularities++;
    if (this.noteCount++ >= MAX_NOTES_PER_FILE) return;
    this.unit.notes.push({ message, range: at.rangeIn(this.path), ...(gap && { gap }) });
  }

  spellingOf(token: Token): string {
    if (token.flags & IS_LINE_NUMBER) this.unit.irregularities++;
    return token.spelling;
  }

  place(at: Token): string {
    return `${this.path}:${at.line}`;
  }

  computeMacro(name: Token): Token {
    const flags = name.flags & (AFTER_SPACE | FROM_MACRO_BODY);
    const literal = (text: string, kind: "number" | "string"): Token =>
      name.replacedBy(this.unit.words.intern(text, 0, text.length, kind), flags, name.spelledAt);
    switch (name.word.text) {
      case "__LINE__": {
        const symbol = this.unit.words.intern("__LINE__", 0, "__LINE__".length, "number");
        return name.replacedBy(symbol, flags | IS_LINE_NUMBER, name.spelledAt);
      }
      case "__FILE__":
        return literal(`"${escapeString(this.path)}"`, "string");
      case "__FILE_NAME__":
        return literal(`"${escapeString(basename(this.path))}"`, "string");
      case "__COUNTER__":
        return literal(String(nextCounter(this.unit)), "number");
      case "__INCLUDE_LEVEL__":
        return literal(String(this.unit.includeLevel()), "number");
      default: {
        // A feature test. In a condition, the evaluator reads its operand.
        const operand = this.expander.inDirective ? undefined : this.operandOf(name, "name");
        return operand === undefined ? name : literal(String(featureValue(name.word.text, operand)), "number");
      }
    }
  }

  directiveInArguments(): boolean {
    const { lexer } = this;
    const { offset } = lexer;
    this.unit.irregularities++;
    lexer.inDirective = true;
    const name = lexer.next();
    if (name !== END) lexer.rewind(offset, name);
    if (INCLUDES.has(name.word.text)) return false;
    this.directive();
    return true;
  }

  isDefined(name: Token): boolean {
    return this.unit.macros.get(name.word) !== undefined;
  }

  hasInclude(operand: Token[], next: boolean): boolean {
    return this.findHeader(spell(operand), next)?.file !== undefined;
  }

  holds(directive: Token): boolean {
    const { text } = directive.word;
    if (!text.endsWith("def")) return evaluateCondition(directive, this.conditionTokens(), this.expander, this);
    const name = this.macroName(directive);
    return name !== undefined && this.isDefined(name) !== text.endsWith("ndef");
  }

  private conditionTokens(): Token[] {
    const tokens: Token[] = [];
    for (let token = this.nextInFile(); token !== END; token = this.nextInFile()) {
      const opensHeaderName = token.word.text === "(" && tokens.at(-1)?.word.text.startsWith("__has_include");
      tokens.push(token);
      const header = opensHeaderName ? this.lexer.headerName() : undefined;
      if (header !== undefined) tokens.push(header);
    }
    return tokens;
  }

  private directive(): void {
    const { lexer } = this;
    lexer.inDirective = true;
    const directive = this.nextInFile();
    const { text, kind } = directive.word;
    if (text === "define") this.define(directive);
    else if (text === "undef") this.undefine(directive);
    else if (isConditional(text)) this.conditionals.obey(directive);
    else if (INCLUDES.has(text)) this.include(directive);
    else if (text === "pragma") this.pragma(lexer, directive);
    else if (text === "error") this.reportError(directive);
    else if (kind === "name" && !IGNORED.has(text)) this.note(`#${text} is not a directive`, directive);
    lexer.skipLine();
    lexer.inDirective = false;
  }

  private macroName(directive: Token): Token | undefined {
    const name = this.lexer.next();
    if (name.word.kind === "name") return name;
    this.note(`#${directive.word.text} needs a name`, directive);
    return undefined;
  }

  private define(directive: Token): void {
    const { lexer, file } = this;
    const name = this.macroName(directive);
    if (name === undefined) return;
    const { offset } = lexer;
    let macro = file.macros.get(offset);
    if (macro === undefined) file.macros.set(offset, (macro = readMacro(lexer, name)));
    lexer.offset = offset + macro.text.length;
    this.unit.macros.set(name.word, macro);
  }

  private undefine(directive: Token): void {
    const name = this.macroName(directive);
    if (name !== undefined) this.unit.macros.set(name.word, undefined);
  }

  private reportError(directive: Token): void {
    const { offset, source } = this.lexer;
    this.lexer.skipLine();
    this.note(`#error ${source.text.slice(offset, this.lexer.offset).trim()}`, directive, { kind: "unread-code" });
  }

  private include(directive: Token): void {
    const { expander, unit } = this;
    const written = this.lexer.headerName();
    const header = written?.spelling ?? spell(expander.withinDirective(this.lexer.restOfLine(), () => expander.rest()));
    const at = written ?? directive;
    const lookup = this.findHeader(header, directive.word.text === "include_next");
    if (lookup === undefined) return this.note(`#${directive.word.text} needs "a file" or <a file>`, at);
    const { file, folder } = lookup;
    const names = [header];
    if (file === undefined) {
      if (this.includePlatform(lookup.request.name)) return;
      return this.note(`cannot find the header ${header}`, at, { kind: "missing-header", names });
    }
    if (file.refused !== undefined) {
      const gap: Gap = { kind: "unread-file", names, reason: file.refused };
      return this.note(`cannot read the header ${header}: ${file.refused}`, at, gap);
    }

    this.finishChunk();
    if (isIncludedOnce(unit, file.source.path)) return;
    if (directive.word.text === "import") markIncludedOnce(unit, file.source.path);
    unit.include(file, folder, lookup.system || this.system);
  }

  /** For a header that is missing. Returns whether a platform's fallback header makes up for it. */
  private includePlatform(name: string): boolean {
    const { unit } = this;
    const fallback = fallbackFor(name, (macro) => unit.macros.get(unit.words.name(macro)) !== undefined);
    if (fallback === undefined) return false;
    const file = unit.find({ name: join(BUILT_IN_FOLDER, fallback.file) }).file!;
    this.finishChunk();
    if (!isIncludedOnce(unit, file.source.path)) unit.include(file, undefined, true);
    return fallback.suffices;
  }

  private findHeader(header: string, next: boolean): Lookup | undefined {
    const match = /^"([^"]+)"|^<([^>]+)>/.exec(header);
    if (match === null) return undefined;
    const name = match[1] ?? match[2];
    if (next && this.folder !== undefined) return this.unit.find({ name, after: this.folder });
    if (next) return this.unit.find({ name, after: "" });
    return this.unit.find(header[0] === '"' ? { name, beside: dirname(this.file.foundAt) } : { name });
  }

  /** Reads one token of this kind in parentheses. Anything else is noted, and stays where it is. */
  private operandOf(operator: Token, kind: WordKind): string | undefined {
    const { expander } = this;
    const read: Token[] = [];
    for (const expected of ["(", kind, ")"]) {
      const token = expected === "string" ? expander.next() : expander.nextUnexpanded();
      if (token !== END) read.push(token);
      if ((expected === kind ? token.word.kind : token.word.text) === expected) continue;
      this.note(`${operator.word.text} needs a ${kind} in parentheses`, operator);
      expander.putBack(read);
      return undefined;
    }
    return read[1].word.text;
  }

  private pragmaOperator(operator: Token): void {
    const literal = this.operandOf(operator, "string");
    if (literal === undefined) return;
    const text = literal.slice(literal.indexOf('"') + 1, -1).replace(/\\([\\"])/g, "$1");
    this.pragma(new Lexer(new Source(this.path, text), this.unit.words), operator);
  }

  private pragma(lexer: Lexer, at: Token): void {
    const kind = lexer.next().word.text;
    if (kind === "once") {
      markIncludedOnce(this.unit, this.path);
    } else if (kind === "pack") {
      const operands = lexer.restOfLine().map((token) => token.spelling);
      this.unit.writer.write(at, `#pragma pack${operands.join("")}`);
    } else if (kind === "omp") {
      const startsThreads = lexer.restOfLine().some((token) => OPENMP_THREADS.has(token.word.text));
      if (startsThreads && !this.system) this.note("OpenMP is not checked", at, { kind: "openmp" });
    } else if (kind === "push_macro" || kind === "pop_macro") {
      const name = lexer.restOfLine()[1]?.word.text.slice(1, -1) ?? "";
      if (!/^\S+$/.test(name)) return;
      if (kind === "push_macro") pushMacro(this.unit, name);
      else popMacro(this.unit, name);
    }
  }

  private finishChunk(): void {
    const chunk = this.unit.writer.finish(this.file, this.system);
    if (chunk !== undefined) this.unit.chunks.push(chunk);
  }
}
