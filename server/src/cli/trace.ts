/** `locksight trace`, and the hidden command that gives `record --focus` the static lock order. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { emptyCoverage } from "../../../shared/src/findings";
import { Evidence } from "../trace/evidence";
import { textOnDisk } from "../trace/sources";
import { mergeFindings, withLineToFixFirst } from "../workspace/findings";
import { rank } from "../workspace/ranking";
import { analyse, type InputOptions, openWorkspace, withInputOptions } from "./inputs";
import { print, warn } from "./output";
import { LOCK_ORDER_COMMAND } from "./record";
import { type Format, formatOption, printReport, statusOf } from "./report";

function trace(files: string[], options: { format: Format; all?: boolean }): void {
  const evidence = new Evidence({
    files: files.map((file) => resolve(file)),
    root: process.cwd(),
    possible: options.all,
  });
  const found = evidence.findings().map((finding) => ({ finding: withLineToFixFirst(finding) }));
  const findings = rank(mergeFindings(found)).map(({ finding }) => finding);
  const { notes } = evidence;
  for (const { message } of notes) warn(`note: ${message}`);
  printReport({ findings, coverage: emptyCoverage(), notes }, options.format, { textOf: textOnDisk });
  process.exitCode = statusOf(findings);
}

async function printLockOrder(paths: string[], options: InputOptions): Promise<void> {
  const snapshot = await analyse(await openWorkspace(paths, options, { withinProject: false }), options);
  print(JSON.stringify(snapshot.lockGraph()));
}

export function addTraceCommand(program: Command): void {
  program
    .command("trace")
    .description("report what recorded runs show, without reading the program")
    .argument("<file...>", "traces from `locksight record`, and ThreadSanitizer logs")
    .addOption(formatOption())
    .option("--all", "also report cycles that the runs' threads could not close")
    .action(trace);
  withInputOptions(program.command(LOCK_ORDER_COMMAND, { hidden: true })).action(printLockOrder);
}
