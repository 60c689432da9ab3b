/**
 * The names under which a project writes Clang's thread-safety attributes. Projects hide them in macros that are empty
 * for any other compiler, so every `#define` counts here, whatever `#if` it stands in.
 */
import { endOfGroup, isComment, listAt, type Token, tokenize } from "./skim";

type Meaning =
  | { kind: "guard"; pointee: boolean }
  | { kind: "require"; exclusive: boolean }
  | { kind: "acquire" | "try-acquire"; shared: boolean }
  | { kind: "release" }
  | { kind: "unchecked" };

export interface Attribute {
  meaning: Meaning;
  /** The text of each, without spaces. Undefined if no parentheses follow. */
  operands?: string[];
}

/** What an attribute's own name, or a macro, stands for. */
interface Spelling {
  /** Of a macro that has parentheses. */
  parameters?: string[];
  attributes: Attribute[];
}

export type Spellings = Map<string, Spelling>;

const MEANINGS: [names: string[], Meaning][] = [
  [["guarded_by"], { kind: "guard", pointee: false }],
  [["pt_guarded_by"], { kind: "guard", pointee: true }],
  [["requires_capability", "exclusive_locks_required"], { kind: "require", exclusive: true }],
  [["requires_shared_capability", "shared_locks_required"], { kind: "require", exclusive: false }],
  [["acquire_capability", "exclusive_lock_function"], { kind: "acquire", shared: false }],
  [["acquire_shared_capability", "shared_lock_function"], { kind: "acquire", shared: true }],
  [["try_acquire_capability", "exclusive_trylock_function"], { kind: "try-acquire", shared: false }],
  [["try_acquire_shared_capability", "shared_trylock_function"], { kind: "try-acquire", shared: true }],
  [["release_capability", "release_shared_capability"], { kind: "release" }],
  [["release_generic_capability", "unlock_function"], { kind: "release" }],
  [["no_thread_safety_analysis"], { kind: "unchecked" }],
];

const OWN_SPELLINGS: Spellings = new Map();
for (const [names, meaning] of MEANINGS) {
  for (const name of names) {
    OWN_SPELLINGS.set(name, { attributes: [{ meaning }] });
    OWN_SPELLINGS.set(`__${name}__`, { attributes: [{ meaning }] });
  }
}

export const ANY_ATTRIBUTE = patternOf(OWN_SPELLINGS);

const DEFINITION = /^[ \t]*#[ \t]*define[ \t]+(\w+)(?:\(([^)\r\n]*)\))?(.*)/gm;
/** These limits are far above real use, and keep macros that multiply from growing. */
const MOST_LAYERS = 4;
const MOST_ATTRIBUTES = 16;
const MOST_CHARACTERS = 1000;

export interface Definition {
  name: string;
  parameters?: string[];
  body: string;
}

/** Those of a file's macros that could stand for attributes, unlike one that holds a statement or a function. */
export function definitionsIn(text: string): Definition[] {
  const spliced = text.replace(/\\(?:\r\n?|\n)/g, "");
  return [...spliced.matchAll(DEFINITION)]
    .map(([, name, parameters, body]) => ({ name, parameters: parameters?.replace(/\s/g, "").split(","), body }))
    .filter(({ body }) => body.length <= MOST_CHARACTERS && !/[;{]/.test(body.replace(/\/[/*].*/, "")));
}

export function patternOf(spellings: Spellings): RegExp {
  return new RegExp(`\\b(?:${[...spellings.keys()].join("|")})\\b`);
}

/** Each round adds the macros that are defined by those of the round before. */
export function spellingsOf(definitions: Definition[]): Spellings {
  let spellings = OWN_SPELLINGS;
  for (let layer = 0; layer < MOST_LAYERS; layer++) {
    const pattern = patternOf(spellings);
    const next = new Map(OWN_SPELLINGS);
    for (const { name, parameters, body } of definitions) {
      if (OWN_SPELLINGS.has(name) || !pattern.test(body)) continue;
      const tokens = tokenize(body).filter((token) => !isComment(token));
      const attributes = usesIn(tokens, spellings).flatMap((use) => use.attributes);
      if (attributes.length > 0) next.set(name, { parameters, attributes: attributes.slice(0, MOST_ATTRIBUTES) });
    }
    spellings = next;
  }
  return spellings;
}

/** The tokens from `first` to `last` spell these attributes. */
interface Use {
  first: number;
  last: number;
  attributes: Attribute[];
}

export function usesIn(tokens: Token[], spellings: Spellings): Use[] {
  const uses: Use[] = [];
  for (let first = 0; first < tokens.length; first++) {
    const spelling = spellings.get(tokens[first].text);
    if (!spelling) continue;
    const hasOperands = tokens[first + 1]?.text === "(";
    const last = hasOperands ? endOfGroup(tokens, first + 1) : first;
    if (last === tokens.length) break;
    const operands = hasOperands ? listAt(tokens, first + 1).map(textOf) : undefined;
    uses.push({ first, last, attributes: expand(spelling, operands) });
    first = last;
  }
  return uses;
}

function textOf(tokens: Token[]): string {
  return tokens.map((token) => token.text).join("");
}

function expand({ parameters, attributes }: Spelling, given: string[] | undefined): Attribute[] {
  if (!parameters) return attributes.map(({ meaning, operands }) => ({ meaning, operands: operands ?? given }));
  // A macro that is named without parentheses gets its operands from the macro that names it.
  if (!given) return attributes.map(({ meaning }) => ({ meaning }));

  const values = new Map<string, string[]>();
  parameters.forEach((parameter, index) => {
    if (parameter.endsWith("...")) values.set(parameter.slice(0, -"...".length) || "__VA_ARGS__", given.slice(index));
    else values.set(parameter, given.slice(index, index + 1));
  });
  const substituted = (operand: string): string[] =>
    values.get(operand) ?? [operand.replace(/(?<![.>\w])\w+/, (word) => values.get(word)?.[0] ?? word)];
  return attributes.map(({ meaning, operands }) => ({
    meaning,
    operands: operands?.flatMap(substituted).slice(0, MOST_ATTRIBUTES),
  }));
}
