/** What the names of a tree's folders and files say of the code in them. */
import type { CompiledUnit } from "../frontend";
import { hasMain } from "./groups";

const CLIENT_FOLDER =
  /^(tests?|testing|unit_?tests?|examples?|demos?|samples?|bench(marks?)?|fuzz\w*|.*[-_](tests?|examples?))$/i;
const CLIENT_FILE = /^(tests?|example|demo|bench|fuzz)|[-_](tests?|example|demo|bench)\.c$/i;
/** The last form is that of an unpacked release, such as `zlib-1.3.1`. */
const BORROWED_FOLDER =
  /^(deps|vendor(ed)?|external|extern|contrib|(third|3rd)[-_]?party|subprojects|gnulib|\w+-\d+\.\d+\.\d+)$/i;

export function partsOf(path: string): string[] {
  return path.split(/[\\/]/);
}

/** Another project's code, which this one is the only user of. */
export function isBorrowedFolder(name: string): boolean {
  return BORROWED_FOLDER.test(name);
}

export function isClientFolder(name: string): boolean {
  return CLIENT_FOLDER.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, "_"));
}

/** The units with such a folder on their way from the one that they all lie in. */
function under<Unit extends CompiledUnit>(units: readonly Unit[], test: (folder: string) => boolean): Unit[] {
  const paths = units.map(({ file }) => partsOf(file));
  let top = 0;
  while (paths.length > 0 && paths.every((parts) => top < parts.length - 1 && parts[top] === paths[0][top])) top++;
  return units.filter((_, index) => paths[index].slice(top, -1).some(test));
}

export function borrowedAmong(units: readonly CompiledUnit[]): Set<CompiledUnit> {
  return new Set(under(units, isBorrowedFolder));
}

export function inClientFolders(units: readonly CompiledUnit[]): Set<CompiledUnit> {
  return new Set(under(units, isClientFolder));
}

/** The units of tests, examples and benchmarks. */
export function clientsAmong(units: readonly CompiledUnit[]): Set<CompiledUnit> {
  const inFolders = inClientFolders(units);
  const isNamed = (unit: CompiledUnit): boolean => {
    const name = partsOf(unit.file).at(-1)!;
    // Without a `main`, a `t` may as well stand for "type".
    return CLIENT_FILE.test(name) || (name.startsWith("t_") && hasMain(unit));
  };
  return new Set(units.filter((unit) => inFolders.has(unit) || isNamed(unit)));
}
