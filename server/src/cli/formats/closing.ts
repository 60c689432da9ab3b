/** The end of the text report: what may have been missed, and a summary. */
import {
  type BlindSpot,
  type Coverage,
  type Finding,
  type Impact,
  IMPACTS,
  isDefect,
} from "../../../../shared/src/findings";
import { counted, listOf } from "../../../../shared/src/words";
import { paint, printable, shownPath } from "../output";
import type { Results } from "./results";

const IMPACT_NAMES: Record<Impact, string> = {
  hang: "hang",
  memory: "memory error",
  "lost-update": "lost update",
  "stale-value": "stale value",
};

function blindSpotLine({ kind, message, file, line }: BlindSpot): string {
  const place = file === undefined ? "locksight" : `${shownPath(file)}:${line}`;
  return `${paint("bold", printable(place))}: ${paint("blue", "blind spot")}: ${printable(message)} [${kind}]`;
}

function extentOf({ files, functions, unreadFunctions, reachedFunctions }: Coverage): string {
  const parts = [counted(functions, "function")];
  if (unreadFunctions > 0) parts.push(`${unreadFunctions} of them unread`);
  if (reachedFunctions < functions) parts.push(`${reachedFunctions} reached`);
  return `${counted(files, "file")} (${parts.join(", ")})`;
}

/** What the defects can cost, and how many causes they have. */
function breakdownOf(defects: Finding[]): string[] {
  if (defects.length < 2) return [];
  const parts = IMPACTS.flatMap((impact) => {
    const count = defects.filter((finding) => finding.impact === impact).length;
    return count > 0 ? [counted(count, IMPACT_NAMES[impact])] : [];
  });
  const causes = new Set(defects.map((finding) => finding.group ?? finding)).size;
  return [`At stake: ${listOf(parts)}${causes < defects.length ? `, from ${counted(causes, "cause")}` : ""}.`];
}

function summaryOf({ findings, coverage, focus, since, older, baselined, unmatched }: Results): string {
  const defects = findings.filter(isDefect).length;
  const hints = findings.length - defects;
  const blindSpots = counted(coverage.blindSpots.length, "blind spot");
  const noun = since === undefined ? "defect" : "new defect";
  return [
    defects > 0 ? counted(defects, noun) : `No ${noun}s`,
    hints > 0 ? ` and ${counted(hints, "hint")}` : "",
    focus ? ` in ${listOf(focus.map((path) => shownPath(path) || "."))}, judged` : "",
    coverage.files > 0 ? ` ${focus ? "within" : "in"} ${extentOf(coverage)}` : "",
    coverage.blindSpots.length > 0 ? `, but ${blindSpots} may hide ${defects > 0 ? "more" : "some"}` : "",
    older ? `; ${since} already has ${older} more` : "",
    baselined ? `; the baseline accepts ${baselined} more` : "",
    unmatched ? `; ${counted(unmatched, "baseline entry matches", "baseline entries match")} nothing` : "",
    ".",
  ].join("");
}

/** `remarks` are about the findings above. The summary is the last line. */
export function closingParagraphs(results: Results, remarks: string[]): string[] {
  const blindSpots = results.coverage.blindSpots.map(blindSpotLine);
  const summary = [...remarks, ...breakdownOf(results.findings.filter(isDefect)), summaryOf(results)].map(printable);
  return [blindSpots, summary].filter((lines) => lines.length > 0).map((lines) => lines.join("\n"));
}
