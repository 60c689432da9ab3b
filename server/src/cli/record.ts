/** `locksight record`. */
import { spawnSync } from "node:child_process";
import { basename, dirname, join, resolve } from "node:path";
import type { Command } from "commander";
import { counted } from "../../../shared/src/words";
import { TraceError } from "../trace/error";
import { findProgram, requirePreloadable } from "../trace/executable";
import { type Focus, focusOn } from "../trace/focus";
import { endLike, launch } from "../trace/launch";
import { recorderLibrary } from "../trace/recorder-library";
import { beginTrace, finishTrace, recordingEnvironment } from "../trace/recording";
import { defaultCacheFolder } from "../workspace/disk-cache";
import { assetPath } from "../workspace/installation";
import { shownPath, warn } from "./output";
import { repeatable } from "./program";

interface Options {
  output?: string;
  focus?: boolean;
  source?: string[];
  p?: string;
  I?: string[];
  D?: string[];
}

/** `record` keeps the main thread, whose stack is too small to analyse on, so it asks this hidden command. */
export const LOCK_ORDER_COMMAND = "lock-order-for-focus";

function inputWords({ source = [], p, I = [], D = [] }: Options): string[] {
  return [
    ...(p === undefined ? [] : ["-p", p]),
    ...I.flatMap((folder) => ["-I", folder]),
    ...D.flatMap((macro) => ["-D", macro]),
    ...source.map((path) => resolve(path)),
  ];
}

function focusFor(program: string, options: Options): Focus {
  const words = [process.argv[1], LOCK_ORDER_COMMAND, ...inputWords(options)];
  const { status, stdout } = spawnSync(process.execPath, words, {
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: Infinity,
  });
  if (status !== 0) throw new TraceError("--focus needs the program's source; name it with --source or -p");
  const focus = focusOn(JSON.parse(stdout), program);
  warn(
    `focus: ${focus.unwatchedLines} of ${counted(focus.lines, "locking line")} cannot be on a cycle and go unwatched`,
  );
  return focus;
}

async function record(words: string[], options: Options): Promise<void> {
  if (process.platform !== "linux") {
    throw new TraceError(
      "recording works only on Linux; record there, or give a ThreadSanitizer log to `check --trace`",
    );
  }
  if (!options.focus && inputWords(options).length > 0) throw new TraceError("--source, -p, -I and -D need --focus");
  const program = findProgram(words[0]);
  const sourceFolder = dirname(assetPath("recorder.h", "server/src/trace/recorder/recorder.h"));
  const library = recorderLibrary(sourceFolder, join(defaultCacheFolder(), "recorder"));
  requirePreloadable(program, words[0], library);
  const focus = options.focus ? focusFor(program, options) : undefined;

  const file = resolve(options.output ?? `${basename(program)}.locktrace`);
  beginTrace(file, focus);
  const ending = await launch(program, words, recordingEnvironment(file, library, focus));
  for (const note of finishTrace(file)) warn(`note: ${note}`);
  if (options.output === undefined) warn(`wrote ${shownPath(file)}; \`locksight trace\` reads it`);
  endLike(ending);
}

export function addRecordCommand(program: Command): void {
  program
    .command("record")
    .description("run a program and write its lock events; the exit status is the program's")
    .argument("<program...>", "the program and its arguments")
    .option("-o, --output <file>", "the trace to write; default: PROGRAM.locktrace")
    .option("--focus", "do not watch locks that the source shows to be on no cycle")
    .option("--source <path>", "for --focus: a C file or folder; default: as for check", repeatable)
    .option("-p <dir>", "for --focus: the folder of compile_commands.json")
    .option("-I <dir>", "for --focus: add an include folder", repeatable)
    .option("-D <name[=value]>", "for --focus: define a macro", repeatable)
    .passThroughOptions()
    .action(record);
}
