// The edits that the benchmark makes, all around short critical sections.

const LOCK = /^(\s+)(\w*?)(?<!un)lock(\w*\(.*\));\s*$/i;
const LONGEST_SECTION = 25;

/** Each with the indices of its first and last line. It is left only at its end. */
export function sectionsIn(text) {
  const lines = text.split("\n");
  return lines.flatMap((line, first) => {
    const [, indent, prefix, rest] = LOCK.exec(line) ?? [];
    if (rest === undefined) return [];
    const unlock = `${indent}${prefix}unlock${rest};`.toLowerCase();
    const after = lines.slice(first + 1, first + 1 + LONGEST_SECTION);
    const length = after.findIndex((other) => other.trimEnd().toLowerCase() === unlock);
    const isPlain = length > 0 && !/\b(return|goto|continue|break)\b|wait/.test(after.slice(0, length).join());
    return isPlain ? [{ first, last: first + 1 + length }] : [];
  });
}

/** These leave pointers alone. Each starts from the original text. */
export const LOCK_EDITS = [
  (lines, { first, last }) => lines.with(first, ";").with(last, ";"),
  (lines, { first, last }) => lines.with(last, lines[first]),
  (lines, { first }) => lines.toSpliced(first, 0, ""),
  (lines) => lines,
];

export const POINTER_EDITS = [
  (lines, { first }) => lines.with(first, `${lines[first]} { int typed; static int *kept; kept = &typed; }`),
  (lines) => lines,
];

/** Makes the edits by turns, in sections that are evenly spaced. */
export function* textsAfter(edits, text, count) {
  const [lines, sections] = [text.split("\n"), sectionsIn(text)];
  const rounds = Math.ceil(count / edits.length);
  for (let step = 0; step < count; step++) {
    const section = sections[Math.floor((Math.floor(step / edits.length) * sections.length) / rounds)];
    yield edits[step % edits.length](lines, section).join("\n");
  }
}
