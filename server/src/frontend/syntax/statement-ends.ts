/** Finds where a simple statement or a condition ends, also when its `;` or a closing bracket is missing. */
import type { Repairs } from "./repairs";
import type { TokenList } from "./token-list";
import { isCharacter, isName, isNumber, isString, isWord, roleOf } from "./words";

export function endsOperand(text: string): boolean {
  return isName(text) || isNumber(text) || isString(text) || isCharacter(text) || [")", "]", "++", "--"].includes(text);
}

/** `__asm { … }`, as MSVC and Keil have it. */
export function isAssemblyBlock(tokens: TokenList, first: number): boolean {
  return tokens.at(first + 1) === "{" && roleOf(tokens.texts[first]) === "asm" && tokens.partners[first + 1] > 0;
}

/** The index of the statement's `;`, or else of the first token that cannot belong to it. */
export function endOfStatement(tokens: TokenList, first: number, limit: number, repairs?: Repairs): number {
  if (isAssemblyBlock(tokens, first)) return tokens.after(first + 1);
  let isOpen = false;
  for (let at = first; at < limit; at = tokens.after(at)) {
    const text = tokens.texts[at];
    if (text === ";") return at;
    if (at > first && (startsStatement(tokens, at) || repairs?.breaks.has(at))) return at;
    if (isOpen && repairs && leavesLine(tokens, first, at, repairs)) return at;
    if (text === "{" && tokens.at(at - 1) === ")") {
      const name = nameBeforeParameters(tokens, first, at);
      // A call that lacks its `;` ends before the block, and a nested function after it.
      if (name !== undefined) return name === first || tokens.partners[at] < 0 ? at : tokens.after(at);
    }
    isOpen ||= tokens.partners[at] < 0;
  }
  return limit;
}

/** The index after the parenthesised part of `if`, `while`, `for` or `switch`, where that is not closed. */
export function endOfOpenHeader(tokens: TokenList, keyword: number, limit: number, repairs: Repairs): number {
  let semicolons = tokens.texts[keyword] === "for" ? 2 : 0;
  for (let at = keyword + 1; at < limit; at = tokens.after(at)) {
    const text = tokens.texts[at];
    if (text === "{" || (text === ";" && semicolons-- === 0)) return at;
    if (startsStatement(tokens, at) || leavesLine(tokens, keyword, at, repairs)) return at;
  }
  return limit;
}

function startsStatement(tokens: TokenList, at: number): boolean {
  const isAsmGoto = tokens.texts[at] === "goto" && !isName(tokens.at(at + 1)) && tokens.at(at + 1) !== "*";
  return roleOf(tokens.texts[at]) === "statement" && !isAsmGoto;
}

function leavesLine(tokens: TokenList, first: number, at: number, { margins }: Repairs): boolean {
  if (!margins.startsLine(at)) return false;
  return margins.startsAnew(at, first) || (endsOperand(tokens.at(at - 1)) && isWord(tokens.texts[at]));
}

/** The other braces that follow a parenthesis are a compound literal's, or a record's after an attribute. */
function nameBeforeParameters(tokens: TokenList, first: number, brace: number): number | undefined {
  let open = first;
  while (tokens.after(open) < brace) open = tokens.after(open);
  return open > first && isName(tokens.at(open - 1)) ? open - 1 : undefined;
}
