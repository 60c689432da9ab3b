/** Prints findings in the format that the user chose, and gives the exit status that they call for. */
import { Option } from "commander";
import { CODES, type Finding, isDefect, type Report } from "../../../shared/src/findings";
import { formatGcc } from "./formats/gcc";
import type { Results, Sources } from "./formats/results";
import { formatSarif } from "./formats/sarif";
import { formatText } from "./formats/text";
import { print, shownPath } from "./output";

function formatJson({ findings, coverage }: Results): string {
  const report: Report = { version: 1, findings, coverage };
  return `${JSON.stringify(report, (key, value) => (key === "file" ? shownPath(value) : value), 2)}\n`;
}

const FORMATS = { text: formatText, json: formatJson, sarif: formatSarif, gcc: formatGcc };
export type Format = keyof typeof FORMATS;

export function formatOption(): Option {
  return new Option("--format <format>", "how to print findings").choices(Object.keys(FORMATS)).default("text");
}

export function codeOption(purpose: string): Option {
  const option = new Option("--code <code>", `${purpose}; repeatable`);
  const requireChoice = option.choices(CODES).parseArg!;
  return option.argParser((value, earlier: string[] = []) => [...earlier, requireChoice(value, value)]);
}

export function printReport(results: Results, format: Format, sources: Sources): void {
  print(FORMATS[format](results, sources));
}

export function statusOf(findings: Finding[]): number {
  return findings.some(isDefect) ? 1 : 0;
}
