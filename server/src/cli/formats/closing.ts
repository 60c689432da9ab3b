/** The end of the text report: what may have been missed, and a summary. */
import { type BlindSpot, type Coverage, isDefect } from "../../../../shared/src/findings";
import { counted, listOf } from "../../../../shared/src/words";
import { paint, printable, shownPath } from "../output";
import type { Results } from "./results";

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

function summaryOf({ findings, coverage, focus, baselined, unmatched }: Results): string {
  const defects = findings.filter(isDefect).length;
  const hints = findings.length - defects;
  const blindSpots = counted(coverage.blindSpots.length, "blind spot");
  return [
    defects > 0 ? counted(defects, "defect") : "No defects",
    hints > 0 ? ` and ${counted(hints, "hint")}` : "",
    focus ? ` in ${printable(listOf(focus.map((path) => shownPath(path) || ".")))}, judged` : "",
    coverage.files > 0 ? ` ${focus ? "within" : "in"} ${extentOf(coverage)}` : "",
    coverage.blindSpots.length > 0 ? `, but ${blindSpots} may hide ${defects > 0 ? "more" : "some"}` : "",
    baselined ? `; the baseline accepts ${baselined} more` : "",
    unmatched ? `; ${counted(unmatched, "baseline entry matches", "baseline entries match")} nothing` : "",
    ".",
  ].join("");
}

export function closingParagraphs(results: Results): string[] {
  const blindSpots = results.coverage.blindSpots.map(blindSpotLine).join("\n");
  return blindSpots === "" ? [summaryOf(results)] : [blindSpots, summaryOf(results)];
}
