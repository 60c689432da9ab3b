/** `locksight trace`. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { TraceError } from "../trace/error";
import { Evidence } from "../trace/evidence";
import { textOnDisk } from "../trace/sources";
import { mergeFindings } from "../workspace/findings";
import { InputError } from "../workspace/inputs/units";
import { warn } from "./output";
import { type Format, formatOption, printReport, statusOf } from "./report";

/** Lets a `TraceError` end the command as any unusable input does. */
export async function explainingFailures(command: () => void | Promise<void>): Promise<void> {
  try {
    await command();
  } catch (error) {
    throw error instanceof TraceError ? new InputError(error.message) : error;
  }
}

function trace(files: string[], options: { format: Format; all?: boolean }): void {
  const evidence = new Evidence({
    files: files.map((file) => resolve(file)),
    root: process.cwd(),
    possible: options.all,
  });
  const findings = mergeFindings(evidence.findings().map((finding) => ({ finding }))).map(({ finding }) => finding);
  const { notes } = evidence;
  for (const { message } of notes) warn(`note: ${message}`);
  const coverage = { files: 0, functions: 0, unreadFunctions: 0, unread: [], limits: [] };
  printReport({ findings, coverage, notes }, options.format, { textOf: textOnDisk });
  process.exitCode = statusOf(findings);
}

export function addTraceCommand(program: Command): void {
  program
    .command("trace")
    .description("report what recorded runs show, without reading the program")
    .argument("<file...>", "traces from `locksight record`, and ThreadSanitizer logs")
    .addOption(formatOption())
    .option("--all", "also report cycles that the runs' threads could not close")
    .action((files, options) => explainingFailures(() => trace(files, options)));
}
