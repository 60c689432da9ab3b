/** C text for types, conditions and new names. */
import type { Type } from "../../frontend/types";
import { refuse } from "../refusal";
import { type Extent, type SourceFile, wordsOf } from "./source-file";

/** Such as `struct node *next`. */
export function declaration(type: Type, name: string): string {
  const alias = type.aliases?.[0];
  if (alias) return `${alias} ${name}`;
  if (type.kind === "pointer") {
    const qualifiers = `${type.target.constant ? "const " : ""}${type.target.volatile ? "volatile " : ""}`;
    const isNested = type.target.kind === "pointer" && !type.target.aliases;
    return isNested
      ? declaration(type.target, `${qualifiers}*${name}`)
      : qualifiers + declaration(type.target, `*${name}`);
  }
  if (type.kind === "void") return `void ${name}`;
  if (type.kind === "float" && !type.complex)
    return `${type.size > 8 ? "long " : ""}${type.size > 4 ? "double" : "float"} ${name}`;
  if ((type.kind === "integer" || type.kind === "record") && /^[\w ]+$/.test(type.name)) return `${type.name} ${name}`;
  return refuse("a value would have to be kept in a variable, and its type has no name");
}

/** The texts of the tokens that no bracket encloses. */
function outermost(file: SourceFile, extent: Extent): string[] {
  let depth = 0;
  return file.tokensIn(extent).flatMap(({ text }) => {
    if (")]}".includes(text)) depth--;
    const isOutermost = depth === 0;
    if ("([{".includes(text)) depth++;
    return isOutermost ? [text] : [];
  });
}

function isOperand(texts: string[]): boolean {
  return texts.every((text) => wordsOf(text).length > 0 || ["(", ")", "[", "]", ".", "->"].includes(text));
}

/** The text of an expression, fit to stand after `=`. */
export function valueOf(file: SourceFile, extent: Extent): string {
  return outermost(file, extent).includes(",") ? `(${file.slice(extent)})` : file.slice(extent);
}

export function ifHeader({ layout }: SourceFile, condition: string): string {
  return `if${layout.afterKeyword}(${condition})`;
}

/** A condition's text with the value 0 or 1, so that an `int` can hold it. */
export function truthOf(file: SourceFile, extent: Extent): string {
  const texts = outermost(file, extent);
  const has = (pattern: RegExp): boolean => texts.some((text) => pattern.test(text));
  const isLogical = has(/^(&&|\|\|)$/) || (has(/^([<>]=?|[=!]=)$/) && !has(/^[&|^]$/));
  const isNegation = texts[0] === "!" && isOperand(texts.slice(1));
  if (isNegation || (isLogical && !has(/^([,?]|([-+*/%&|^]|<<|>>)?=)$/))) return file.slice(extent);
  return isOperand(texts) ? `${file.slice(extent)} != 0` : `(${file.slice(extent)}) != 0`;
}

export function negationOf(file: SourceFile, extent: Extent): string {
  const texts = outermost(file, extent);
  const text = file.slice(extent);
  if (texts[0] === "!" && isOperand(texts.slice(1))) return text.slice(1).trimStart();
  return isOperand(texts) ? `!${text}` : `!(${text})`;
}

/** The words of a name or an expression, without those that only say "lock". */
export function stemsOf(name: string): string[] {
  const words = wordsOf(name.replace(/\[.*\]/, "").replace(/(\p{Ll})(\p{Lu})/gu, "$1_$2")).flatMap((word) =>
    word.split("_"),
  );
  const stems = words
    .map((word) => word.toLowerCase())
    .filter((word) => !/^(|(rw|spin)?locks?|mutex(es)?|mtx|mu|lk)$/.test(word));
  return stems.filter((stem, index) => stem !== stems[index - 1]);
}

/** Joins words as `example` does. */
export function nameLike(example: string, words: string[]): string {
  const isCamel = /\p{Ll}\p{Lu}/u.test(example) && !example.includes("_");
  const capitalised = words.map((word, index) => (index === 0 ? word : word[0].toUpperCase() + word.slice(1)));
  return (isCamel ? capitalised.join("") : words.join("_")).replace(/^\d/, "_$&");
}

/** A name for the lock of some data, with the ending of the lock called `example`. */
export function lockName(data: string, example = ""): string {
  const ending = /(mutex|mtx|_mu)$/i.exec(example)?.[1].replace("_", "").toLowerCase() ?? "lock";
  const stems = stemsOf(data).slice(-3);
  return nameLike(/[_\p{Lu}]/u.test(example) ? example : data, [...(stems.length > 0 ? stems : ["data"]), ending]);
}
