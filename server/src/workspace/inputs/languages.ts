/** Tells from a file's name what it holds. */
import { extname } from "node:path";

export type Language = "C" | "header" | "C++" | "other";

const CPP = /^\.(?:C|cc|cp|cpp|CPP|cxx|c\+\+|cppm|ixx)$/;

export function languageOf(file: string): Language {
  const extension = extname(file);
  if (extension === ".c" || extension === ".i") return "C";
  if (extension === ".h") return "header";
  return CPP.test(extension) ? "C++" : "other";
}
