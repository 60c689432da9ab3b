/** The headers that stand in when the machine has none. They lie in a folder that is searched last. */

import { normalize, sep } from "node:path";
import { COMPILER_HEADERS } from "./compiler";

export const BUILT_IN_FOLDER = normalize("/<built-in>");

const HEADERS = new Map(Object.entries({ ...COMPILER_HEADERS }));

export function isBuiltIn(path: string): boolean {
  return path.startsWith(BUILT_IN_FOLDER + sep);
}

export function builtInHeader(path: string): string | undefined {
  const name = path.slice(BUILT_IN_FOLDER.length + 1).replaceAll(sep, "/");
  const text = HEADERS.get(name);
  return text === undefined ? undefined : `#pragma once\n${text}\n`;
}
