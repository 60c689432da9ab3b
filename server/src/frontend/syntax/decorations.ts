/**
 * Hides the words in declarations that must be macros from a missing header or another compiler's keywords, as in
 * `int WINAPI f(char __user *p)`. C has room for one typedef name and one declarator, so where more names stand in a
 * row, those that look most like macros are surplus. It needs no scope, and leaves valid C alone.
 */
import type { Span } from "../cfg";
import type { Margins } from "./margins";
import { TokenList, spanOf } from "./token-list";
import { DECORATION, isName, isNumber, isString, isWord, keywordOf, roleOf } from "./words";

const BEFORE_DECLARATION = new Set(["", ";", "{", "}", "(", ","]);
const CAPITALS = /^_?[A-Z][A-Z\d_]+$/;
const TYPE_NAME = /_t$|^__(?:[us]|[lb]e|sum)\d+$/;
const ATTRIBUTE_NAME = new RegExp(
  "^__|^_[A-Z][a-z]\\w*_$|^(?:asmlinkage|noinline|notrace|IN|OUT|OPTIONAL|FAR|NEAR|CALLBACK|APIENTRY)$|" +
    "(?:API|CALL|DECL|DECLS)$|(?:^|_)(?:ATTR|ATTRIBUTE|EXPORT|EXTERN|INLINE|STATIC|UNUSED|PACKED|ALIGN|WEAK|LOCAL)",
);
const LAYOUT_WORD = /^__\w*(?:packed|align)|^[A-Z_]*PACKED$/;

/** Gives `tokens` itself if there is nothing to hide. */
export function withoutDecorations(tokens: TokenList, margins: Margins): TokenList {
  const finder = new DecorationFinder(tokens, margins);
  const { texts } = tokens;
  let depth = 0;
  for (let at = 0; at < texts.length; at++) {
    const before = tokens.at(at - 1);
    if (before === "{") depth++;
    else if (before === "}" && depth > 0) depth--;
    if (before === "]" || texts[at] === "@") finder.afterDeclarator(at);
    else if (BEFORE_DECLARATION.has(before) && isWord(texts[at])) finder.declaration(at, depth > 0);
  }
  if (finder.changes.size === 0) return tokens;
  return new TokenList(texts.map((text, at) => finder.changes.get(at) ?? text));
}

/** 0 for a name that is never taken for a macro. */
function likenessToMacro(name: string): number {
  if (TYPE_NAME.test(name)) return 0;
  return ATTRIBUTE_NAME.test(name) ? 2 : Number(CAPITALS.test(name));
}

class DecorationFinder {
  readonly changes = new Map<number, string>();

  constructor(
    private readonly tokens: TokenList,
    private readonly margins: Margins,
  ) {}

  /** What may be the start of a declaration, a parameter or a type name. Each name comes with its parentheses. */
  declaration(first: number, inBraces: boolean): void {
    const { tokens } = this;
    let names: Span[] = [];
    let hasType = false;
    let afterStar = false;
    let at = first;
    for (;;) {
      at = tokens.afterAttributes(at);
      const text = tokens.at(at);
      const role = roleOf(text);
      // In a function, words on several lines are more likely statements that are being typed.
      if (inBraces && names.length > 0 && isWord(text) && this.margins.startsLine(at)) return;
      if (isName(text)) {
        names.push(spanOf(at, tokens.at(at + 1) === "(" ? tokens.after(at + 1) - 1 : at));
        at = names.at(-1)!.last + 1;
      } else if (role === "storage" || (role === "qualifier" && tokens.at(at + 1) !== "(")) {
        at++;
      } else if (text === "*" || role === "basic" || role === "tag" || role === "typeof") {
        // After a `*`, this may be a product.
        this.hideSurplus(names, Number(text === "*" && (afterStar || !hasType)));
        if (text === "*" && !hasType) this.hideTypeArguments(names, first, at);
        afterStar = text === "*";
        at = role === "tag" ? this.tag(at) : tokens.after(role === "typeof" ? at + 1 : at);
        hasType = true;
        names = [];
      } else break;
    }
    if (isString(tokens.at(at))) return;
    if (tokens.at(first - 1) === "(" && tokens.at(at) === ")") this.callingConvention(first, at);
    if (!hasType && !inBraces && tokens.at(at) === "{") this.functionByMacro(names);
    const kept = this.hideSurplus(names, hasType ? 1 : 2);
    if (!hasType && kept.length === 2) this.hideTypeArguments(kept.slice(0, 1), first, kept[1].first);
  }

  /** A word after an array's brackets, or IAR's `@ address`. */
  afterDeclarator(at: number): void {
    const { tokens } = this;
    if (tokens.texts[at] === "@") {
      const operand = tokens.at(at + 1);
      const isPlace = isNumber(operand) || isString(operand) || isName(operand) || operand === "(";
      if (isPlace) this.hide(spanOf(at, tokens.after(at + 1) - 1), "");
    } else if (isName(tokens.texts[at]) && likenessToMacro(tokens.texts[at]) > 0 && tokens.at(at - 2) !== "]") {
      const last = tokens.at(at + 1) === "(" ? tokens.after(at + 1) - 1 : at;
      if (!this.margins.startsLine(at) || tokens.at(last + 1) === "=") this.hide(spanOf(at, last));
    }
  }

