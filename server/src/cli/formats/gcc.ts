/** One line per finding and a note per further site, as compilers print them, for problem matchers and quickfix lists. */
import { type Finding, type Severity, shownLocation } from "../../../../shared/src/findings";
import { printable, shownPlace } from "../output";
import type { Results } from "./results";

const LEVELS: Record<Severity, string> = { error: "error", warning: "warning", information: "note", hint: "note" };

function linesOf({ code, severity, message, sites: [first, ...others] }: Finding): string[] {
  return [
    `${first ? shownPlace(shownLocation(first)) : "locksight"}: ${LEVELS[severity]}: ${message} [${code}]`,
    ...others.map((site) => `${shownPlace(shownLocation(site))}: note: ${site.message}`),
  ];
}

export function formatGcc({ findings }: Results): string {
  return findings
    .flatMap(linesOf)
    .map((line) => `${printable(line)}\n`)
    .join("");
}
