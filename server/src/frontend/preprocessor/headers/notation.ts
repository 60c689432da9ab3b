/** Shorthand for writing built-in headers. */

export const NORETURN = "__attribute__((__noreturn__)) void";
export const TEXT = "const char *";

/** `#define`s from "NAME=VALUE" items parted by white space. A bare name is worth one more than the item before. */
export function constants(list: string): string {
  let value = "-1";
  return items(list)
    .map((item) => {
      const [name, given] = item.split("=");
      value = given ?? String(Number(value) + 1);
      return `#define ${name} ${value}`;
    })
    .join("\n");
}

export function includes(names: string): string {
  return each(names, (name) => `#include <${name}.h>`);
}

/** One piece of text for each item of a list that white space parts. */
export function each(list: string, write: (item: string) => string): string {
  return items(list).map(write).join("\n");
}

function items(list: string): string[] {
  return list.trim().split(/\s+/);
}

/** Prototypes of the functions in `names`, which share the `signature` "RESULT(PARAMETERS)". */
export function functions(signature: string, names: string): string {
  const open = signature.indexOf("(");
  return each(names, (name) => `${signature.slice(0, open)} ${name}${signature.slice(open)};`);
}

/** A type of which only the size and the alignment matter. */
export function opaque(name: string, bytes: number, alignedAs = "long"): string {
  return `typedef union { char __size[${bytes}]; ${alignedAs} __align; } ${name};`;
}

/** Like `opaque`, for a tag. It has no member, so that a message names the object itself. */
export function opaqueStruct(tag: string): string {
  return `struct ${tag} { long long : 64; };`;
}
