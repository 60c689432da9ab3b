/** Reads printf formats, because `%s` reads what its argument points to and `%p` does not. */

const CONVERSION = /%(\d+\$)?[-+ #0'I]*(\*|\d*)(?:\.(\*|\d*))?(?:hh|ll|[hlLqjzZt])?(.)/gs;

/**
 * The arguments that are read as strings, counted from 0 for the one after the format.
 * Undefined for a format that numbers its arguments.
 */
export function stringsOfFormat(format: string): number[] | undefined {
  const strings: number[] = [];
  let next = 0;
  for (const [, numbered, width, precision, conversion] of format.matchAll(CONVERSION)) {
    if (numbered) return undefined;
    if (width === "*") next++;
    if (precision === "*") next++;
    if (conversion === "s" || conversion === "S") strings.push(next);
    if (conversion !== "%" && conversion !== "m") next++;
  }
  return strings;
}
