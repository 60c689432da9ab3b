/** Pairs the braces of a function in which they do not balance, going by the indentation. */
import type { Margins } from "./margins";
import { TokenList, Unreadable, spanOf } from "./token-list";

export interface PairedTokens {
  /** A `{` that is never closed has no partner, and a `}` that closes nothing has become `;`. */
  tokens: TokenList;
  faults: Unreadable[];
}

/** `body` is the function's opening brace. */
export function pairByMargins(texts: string[], body: number, margins: Margins): PairedTokens {
  const odd = oddBraces(new TokenList(texts), body, margins);
  const tokens = new TokenList(texts.map((text, at) => (odd.has(at) ? ";" : text)));
  const faults = [...odd].map((at) => {
    if (texts[at] === "}") return new Unreadable("this '}' closes nothing", spanOf(at));
    tokens.texts[at] = "{";
    tokens.partners[at] = -1;
    return new Unreadable("this '{' is not closed", spanOf(at));
  });
  return { tokens, faults };
}

/** Only as many braces are singled out as are too many, so that uneven indentation elsewhere does little harm. */
function oddBraces(tokens: TokenList, body: number, margins: Margins): Set<number> {
  const { texts } = tokens;
  const count = (brace: string): number => texts.filter((text, at) => at >= body && text === brace).length;
  let surplus = count("{") - count("}");
  const odd = new Set<number>();
  const open: { at: number; indent: number }[] = [];
  for (let at = body; at < texts.length; at++) {
    if (texts[at] === "{") open.push({ at, indent: margins.indentOf(tokens.startOfHeader(at)) });
    if (texts[at] !== "}") continue;

    const isLast = at === texts.length - 1;
    const indent = margins.indentOf(at);
    const isMisplaced = open.length > 0 && indent > open.at(-1)!.indent;
    if (surplus < 0 && (open.length === 0 || (!isLast && (open.length === 1 || isMisplaced)))) {
      odd.add(at);
      surplus++;
      continue;
    }
    if (surplus > 0 && margins.startsLine(at)) {
      const match = open.findLastIndex((brace) => brace.indent <= indent);
      const passed = open.length - 1 - match;
      if (match >= 0 && open[match].indent === indent && passed <= surplus) {
        for (const brace of open.splice(match + 1)) odd.add(brace.at);
        surplus -= passed;
      }
    }
    open.pop();
  }
  for (const brace of open) odd.add(brace.at);
  return odd;
}
