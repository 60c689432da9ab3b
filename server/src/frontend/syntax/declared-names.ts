/**
 * Finds the names that a top-level declaration introduces, without parsing it and without knowing which names are
 * types. This index is what lets a header's declarations stay unread until something uses them.
 */
import type { Span } from "../cfg";
import type { TokenList } from "./token-list";
import { NEW_STORAGE_WORDS, isDecoration, isName, isWord, keywordOf, roleOf } from "./words";

export interface DeclaredNames {
  /** The tokens that name its variables, functions or types. */
  declarators: number[];
  /** Enumerators, and tags with a body, as "struct name". */
  others: string[];
  /** Those of `typedef`, `extern`, `static`, `inline` and so on that it has. */
  storage: string[];
  initializes: boolean;
  /** It is only the call of this macro, which is not defined. C would read it as declaring a function. */
  macro?: string;
}

/** `span` leaves out a function's body. */
export function declaredNames(tokens: TokenList, span: Span, isFunction: boolean): DeclaredNames {
  const names: DeclaredNames = { declarators: [], others: [], storage: [], initializes: false };
  const start = skipSpecifiers(tokens, span, names);
  if (!isFunction && isMacroCall(tokens, span, start)) return { ...names, macro: tokens.texts[start] };
  for (let at = start; at <= span.last; at++) {
    while (at <= span.last && !isName(tokens.texts[at])) at = Math.max(at + 1, tokens.afterAttribute(at));
    if (at <= span.last) names.declarators.push(at);
    if (isFunction) break;
    for (; at <= span.last && tokens.texts[at] !== ","; at = tokens.after(at)) {
      if (tokens.texts[at] === "=") names.initializes = true;
    }
  }
  return names;
}

function isMacroCall(tokens: TokenList, span: Span, name: number): boolean {
  if (tokens.at(name + 1) !== "(" || !/^[A-Z][A-Z\d_]+$/.test(tokens.at(name))) return false;
  const hasType = tokens.texts
    .slice(span.first, name)
    .some((text) => roleOf(text) !== "storage" && !isDecoration(text));
  return !hasType && tokens.after(name + 1) >= span.last;
}

function skipSpecifiers(tokens: TokenList, span: Span, names: DeclaredNames): number {
  let hasType = false;
  let at = tokens.afterAttributes(span.first);
  for (; at <= span.last; at = tokens.afterAttributes(at)) {
    const text = tokens.texts[at];
    const keyword = keywordOf(text);
    if (keyword?.role === "tag") {
      at = skipTag(tokens, at, names, true);
      hasType = true;
    } else if (keyword?.role === "typeof" || (text === "_Atomic" && tokens.at(at + 1) === "(")) {
      at = tokens.after(at + 1);
      hasType = true;
    } else if (keyword?.role === "assertion") {
      return span.last + 1;
    } else if (keyword || (NEW_STORAGE_WORDS.has(text) && isWord(tokens.at(at + 1)))) {
      if (keyword?.role === "storage") names.storage.push(keyword.name);
      hasType ||= keyword?.role === "basic";
      at++;
    } else if (isName(text) && (hasType ? isStrayWord(tokens, at, true) : precedesDeclarator(tokens, at))) {
      hasType ||= !isStrayWord(tokens, at, false);
      at++;
    } else {
      break;
    }
  }
  return at;
}

/** Whether the name at `at` is followed by a declarator, and so must be a type's. */
export function precedesDeclarator(tokens: TokenList, at: number): boolean {
  const next = tokens.afterAttributes(at + 1);
  const text = tokens.at(next);
  if (text !== "(") return text === "*" || isWord(text);
  const following = tokens.at(tokens.after(next));
  return tokens.at(tokens.afterAttributes(next + 1)) === "*" || following === "(" || following === "[";
}

/** A name such as `API` in `API int f(void)` or `int API f(void)`: a macro from a header that is missing. */
export function isStrayWord(tokens: TokenList, at: number, hasType: boolean): boolean {
  const role = roleOf(tokens.at(at + 1));
  if (!hasType) return role === "basic" || role === "tag";
  const next = tokens.at(at + 1);
  if (next !== "*" && !isName(next)) return false;
  return tokens.texts[at].startsWith("__") || isFunctionName(tokens, at + 1);
}

function isFunctionName(tokens: TokenList, first: number): boolean {
  let at = first;
  while (tokens.at(at) === "*") at++;
  return isName(tokens.at(at)) && tokens.at(at + 1) === "(";
}

/** Where the body of the struct, union or enum at `keyword` would start, and the token of its tag. */
export function tagHead(tokens: TokenList, keyword: number): { tag: number | undefined; end: number } {
  const at = tokens.afterAttributes(keyword + 1);
  const tag = isName(tokens.at(at)) ? at : undefined;
  const end = tag === undefined ? at : at + 1;
  if (tokens.texts[keyword] !== "enum" || tokens.at(end) !== ":") return { tag, end };
  let brace = end + 1;
  while (isWord(tokens.at(brace))) brace++;
  return { tag, end: tokens.at(brace) === "{" ? brace : end };
}

function skipTag(tokens: TokenList, keyword: number, names: DeclaredNames, outermost: boolean): number {
  const { tag, end } = tagHead(tokens, keyword);
  if (tokens.at(end) !== "{") return end;
  if (tag !== undefined) names.others.push(`${tokens.texts[keyword]} ${tokens.texts[tag]}`);
  const close = tokens.after(end) - 1;
  if (tokens.texts[keyword] === "enum") {
    for (let at = end + 1; at < close; at = tokens.find(",", at, close) + 1) names.others.push(tokens.texts[at]);
  } else if (outermost) {
    for (let at = end + 1; at < close; at++) {
      if (roleOf(tokens.texts[at]) === "tag") skipTag(tokens, at, names, false);
    }
  }
  return close + 1;
}
