/** The headers that stand in when the machine has none. They lie in a folder that is searched last. */

import { normalize, sep } from "node:path";
import { COMPILER_HEADERS } from "./compiler";
import { NETWORK_HEADERS } from "./network";
import { FALLBACKS, fileOf } from "./platforms/platforms";
import { POSIX_HEADERS } from "./posix";
import { STANDARD_HEADERS } from "./standard";
import { THREAD_HEADERS } from "./threads";

export const BUILT_IN_FOLDER = normalize("/<built-in>");

const GROUPS = [COMPILER_HEADERS, STANDARD_HEADERS, THREAD_HEADERS, POSIX_HEADERS, NETWORK_HEADERS];
const HEADERS = new Map(GROUPS.flatMap((group) => Object.entries(group)));
export const BUILT_IN_NAMES = [...HEADERS.keys()];
const PLATFORM_HEADERS = new Map(FALLBACKS.map((fallback) => [fileOf(fallback), fallback.text]));

export function isBuiltIn(path: string): boolean {
  return path.startsWith(BUILT_IN_FOLDER + sep);
}

export function builtInHeader(path: string): string | undefined {
  const name = path.slice(BUILT_IN_FOLDER.length + 1).replaceAll(sep, "/");
  const text = HEADERS.get(name) ?? PLATFORM_HEADERS.get(name);
  // A header that begins by undefining its macro is meant to be included again.
  return text === undefined || text.startsWith("\n#undef") ? text : `#pragma once\n${text}\n`;
}