  /** Gives the index after the tag and its body. */
  private tag(keyword: number): number {
    const { tokens } = this;
    const first = tokens.afterAttributes(keyword + 1);
    const names: Span[] = [];
    let at = first;
    for (; isName(tokens.at(at)); at = tokens.afterAttributes(names.at(-1)!.last + 1)) {
      const hasOperands = tokens.at(at + 1) === "(" && LAYOUT_WORD.test(tokens.texts[at]);
      names.push(spanOf(at, hasOperands ? tokens.after(at + 1) - 1 : at));
    }
    if (tokens.at(at) !== "{") return names.length > 0 ? first + 1 : first;
    const isLayoutWord = (index: number): boolean => LAYOUT_WORD.test(tokens.at(index));
    this.hideSurplus(names, names.every((name) => isLayoutWord(name.first)) ? 0 : 1);
    const end = tokens.after(at);
    const last = tokens.at(end + 1) === "(" ? tokens.after(end + 1) - 1 : end;
    if (!isLayoutWord(end) || tokens.at(last + 1) !== ";") return end;
    this.hide(spanOf(end, last));
    return last + 1;
  }

  /** Gives the names that stay. */
  private hideSurplus(names: Span[], room: number): Span[] {
    if (names.length <= room) return names;
    if (names.some((name) => this.hasOldParameters(name))) return [];
    const likeness = ({ first }: Span): number => likenessToMacro(this.tokens.texts[first]);
    const surplus = names.toSorted((a, b) => likeness(b) - likeness(a)).slice(0, names.length - room);
    if (surplus.some((name) => likeness(name) === 0)) return [];
    for (const name of surplus) this.hide(name);
    return names.filter((name) => !surplus.includes(name));
  }

  /** `f(a) FILE *a;` */
  private hasOldParameters({ first, last }: Span): boolean {
    const { tokens } = this;
    if (last < first + 3 || !isWord(tokens.at(last + 1))) return false;
    const inside = tokens.texts.slice(first + 2, last);
    if (!inside.every((text) => text === "," || isName(text))) return false;
    for (let at = last + 1; ![";", "{", ""].includes(tokens.at(at)); at++) {
      if (tokens.texts[at] !== "," && inside.includes(tokens.texts[at])) return tokens.at(at - 1) !== "(";
    }
    return false;
  }

  /** `QUEUE_OF(item) waiting;` declares something of an unknown type. `next` is the token after the type. */
  private hideTypeArguments(names: Span[], start: number, next: number): void {
    const { tokens } = this;
    const [type] = names;
    if (names.length !== 1 || type.last === type.first || /each/i.test(tokens.texts[type.first])) return;
    let name = next;
    while (tokens.at(name) === "*") name++;
    const isParameter = ["(", ","].includes(tokens.at(start - 1));
    const hasSpecifier = keywordOf(tokens.texts[start]) !== undefined;
    const following = tokens.at(name + 1);
    const endsDeclarator =
      following === ";" || following === "=" || (name === next && ["[", ",", ")"].includes(following));
    const isDeclaration = hasSpecifier || (endsDeclarator && (name === next || !isParameter));
    const isOneLine = !this.margins.startsLine(next);
    if (isDeclaration && isOneLine && isName(tokens.at(name)) && !this.hasOldParameters(type)) {
      this.hide(spanOf(type.first + 1, type.last), "");
    }
  }

  /** `(WINAPI *name)(…)` */
  private callingConvention(first: number, close: number): void {
    const { tokens } = this;
    const isPointer = tokens.at(first + 1) === "*" && close === first + 3 && tokens.at(close + 1) === "(";
    if (isPointer && likenessToMacro(tokens.texts[first]) > 1 && roleOf(tokens.at(first - 2)) !== "statement") {
      this.hide(spanOf(first));
    }
  }

  /** `HANDLER(timer) { … }` defines a function, which is named after the macro's arguments. */
  private functionByMacro(names: Span[]): void {
    const { tokens } = this;
    const [macro] = names;
    if (names.length !== 1 || !CAPITALS.test(tokens.texts[macro.first])) return;
    const words = tokens.texts.slice(macro.first + 2, macro.last).filter(isName);
    if (words.length === 0) return;
    this.hide(spanOf(macro.first + 2, macro.last - 1), "");
    this.changes.set(macro.first, words.join("_"));
  }

  private hide({ first, last }: Span, name = this.tokens.texts[first]): void {
    for (let at = first; at <= last; at++) this.changes.set(at, DECORATION + (at === first ? name : ""));
  }
}
