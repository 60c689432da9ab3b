/**
 * Notices a tree that was never configured. Its sources include `config.h` only if the build says that there is one,
 * so nothing is reported missing, and yet whatever that header turns on, often the threads, is left out.
 */
import { basename } from "node:path";
import { lineStart, type Range } from "../../../../shared/src/findings";
import { obtain } from "../../../../shared/src/collections";
import type { Texts } from "../texts";
import type { ReadUnit } from "../unit-reader";
import { macroNameOf } from "./compiler-options";
import { isInside } from "./paths";

const CONDITIONAL_INCLUDE =
  /^[ \t]*#[ \t]*if(?:def|[ \t]+defined)?[ \t(]+(HAVE_\w*CONFIG_H)\b.*\s*#[ \t]*include[ \t]*["<]([^">\n]*config\.h)[">]/m;

interface Inclusion {
  macro: string;
  header: string;
  line: number;
}

/** For each file, the text that was searched last. */
const searched = new WeakMap<Texts, Map<string, { text: string; inclusion?: Inclusion }>>();
const skipped = new WeakMap<ReadUnit, SkippedConfiguration[]>();

export interface SkippedConfiguration {
  /** In quotes. */
  name: string;
  unit: ReadUnit;
  at: Range;
}

/** `header` is written as in an `#include`. */
export function isBuildConfiguration(header: string): boolean {
  return /^[<"]config\.h[>"]$/.test(header);
}

function inclusionIn(text: string): Inclusion | undefined {
  const match = text.includes("CONFIG_H") ? CONDITIONAL_INCLUDE.exec(text) : null;
  if (!match) return undefined;
  return { macro: match[1], header: match[2], line: text.slice(0, match.index).split("\n").length };
}

function skippedBy(unit: ReadUnit, texts: Texts): SkippedConfiguration[] {
  const known = obtain(searched, texts, () => new Map());
  for (const file of unit.reads) {
    const text = texts.textOf(file) ?? "";
    if (known.get(file)?.text !== text) known.set(file, { text, inclusion: inclusionIn(text) });
    const { inclusion } = known.get(file)!;
    if (!inclusion || isSystemHeader(file, unit)) continue;
    const { macro, header, line } = inclusion;
    const isAskedFor = unit.flags.defines.some((define) => macroNameOf(define) === macro);
    const isRead = unit.reads.some((other) => basename(other) === basename(header));
    if (!isAskedFor && !isRead) return [{ name: `"${header}"`, unit, at: lineStart(file, line) }];
  }
  return [];
}

function isSystemHeader(file: string, { flags }: ReadUnit): boolean {
  return flags.systemIncludes.some((folder) => isInside(file, folder));
}

/** Where the flags are the build's own, it is the build that does without the header. */
export function skippedConfigurations(units: ReadUnit[], texts: Texts): SkippedConfiguration[] {
  const guessed = units.filter(({ flags }) => flags.guessedIncludes !== undefined);
  return guessed.flatMap((unit) => obtain(skipped, unit, () => skippedBy(unit, texts)));
}
