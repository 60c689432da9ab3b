/** `locksight fix`: applies one verified fix at a time, and checks again after each. */
import type { Command } from "commander";
import { type Code, type Finding, isDefect } from "../../../shared/src/findings";
import { counted } from "../../../shared/src/words";
import { SMALL } from "../fixes/catalogue";
import type { Snapshot } from "../workspace/api";
import { Fixer } from "../workspace/fixing";
import { type FileChange, writeChanges } from "../workspace/fixing-files";
import { InputError } from "../workspace/inputs/input-error";
import { realPath } from "../workspace/inputs/paths";
import type { Workspace } from "../workspace/workspace";
import { printDiff } from "./fix-diff";
import { analyse, type InputOptions, openWorkspace, withInputOptions } from "./inputs";
import { shownPlace, warn } from "./output";
import { codeOption, statusOf } from "./report";

interface Options extends InputOptions {
  dryRun?: boolean;
  code?: Code[];
  maxLines: string;
}

/** Stays the same while other fixes move the finding's lines. */
function keyOf(snapshot: Snapshot, finding: Finding): string {
  const owners = snapshot.originOf(finding)?.defect.sites.map(({ point }) => point.owner);
  return JSON.stringify([finding.code, finding.message, owners]);
}

function placeOf({ sites: [site] }: Finding): string {
  return shownPlace(site.shownAt ?? site);
}

class Repairs {
  /** With --dry-run, what would have been written. */
  readonly pending = new Map<string, FileChange>();
  readonly refusals = new Map<string, string>();
  count = 0;

  constructor(
    private readonly workspace: Workspace,
    private readonly options: Options,
  ) {}

  isWanted(finding: Finding): boolean {
    return this.options.code?.includes(finding.code) ?? isDefect(finding);
  }

  /** Returns whether it found a finding to fix. */
  async fixOne(snapshot: Snapshot): Promise<boolean> {
    const fixer = await Fixer.create(this.workspace, snapshot, realPath(process.cwd()));
    for (const finding of snapshot.findings) {
      const key = keyOf(snapshot, finding);
      if (!this.isWanted(finding) || this.refusals.has(key)) continue;
      const result = await fixer.preferred(finding, Number(this.options.maxLines));
      if ("refusal" in result) {
        this.refusals.set(key, result.refusal);
        continue;
      }
      this.apply(result.changes);
      warn(`${this.options.dryRun ? "would fix" : "fixed"} ${finding.code}: ${result.title}`, placeOf(finding));
      return true;
    }
    return false;
  }

  private apply(changes: FileChange[]): void {
    if (!this.options.dryRun) writeChanges(changes);
    for (const change of changes) {
      this.pending.set(change.file, { ...change, before: this.pending.get(change.file)?.before ?? change.before });
      this.workspace.setText(change.file, change.after);
    }
    this.count++;
  }
}

async function fix(paths: string[], options: Options): Promise<void> {
  if (!/^\d+$/.test(options.maxLines))
    throw new InputError(`--max-lines needs a whole number, not "${options.maxLines}"`);
  const workspace = await openWorkspace(paths, options);
  const repairs = new Repairs(workspace, options);
  let snapshot = await analyse(workspace, options, {});
  const original = snapshot.findings;
  // Each fix removes a finding and causes none, but two hints could undo each other.
  const most = 2 * original.length;
  while (repairs.count < most && (await repairs.fixOne(snapshot))) snapshot = await workspace.checkFully();

  const left = snapshot.findings.filter((finding) => repairs.isWanted(finding));
  for (const finding of left) {
    const reason = repairs.refusals.get(keyOf(snapshot, finding)) ?? "run the command again";
    warn(`no fix for ${finding.code} on ${finding.subject}: ${reason}`, placeOf(finding));
  }
  if (options.dryRun) printDiff([...repairs.pending.values()]);
  warn(`${counted(repairs.count, "finding")} ${options.dryRun ? "would be fixed" : "fixed"}, ${left.length} left`);
  process.exitCode = statusOf(snapshot.findings);
}

export function addFixCommand(program: Command): void {
  const command = program
    .command("fix")
    .description("apply each defect's preferred fix if it is small, after trying it on a copy")
    .option("--dry-run", "change nothing, and print a diff that git apply takes")
    .option("--max-lines <count>", "leave a defect whose fix adds more lines", String(SMALL))
    .addOption(codeOption("fix only this code; hints are fixed only when named"));
  withInputOptions(command).action(fix);
}
