/** Runs a command line, and turns a failure into a message and status 2. */
import { Command, CommanderError } from "commander";
import { TraceError } from "../trace/error";
import { InputError } from "../workspace/inputs/input-error";
import { version } from "../workspace/installation";
import { print, printable, warn, write } from "./output";
import { shortageBehind } from "./shortage";

type AddCommand = (program: Command) => void;

export function repeatable(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function writeLines(text: string): void {
  write({ stream: "stderr", text: text.split("\n").map(printable).join("\n") });
}

function createProgram(commands: AddCommand[]): Command {
  const program = new Command("locksight")
    .description("Finds data races and deadlocks in C. Exit status: 0 no defect, 1 defects, 2 could not do the job.")
    .version(version)
    .enablePositionalOptions()
    .configureOutput({ writeOut: print, writeErr: writeLines })
    .exitOverride();
  for (const addCommand of commands) addCommand(program);
  return program;
}

export async function runProgram(words: string[], commands: AddCommand[]): Promise<void> {
  try {
    await createProgram(commands).parseAsync(words, { from: "user" });
  } catch (error) {
    const shortage = shortageBehind(error);
    if (error instanceof InputError || error instanceof TraceError) warn(error.message);
    else if (shortage) warn(shortage);
    else if (!(error instanceof CommanderError)) writeLines(`locksight: internal error: ${(error as Error).stack}\n`);
    const askedForHelp = error instanceof CommanderError && error.exitCode === 0;
    process.exitCode = askedForHelp ? 0 : 2;
  }
}
