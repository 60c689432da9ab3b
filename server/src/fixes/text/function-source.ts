/**
 * The statement tree of a function as it is written. Macros stay unexpanded, so an invocation is part of a statement
 * and nothing can be inserted into a macro's body. Branches of `#if` that were not compiled are left out.
 */
import { basename } from "node:path";
import type { Cfg, Span } from "../../frontend/cfg";
import { outlineBlock, type Statement as Outline } from "../../frontend/outline";
import { type FunctionDefinition, rangeOf } from "../../frontend/program";
import { TokenList, Unreadable } from "../../frontend/syntax/token-list";
import { isName, isWord } from "../../frontend/syntax/words";
import { FROM_MACRO_BODY, POSITION_SLOTS } from "../../frontend/tokens";
import { refuse } from "../refusal";
import { contains, type Extent, type SourceFile, type Token } from "./source-file";

export interface Statement extends Extent {
  /** `macro` is an invocation that governs the next statement, as a loop's header does. */
  kind: Outline["kind"] | "macro";
  parent?: Statement;
  children: Statement[];
  /** What stands in its parentheses. For `for`, the three parts; an empty part has an empty extent. */
  condition?: Extent;
  setUp?: Extent;
  step?: Extent;
}

const BEFORE_STATEMENT = new Set(["{", "}", ";", ":", ")", "else", "do"]);

export class FunctionSource {
  readonly cfg: Cfg;
  /** Where its declaration starts. */
  readonly start: number;
  private outline?: { body: Statement; skipped: Extent[] };

  constructor(
    readonly file: SourceFile,
    private readonly definition: FunctionDefinition,
  ) {
    this.cfg = definition.cfg;
    this.start = this.extentOf({ first: 0, last: 0 }).start;
  }

  /** Read when first needed, so that a function which a fix leaves alone cannot make it refuse. */
  get body(): Statement {
    return (this.outline ??= this.read()).body;
  }

  /** The stretches of the body that `#if` leaves out. */
  get skipped(): Extent[] {
    return (this.outline ??= this.read()).skipped;
  }

  /** For tokens from a macro's body, that of the invocation. */
  extentOf(span: Span): Extent {
    return this.file.extentOf(rangeOf(this.definition.placement, span));
  }

  isFromMacro(token: number): boolean {
    return (this.definition.placement.positions[token * POSITION_SLOTS + 4] & FROM_MACRO_BODY) !== 0;
  }

  /** The innermost statement around some tokens. */
  statementAt(span: Span): Statement {
    const { start } = this.extentOf(span);
    for (let statement = this.body; ;) {
      const child = statement.children.find((each) => each.start <= start && start < each.end);
      if (!child) return statement;
      statement = child;
    }
  }

  /** For messages. */
  where({ start }: Extent): string {
    return `${basename(this.file.path)}:${this.file.lineAt(start)}`;
  }

  whereIs(span: Span): string {
    return this.where(this.extentOf(span));
  }

  hasLocal(name: string): boolean {
    return this.cfg.locals.some((local) => local.name === name);
  }

  private read(): { body: Statement; skipped: Extent[] } {
    const { cfg, placement, system } = this.definition;
    const last = placement.positions.length / POSITION_SLOTS - 1;
    if (system) refuse(`${cfg.name} is in a system header`);
    if (placement.included?.length) refuse(`part of ${cfg.name} comes from another file`);
    if (this.isFromMacro(last)) refuse(`${cfg.name} is written by a macro`);
    const whole = this.extentOf({ first: 0, last });
    const skipped = this.findSkipped(whole, last);
    const tokens = this.file.tokensIn(whole).filter((token) => !skipped.some((each) => contains(each, token)));
    return { body: this.parse(tokens), skipped };
  }

  private findSkipped(whole: Extent, last: number): Extent[] {
    const borders = this.file.directives.filter((each) => contains(whole, each) && /^(if|el|endif)/.test(each.name));
    if (borders.length === 0) return [];
    const starts = Array.from({ length: last + 1 }, (_, token) => this.extentOf({ first: token, last: token }).start);
    const stretches = borders.slice(1).map((next, index) => ({ start: borders[index].end, end: next.start }));
    return stretches.filter(({ start, end }) => !starts.some((offset) => start <= offset && offset < end));
  }

  private parse(tokens: Token[]): Statement {
    const written = new TokenList(tokens.map(({ text }) => text));
    const open = written.partners.indexOf(tokens.length - 1);
    try {
      if (open < 0) throw new Unreadable("its braces do not match", { first: 0, last: 0 });
      return convert(outlineBlock(this.respell(tokens, written, open), open), tokens);
    } catch (error) {
      if (!(error instanceof Unreadable)) throw error;
      return refuse(`macros hide the statements of ${this.cfg.name} near ${this.where(tokens[error.span.first])}`);
    }
  }

  /** Makes C of the invocations that are not followed by `;`: a loop's header, or a whole statement. */
  private respell(tokens: Token[], written: TokenList, open: number): TokenList {
    const { file } = this;
    const texts = [...written.texts];
    // Nothing in parentheses or in an initialiser is a statement.
    const skips = (at: number): boolean =>
      texts[at] === "(" || (texts[at] === "{" && ["=", "enum"].includes(texts[at - 1]));
    for (let at = open + 1; at < texts.length - 1; at = skips(at) ? written.after(at) : at + 1) {
      if (!isName(texts[at]) || !BEFORE_STATEMENT.has(texts[at - 1])) continue;
      const isCall = texts[at + 1] === "(" && written.partners[at + 1] > 0;
      if (!isCall && !/^[A-Z_][A-Z\d_]+$/.test(texts[at])) continue;
      const after = isCall ? written.after(at + 1) : at + 1;
      if (!isWord(texts[after]) && texts[after] !== "{" && texts[after] !== "}") continue;
      const [name, next] = [tokens[at].start, tokens[after].start];
      const isIndented = file.indentAt(next).length > file.indentAt(name).length;
      // A word on the same line makes it a declaration, as in `LIST_OF(int) numbers;`.
      const governs = texts[after] === "{" || (file.startsLine(next) && isIndented);
      if (governs) {
        if (isCall) texts[at] = "while";
      } else if (file.startsLine(next) || texts[after] === "}") {
        texts.fill("x", at, after - 1);
        texts[after - 1] = ";";
      }
    }
    return new TokenList(texts);
  }
}

function convert(outline: Outline, tokens: Token[], parent?: Statement): Statement {
  const extent = ({ first, last }: Span): Extent =>
    last < first
      ? { start: tokens[last].end, end: tokens[last].end }
      : { start: tokens[first].start, end: tokens[last].end };
  const isMacro = outline.kind === "while" && tokens[outline.first].text !== "while";
  const statement: Statement = { ...extent(outline), kind: isMacro ? "macro" : outline.kind, parent, children: [] };
  if ("condition" in outline) statement.condition = extent(outline.condition);
  if (outline.kind === "for") [statement.setUp, statement.step] = [extent(outline.start), extent(outline.step)];
  const parts = "body" in outline ? [outline.body ?? []].flat() : [];
  if (outline.kind === "if" && outline.otherwise) parts.push(outline.otherwise);
  statement.children = parts.map((part) => convert(part, tokens, statement));
  return statement;
}
