/** Spells out data that is made of maps, sets and terms, so that two versions of it can be compared. */
import { isTerm } from "./terms";

/** Equal for equal contents. What it only refers to, its `inputs`, is left out, and so are positions. */
export function describeTables(data: unknown, inputs: unknown[] = []): string {
  return JSON.stringify(data, (key, value: unknown) => {
    if (key === "first" || key === "last") return undefined;
    if (typeof value === "bigint") return String(value);
    if (typeof value !== "object" || value === null) return value;
    if (inputs.includes(value)) return undefined;
    if (value instanceof Map || value instanceof Set) return [...value];
    return isTerm(value) ? value.id : value;
  });
}
