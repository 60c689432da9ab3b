/** Looks up what a library function does. */
import type { DeclaredModel, Row } from "./operations";
import { threadRows } from "./threads";

const rows = new Map<string, Row>(Object.entries({ ...threadRows }));

/** The row of a function that the program calls but does not define. */
export function libraryRow(name: string): Row | undefined {
  return rows.get(name);
}

/** The row that the project declared for one of its own functions. */
export function declaredRow(declared: DeclaredModel | undefined, name: string): Row | undefined {
  return declared && Object.hasOwn(declared.functions, name) ? declared.functions[name] : undefined;
}
