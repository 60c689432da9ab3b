/** Finds Clang's thread-safety attributes in a file's text, and what each one says of its declaration. */
import type { DeclaredModel } from "../../model/operations";
import { codeOf, type Declared, declaredBy, piecesOf, type Token, tokenize } from "./skim";
import { type Attribute, patternOf, type Spellings, usesIn } from "./spellings";

/** What the source declares about its locks. */
export type Claims = Pick<DeclaredModel, "guards" | "requires" | "lockFunctions" | "unchecked">;

type Guard = NonNullable<Claims["guards"]>[number];
type LockFunction = NonNullable<Claims["lockFunctions"]>[number];
type DeclaredFunction = Declared & { kind: "function" };

const PATH = /^[\p{L}\p{N}_$]+(?:(?:\.|->)[\p{L}\p{N}_$]+)*$/u;
/** In one declaration. */
const MOST_USES = 100;

export function guardsOn(declared: Declared, lock: string): Guard[] {
  if (declared.kind === "variable") return [{ variable: declared.name, lock }];
  return declared.kind === "member" ? [{ record: declared.records[0], field: declared.name, lock }] : [];
}

export function attributesOf(text: string, spellings: Spellings): Claims[] {
  if (!patternOf(spellings).test(text)) return [];
  return piecesOf(codeOf(tokenize(text))).flatMap((piece) => claimsIn(piece, spellings));
}

function claimsIn(declaration: Token[], spellings: Spellings): Claims[] {
  const uses = usesIn(declaration, spellings).slice(0, MOST_USES);
  if (uses.length === 0) return [];
  const spelling = new Set(uses.flatMap(({ first, last }) => declaration.slice(first, last + 1)));
  const declaredIn = (tokens: Token[]): Declared[] => declaredBy(tokens.filter((token) => !spelling.has(token)));

  // A function's attributes may stand on either side of it. A guard belongs to the name before it.
  const owner = declaredIn(declaration).find((declared) => declared.kind === "function");
  return uses.flatMap(({ first, attributes }) => {
    const before = declaredIn(declaration.slice(0, first)).at(-1);
    return attributes.map((attribute) => ({
      ...(before && claimsOnData(attribute, before)),
      ...(owner && claimsOnFunction(attribute, owner)),
    }));
  });
}

/** `!lock` says that it must not be held. */
function locksAmong(operands: string[]): string[] {
  return operands.filter((lock) => lock !== "" && !lock.startsWith("!"));
}

function claimsOnData({ meaning, operands = [] }: Attribute, declared: Declared): Claims {
  if (meaning.kind !== "guard") return {};
  const guards = locksAmong(operands).flatMap((lock) => guardsOn(declared, lock));
  return { guards: guards.map((guard) => ({ ...guard, pointee: meaning.pointee })) };
}

function claimsOnFunction({ meaning, operands = [] }: Attribute, owner: DeclaredFunction): Claims {
  const { name } = owner;
  switch (meaning.kind) {
    case "guard":
      return {};
    case "unchecked":
      return { unchecked: [name] };
    case "require":
      return { requires: locksAmong(operands).map((lock) => ({ function: name, lock, exclusive: meaning.exclusive })) };
    case "release":
      return lockFunctionClaims(owner, operands, { action: "release", shared: false });
    case "acquire":
      return lockFunctionClaims(owner, operands, { action: "acquire", shared: meaning.shared });
    case "try-acquire": {
      const [result, ...locks] = operands;
      const success = !/^\(?(?:0|false|FALSE)\)?$/.test(result);
      return lockFunctionClaims(owner, locks, { action: "acquire", shared: meaning.shared, success });
    }
  }
}

function lockFunctionClaims(
  { name, parameters }: DeclaredFunction,
  locks: string[],
  effect: Pick<LockFunction, "action" | "shared" | "success">,
): Claims {
  // `*lock`, `&lock` and `(lock)` all mean the lock.
  const paths = locks.map((lock) => lock.replace(/(?<![\w$])[(&*]+|\)/g, "")).filter((path) => PATH.test(path));
  const lockFunctions = paths.map((path): LockFunction => {
    const [first, ...members] = path.split(/\.|->/);
    // A number counts the parameters from 1.
    const position = /^\d+$/.test(first) ? Number(first) - 1 : parameters.indexOf(first);
    return { function: name, ...effect, root: position < 0 ? first : position, members };
  });
  return { lockFunctions };
}
