/** The options that say what to analyse, and the steps that every analysing command begins with. */
import { resolve } from "node:path";
import type { Command } from "commander";
import { counted } from "../../../shared/src/words";
import type { CheckRequest, RefineRequest, Snapshot, Summary, WorkspaceInputs } from "../workspace/api";
import { defaultCacheFolder } from "../workspace/disk-cache";
import { InputError } from "../workspace/inputs/units";
import { Workspace } from "../workspace/workspace";
import { shownPath, shownPlace, warn } from "./output";
import { repeatable } from "./program";
import { ProgressDisplay } from "./progress";

export interface InputOptions {
  I?: string[];
  D?: string[];
  p?: string;
  config?: string;
  cache: boolean;
  jobs?: string;
  verbose?: boolean;
}

const MOST_NOTES = 20;

export function withInputOptions(command: Command): Command {
  return command
    .argument("[path...]", "C files and folders; default: the compilation database's files, else this folder")
    .option("-p <dir>", "the folder of compile_commands.json")
    .option("-I <dir>", "add an include folder", repeatable)
    .option("-D <name[=value]>", "define a macro", repeatable)
    .option("--config <file>", "use this file, not the nearest locksight.json")
    .option("-j, --jobs <count>", "the most threads that read files; default: one per core")
    .option("--no-cache", "neither read nor write the disk cache")
    .option("-v, --verbose", "print every note, and the time of each stage");
}

export async function openWorkspace(
  paths: string[],
  options: InputOptions,
  more?: Partial<WorkspaceInputs>,
): Promise<Workspace> {
  if (options.jobs !== undefined && !/^[1-9]\d*$/.test(options.jobs)) {
    throw new InputError(`--jobs needs a positive whole number, not "${options.jobs}"`);
  }
  const inputs: WorkspaceInputs = {
    root: process.cwd(),
    paths: paths.length > 0 ? paths.map((path) => resolve(path)) : undefined,
    withinProject: true,
    database: options.p && resolve(options.p),
    includes: options.I?.map((folder) => resolve(folder)),
    defines: options.D,
    configuration: options.config && resolve(options.config),
    ...more,
  };
  return Workspace.open(inputs, {
    cacheFolder: options.cache ? defaultCacheFolder() : undefined,
    threads: options.jobs === undefined ? undefined : Number(options.jobs),
  });
}

function stageTimer(): CheckRequest["onStage"] {
  let began = performance.now();
  return (stage) => {
    warn(`${stage}: ${Math.round(performance.now() - began)} ms`, "time");
    began = performance.now();
  };
}

/** The notes that blind spots sum up are left out, unless they are asked for or nothing else will be printed. */
function printNotes({ notes: all, failed }: Summary, verbose = false): void {
  const notes = verbose || failed ? all : all.filter(({ gap }) => gap === undefined);
  const shown = verbose ? notes : notes.slice(0, MOST_NOTES);
  for (const { message, range } of shown) warn(`note: ${message}`, range && shownPlace(range));
  if (shown.length < notes.length) warn(`${counted(notes.length - shown.length, "more note")}; --verbose prints all`);
}

/** Runs `work` while showing progress, and prints the notes. */
export async function withProgress<Result extends Summary>(
  options: InputOptions,
  work: (request: CheckRequest) => Promise<Result>,
): Promise<Result> {
  const progress = new ProgressDisplay();
  const { onProgress, checkpoint } = progress;
  const timer = options.verbose ? stageTimer() : undefined;
  const onStage = (stage: string): void => {
    timer?.(stage);
    progress.onStage(stage);
  };
  const result = await work({ onProgress, checkpoint, onStage });
  progress.finish();
  printNotes(result, options.verbose);
  if (result.failed) throw new InputError("nothing could be checked");
  return result;
}

export function printBlindSpots({ coverage }: Summary): void {
  for (const { message, file, line } of coverage.blindSpots) {
    warn(`note: blind spot: ${message}`, file && `${shownPath(file)}:${line}`);
  }
}

/** For commands that print no report of their own. Without `refinement`, it stops at the quick checks. */
export async function analyse(
  workspace: Workspace,
  options: InputOptions,
  refinement?: RefineRequest,
): Promise<Snapshot> {
  const snapshot = await withProgress(options, (watching) =>
    refinement ? workspace.checkFully({ ...refinement, ...watching }) : workspace.check(watching),
  );
  printBlindSpots(snapshot);
  return snapshot;
}
