/** `locksight check`. */
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "commander";
import type { Coverage } from "../../../shared/src/findings";
import { formatBaseline } from "../workspace/adoption/baseline";
import type { Snapshot } from "../workspace/api";
import { InputError } from "../workspace/inputs/units";
import { analyse, type InputOptions, openWorkspace, withInputOptions, withProgress } from "./inputs";
import { counted, shownPath, shownPlace, warn } from "./output";
import { repeatable } from "./program";
import { type Format, formatOption, printReport, statusOf } from "./report";

interface Options extends InputOptions {
  format: Format;
  all?: boolean;
  explore?: boolean;
  trace?: string[];
  listUnread?: boolean;
  /** False for --no-baseline. */
  baseline?: string | false;
  writeBaseline?: string;
}

function printGaps({ unread, limits }: Coverage, listUnread = false): void {
  for (const limit of limits) warn(`note: ${limit}`);
  if (listUnread) {
    for (const each of unread) warn(`note: ${each.name} was not read: ${each.reason}`, shownPlace(each));
  } else if (unread.length > 0) {
    warn(`note: ${counted(unread.length, "function")} could not be read; --list-unread says which and why`);
  }
}

function writeBaseline(file: string, snapshot: Snapshot): void {
  const findings = snapshot.findings.map((finding) => ({ finding, origin: snapshot.originOf(finding) }));
  try {
    writeFileSync(file, formatBaseline(file, findings));
  } catch (error) {
    throw new InputError(`cannot write the baseline: ${(error as Error).message}`);
  }
  warn(`wrote ${counted(findings.length, "finding")} to ${shownPath(file)}`);
}

async function check(paths: string[], options: Options): Promise<void> {
  const baseline = options.writeBaseline === undefined ? options.baseline && resolve(options.baseline) : false;
  const workspace = await openWorkspace(paths, options, { baseline });
  const traces = options.trace?.map((file) => resolve(file));
  const request = { possible: options.all, explore: options.explore, traces };
  // Baselines and SARIF name the function of each finding, which a cached summary cannot tell.
  const needsPrograms = options.writeBaseline !== undefined || options.format === "sarif";
  const snapshot = needsPrograms ? await analyse(workspace, options, request) : undefined;
  const summary = snapshot ?? (await withProgress(options, (watch) => workspace.summarise({ ...request, ...watch })));
  printGaps(summary.coverage, options.listUnread);
  if (options.writeBaseline !== undefined) return writeBaseline(resolve(options.writeBaseline), snapshot!);

  printReport(summary, options.format, { textOf: (file) => workspace.textOf(file), originOf: snapshot?.originOf });
  process.exitCode = statusOf(summary.findings);
}

export function addCheckCommand(program: Command): void {
  const command = program
    .command("check")
    .description("report data races and deadlocks")
    .addOption(formatOption())
    .option("--all", "also report what is merely possible")
    .option("--explore", "search schedules, to confirm findings and to break assertions")
    .option("--trace <file>", "add what a recorded run shows", repeatable)
    .option("--list-unread", "list the functions that could not be read")
    .option("--baseline <file>", "report only findings that this file does not hold")
    .option("--no-baseline", "ignore the baseline that locksight.json names")
    .option("--write-baseline <file>", "accept today's findings by writing them to this file");
  withInputOptions(command).action(check);
}
