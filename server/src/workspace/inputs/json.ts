/** Parses JSON that people may have edited: it puts up with comments and trailing commas, and says where an error is. */
import { type Node, type ParseError, parseTree, printParseErrorCode } from "jsonc-parser";
import { InputError } from "./input-error";

export interface JsonSource {
  file: string;
  text: string;
}

export function errorAt({ file, text }: JsonSource, offset: number, problem: string): InputError {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return new InputError(`${file}:${lines.length}:${lines.at(-1)!.length + 1}: ${problem}`);
}

/** Throws an `InputError`. */
export function parseJsonTree(source: JsonSource): Node {
  const errors: ParseError[] = [];
  let tree: Node | undefined;
  try {
    tree = parseTree(source.text, errors, { allowTrailingComma: true });
  } catch {
    throw new InputError(`${source.file}: not valid JSON: it nests too deeply`);
  }
  if (tree && errors.length === 0) return tree;
  if (source.text.trim() === "") throw errorAt(source, 0, "not valid JSON: the file is empty");
  const [{ error, offset, length }] = errors;
  const isStray = printParseErrorCode(error) === "InvalidSymbol";
  const stray = source.text.slice(offset, offset + Math.min(length, 20));
  const words = printParseErrorCode(error).replace(/(?<=.)[A-Z]/g, " $&");
  throw errorAt(source, offset, `not valid JSON: ${words.toLowerCase()}${isStray ? ` ${JSON.stringify(stray)}` : ""}`);
}
