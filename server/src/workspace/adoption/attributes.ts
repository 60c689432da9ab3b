/**
 * Reads Clang's thread-safety attributes. Projects hide them in macros that are empty for any other compiler, so they
 * are found in the text before preprocessing: first the macros that stand for them anywhere, then their uses.
 */
import { type Annotation, assignScopes, declaredOn, endOfGroup, type Token, tokenize } from "./comments";

type Kind = "guarded-by" | "requires" | "unchecked";

/** What each name means: an attribute's own, or a macro's. */
export type Spellings = Map<string, Kind>;

const ATTRIBUTES: Record<string, Kind> = {
  guarded_by: "guarded-by",
  requires_capability: "requires",
  requires_shared_capability: "requires",
  exclusive_locks_required: "requires",
  shared_locks_required: "requires",
  no_thread_safety_analysis: "unchecked",
};
const ATTRIBUTE = new RegExp(`\\b(?:__)?(${Object.keys(ATTRIBUTES).join("|")})(?:__)?\\b`, "g");

/** The attributes that a file names, and the macros that it defines as one. */
export function spellingsIn(text: string): Spellings {
  const spellings: Spellings = new Map();
  if (text.search(ATTRIBUTE) < 0) return spellings;
  for (const line of text.replace(/\\\r?\n/g, " ").split(/\r\n?|\n/)) {
    const macro = /^\s*#\s*define\s+(\w+)/.exec(line)?.[1];
    for (const [spelling, attribute] of line.matchAll(ATTRIBUTE)) {
      spellings.set(macro ?? spelling, ATTRIBUTES[attribute]);
    }
  }
  return spellings;
}

function withoutDirectives(code: Token[]): Token[] {
  let lastLine = 0;
  return code.filter(({ text, line }, index) => {
    if (text === "#" && code[index - 1]?.line !== line) lastLine = line;
    if (text === "\\" && line === lastLine) lastLine++;
    return line > lastLine;
  });
}

/** The declaration around the tokens from `first` to `last`, without them. A guard belongs to the name before it. */
function declarationAround(code: Token[], first: number, last: number, kind: Kind): Token[] {
  const isEnd = (at: number): boolean => !code[at] || ";{}".includes(code[at].text);
  let [start, end] = [first, last + 1];
  while (!isEnd(start - 1)) start--;
  while (!isEnd(end)) end++;
  return [...code.slice(start, first), ...(kind === "guarded-by" ? [] : code.slice(last + 1, end))];
}

export function attributesOf(file: string, text: string, spellings: Spellings): Annotation[] {
  if (![...spellings.keys()].some((name) => text.includes(name))) return [];
  const code = withoutDirectives(tokenize(text).code);
  assignScopes(code);
  return code.flatMap(({ text: name, line, column }, index): Annotation[] => {
    const kind = spellings.get(name);
    const hasArguments = code[index + 1]?.text === "(";
    if (!kind || (kind !== "unchecked" && !hasArguments)) return [];
    const last = hasArguments ? endOfGroup(code, index + 1) : index;
    const declares = declaredOn(declarationAround(code, index, last, kind)).slice(-1);
    const place = { range: { file, line, column, endLine: line, endColumn: column + name.length }, line, declares };
    if (declares.length === 0) return [];
    if (kind === "unchecked") return [{ kind, ...place }];
    const locks = code
      .slice(index + 2, last)
      .map((token) => token.text)
      .join("")
      .split(",");
    // `!lock` says that it must not be held.
    return locks.filter((lock) => lock && !lock.startsWith("!")).map((lock) => ({ kind, lock, ...place }));
  });
}
