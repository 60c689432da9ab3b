/** What a file's directives say, found without preprocessing it. It serves the guesses that come before any flags. */
import { readSource } from "./source-text";

export interface Include {
  name: string;
  quoted: boolean;
  /** It stands in an `#if` other than the include guard. */
  conditional: boolean;
}

export interface Directives {
  includes: Include[];
  /** The names with `HAVE_` that its conditions test. */
  features: string[];
  mentionsMain: boolean;
  /** Several of its declarations carry a macro such as `X_EXPORT`. */
  marksExports: boolean;
}

const DIRECTIVE = /^[ \t]*#[ \t]*(if|ifdef|ifndef|elif|endif|include)\b(.*(?:(?<=\\)\n.*){0,100})/gm;
const EXPORT_MARK = /^(?:extern +)?(?:[A-Z\d]+_)+(?<!_NO_)(?:EXPORT|API|PUBLIC|DECL|EXTERN)(?:_SYMBOL)?\b/gm;
const LEAST_MARKS = 3;
const FEATURE = /\b(?:[A-Z\d]+_+)?HAVE_\w+/g;

/** A file that cannot be read is taken to be empty. A source gets its note when it is preprocessed. */
export function textOrNothing(file: string): string {
  try {
    return readSource(file)?.text.replace(/\r\n?/g, "\n") ?? "";
  } catch {
    return "";
  }
}

export function directivesIn(text: string): Directives {
  const marksExports = (text.match(EXPORT_MARK)?.length ?? 0) >= LEAST_MARKS;
  const found: Directives = { includes: [], features: [], mentionsMain: /\bmain\s*\(/.test(text), marksExports };
  let depth = 0;
  let isFirst = true;
  for (const [, directive, rest] of text.matchAll(DIRECTIVE)) {
    if (directive === "include") {
      const [, opener, name] = /^\s*(["<])([^">]+)/.exec(rest) ?? [];
      if (name) found.includes.push({ name, quoted: opener === '"', conditional: depth > 0 });
    } else if (directive === "endif") {
      depth = Math.max(0, depth - 1);
    } else {
      found.features.push(...(rest.match(FEATURE) ?? []));
      if (directive !== "elif" && !(isFirst && isIncludeGuard(directive, rest, text))) depth++;
    }
    isFirst = false;
  }
  return found;
}

function isIncludeGuard(directive: string, rest: string, text: string): boolean {
  const name = directive === "ifndef" ? /\w+/.exec(rest)?.[0] : undefined;
  return name !== undefined && /#\s*define\s+(\w+)/.exec(text)?.[1] === name;
}
