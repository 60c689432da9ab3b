/** Looks through a CFG for the places that it names. It is plain acyclic data, so any walk over it will do. */
import type { Place } from "../frontend/cfg";

const KINDS = new Set<unknown>(["local", "global", "deref", "field", "element"]);

export interface Named {
  place: Place;
  /** Its address is taken, and it is not just read or written. */
  lent: boolean;
}

/** Outer places come before those within them. */
export function placesIn(code: object): Named[] {
  const found: Named[] = [];
  const visit = (parent: { kind?: string }): void => {
    for (const [key, node] of Object.entries(parent) as [string, unknown][]) {
      if (typeof node !== "object" || node === null || key === "type" || key === "field") continue;
      if ("kind" in node && KINDS.has(node.kind)) found.push({ place: node as Place, lent: parent.kind === "address" });
      visit(node);
    }
  };
  visit(code);
  return found;
}
