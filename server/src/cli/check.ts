/** `locksight check`. */
import { writeFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "commander";
import type { Code, Coverage, Finding, Range } from "../../../shared/src/findings";
import { counted } from "../../../shared/src/words";
import { formatBaseline } from "../workspace/adoption/baseline";
import { SourceLines } from "../workspace/adoption/source-lines";
import type { CheckRequest, Snapshot, Summary } from "../workspace/api";
import { Fixer } from "../workspace/fixing";
import { InputError } from "../workspace/inputs/units";
import { type TextEdit, lineEdits } from "../workspace/line-edits";
import type { Workspace } from "../workspace/workspace";
import type { SuggestedFix } from "./formats/results";
import { type InputOptions, openWorkspace, printBlindSpots, withInputOptions, withProgress } from "./inputs";
import { Interrupted } from "./interruption";
import { shownPath, shownPlace, warn } from "./output";
import { repeatable } from "./program";
import { codeOption, type Format, formatOption, printReport, statusOf } from "./report";

interface Options extends InputOptions {
  format: Format;
  since?: string;
  code?: Code[];
  sites?: boolean;
  all?: boolean;
  explore?: boolean;
  trace?: string[];
  strict?: boolean;
  listUnread?: boolean;
  fixes?: boolean;
  /** False for --no-baseline. */
  baseline?: string | false;
  writeBaseline?: string;
}

/** The details behind the blind spots, and where the explorer stopped, unless the text report says that itself. */
function printGaps({ coverage, findings }: Summary, { listUnread, verbose, explore, format }: Options): void {
  const isInReport = (limit: string): boolean =>
    format === "text" && findings.some(({ unconfirmed }) => unconfirmed && limit.endsWith(unconfirmed));
  const { limits, unread } = coverage;
  for (const limit of limits.filter((each) => verbose || (explore && !isInReport(each)))) warn(`note: ${limit}`);
  for (const each of listUnread ? unread : []) {
    warn(`note: ${each.name} was not read: ${each.reason}`, shownPlace(each));
  }
}

function failOnBlindSpots({ blindSpots }: Coverage): void {
  if (blindSpots.length === 0) return;
  throw new InputError(`--strict: ${counted(blindSpots.length, "blind spot")} may hide defects`);
}

function writeBaseline(file: string, findings: Finding[], workspace: Workspace): void {
  const text = formatBaseline(file, findings, new SourceLines((source) => workspace.textOf(source)));
  try {
    writeFileSync(file, text);
  } catch (error) {
    throw new InputError(`cannot write the baseline: ${(error as Error).message}`);
  }
  warn(`wrote ${counted(findings.length, "finding")} to ${shownPath(file)}`);
}

/** An edit counts lines and columns from 0, and a report from 1. */
function rangeIn(file: string, { start, end }: TextEdit["range"]): Range {
  return {
    file,
    line: start.line + 1,
    column: start.character + 1,
    endLine: end.line + 1,
    endColumn: end.character + 1,
  };
}

/** The preferred verified fix of each finding that has one. Each is made for the text as it stands. */
async function fixesOf(workspace: Workspace, snapshot: Snapshot): Promise<Map<Finding, SuggestedFix[]>> {
  const fixer = await Fixer.create(workspace, snapshot, process.cwd());
  const fixes = new Map<Finding, SuggestedFix[]>();
  for (const finding of snapshot.findings) {
    const fix = await fixer.preferred(finding);
    if ("refusal" in fix) continue;
    const edits = [...fix.texts].flatMap(([file, after]) =>
      lineEdits(workspace.textOf(file)!, after).map(({ range, newText }) => ({
        range: rangeIn(file, range),
        text: newText,
      })),
    );
    fixes.set(finding, [{ title: fix.title, edits }]);
  }
  return fixes;
}

function refuseConflicts({ fixes, format, since, writeBaseline }: Options): void {
  if (fixes && format !== "sarif") throw new InputError("--fixes needs --format sarif");
  if (since !== undefined && writeBaseline !== undefined) {
    throw new InputError("--write-baseline accepts all findings, so it cannot be used with --since");
  }
}

/** Gives a snapshot where a cached summary is not enough. */
async function judge(workspace: Workspace, options: Options, watch: CheckRequest): Promise<Summary | Snapshot> {
  const traces = options.trace?.map((file) => resolve(file));
  const request = { possible: options.all, explore: options.explore, traces, ...watch };
  if (options.since === undefined) return options.fixes ? workspace.checkFully(request) : workspace.summarise(request);
  const earlier = await workspace.findingsAt(options.since, request);
  // The verdicts go to the disk cache, where the next commit finds them as its earlier half.
  const once = !options.fixes && !traces?.length;
  return workspace.without(earlier, await workspace.checkFully({ ...request, once }));
}

/** No baseline is written, and nothing is compared with a revision. */
function printFinished(workspace: Workspace, options: Options): void {
  const isReport = options.since === undefined && options.writeBaseline === undefined;
  const part = isReport ? workspace.finishedSoFar({ possible: options.all }) : undefined;
  process.exitCode = 2;
  if (!part) return warn("interrupted before there was anything to report");
  const { summary, finished, total } = part;
  const lack = finished < total ? `only ${finished} of ${total} programs were checked` : "the searches are unfinished";
  const coverage = { ...summary.coverage, limits: [...summary.coverage.limits, `interrupted: ${lack}`] };
  printReport({ ...summary, coverage, allSites: options.sites }, options.format, {
    textOf: (file) => workspace.textOf(file),
    fixesOf: () => [],
  });
  warn(`interrupted: ${lack}`);
}

async function check(paths: string[], options: Options): Promise<void> {
  refuseConflicts(options);
  const baseline = options.writeBaseline === undefined ? options.baseline && resolve(options.baseline) : false;
  const workspace = await openWorkspace(paths, options, { baseline, codes: options.code });
  let summary: Summary | Snapshot;
  try {
    summary = await withProgress(options, (watch) => judge(workspace, options, watch));
  } catch (error) {
    if (error instanceof Interrupted) return printFinished(workspace, options);
    throw error;
  }
  printGaps(summary, options);
  // The text report has them itself.
  if (options.format !== "text" || options.writeBaseline !== undefined) printBlindSpots(summary);
  if (options.writeBaseline !== undefined) {
    writeBaseline(resolve(options.writeBaseline), summary.findings, workspace);
  } else {
    const fixes = options.fixes && "programs" in summary ? await fixesOf(workspace, summary) : undefined;
    printReport({ ...summary, since: options.since, allSites: options.sites }, options.format, {
      textOf: (file) => workspace.textOf(file),
      fixesOf: (finding) => fixes?.get(finding) ?? [],
    });
    process.exitCode = statusOf(summary.findings);
  }
  if (options.strict) failOnBlindSpots(summary.coverage);
}

export function addCheckCommand(program: Command): void {
  const command = program
    .command("check")
    .description("report data races and deadlocks")
    .addOption(formatOption())
    .option("--since <revision>", "report only what the working tree has and this git revision has not")
    .addOption(codeOption("report only this code"))
    .option("--sites", "in text, show every site of every finding, with its source and call path")
    .option("--all", "also report what is merely possible")
    .option("--explore", "search schedules, to confirm findings and to break assertions")
    .option("--trace <file>", "add what a recorded run shows", repeatable)
    .option("--fixes", "add a verified fix to each SARIF result; each costs another check")
    .option("--strict", "exit with 2 if a blind spot may hide defects")
    .option("--list-unread", "list the functions that could not be read")
    .option("--baseline <file>", "report only findings that this file does not hold")
    .option("--no-baseline", "ignore the baseline that locksight.json names")
    .option("--write-baseline <file>", "accept today's findings by writing them to this file");
  withInputOptions(command).action(check);
}
