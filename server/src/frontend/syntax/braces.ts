/** Pairs the braces of a function in which they do not balance, going by the indentation. */
import type { Margins } from "./margins";
import { TokenList, Unreadable, spanOf } from "./token-list";

export interface PairedTokens {
  /** A `{` that is never closed has no partner, and a `}` that closes nothing has become `;`. */
  tokens: TokenList;
  faults: Unreadable[];
}

interface Brace {
  at: number;
  opens: boolean;
  indent: number;
}

/** Past this, the braces are paired as they come. */
const MAX_STEPS = 20_000_000;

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

/** As many braces as are too many, each the one without which the most pairs are indented alike. */
function oddBraces(tokens: TokenList, body: number, margins: Margins): Set<number> {
  const braces = tokens.texts.flatMap((text, at): Brace[] => {
    if (at < body || (text !== "{" && text !== "}")) return [];
    const opens = text === "{";
    return [{ at, opens, indent: margins.indentOf(opens ? tokens.startOfHeader(at) : at) }];
  });
  const surplus = 2 * braces.filter(({ opens }) => opens).length - braces.length;
  const odd = new Set<number>();
  const rounds = braces.length ** 2 * Math.abs(surplus) <= MAX_STEPS ? Math.abs(surplus) : 0;
  for (let round = 0; round < rounds; round++) {
    // The function's own brace is the last choice among equals.
    const candidates = [...braces.slice(1), braces[0]].filter(({ at, opens }) => opens === surplus > 0 && !odd.has(at));
    const costs = candidates.map(({ at }) => pair(braces, (other) => other === at || odd.has(other)).mismatches);
    odd.add(candidates[costs.indexOf(Math.min(...costs))].at);
  }
  return new Set([...odd, ...pair(braces, (at) => odd.has(at)).unpaired]);
}

function pair(braces: Brace[], isLeftOut: (at: number) => boolean): { mismatches: number; unpaired: number[] } {
  const open: Brace[] = [];
  const unpaired: number[] = [];
  let mismatches = 0;
  for (const brace of braces) {
    if (isLeftOut(brace.at)) continue;
    const endsEarly =
      open.length === 1 && open[0] === braces[0] && brace !== braces.at(-1) && !isLeftOut(braces.at(-1)!.at);
    if (brace.opens) open.push(brace);
    else if (open.length === 0 || endsEarly) unpaired.push(brace.at);
    else if (open.pop()!.indent !== brace.indent) mismatches++;
  }
  return { mismatches: mismatches + unpaired.length, unpaired: [...unpaired, ...open.map(({ at }) => at)] };
}
