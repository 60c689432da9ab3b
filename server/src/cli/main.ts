/** The command line: its commands, and how a failure becomes a message and status 2. */
import { Command, CommanderError, Option } from "commander";
import { InputError } from "../workspace/inputs/units";
import { version } from "../workspace/installation";
import { addCheckCommand } from "./check";
import { addExplainCommand } from "./explain";
import { addGraphCommand } from "./graph";
import { print, printable, warn, write } from "./output";
import { addRecordCommand } from "./record";
import { addTraceCommand } from "./trace";

function addLspCommand(program: Command): void {
  program
    .command("lsp")
    .description("serve an editor over the Language Server Protocol")
    .option("--stdio", "talk over standard input and output")
    .addOption(new Option("--node-ipc").hideHelp())
    .addOption(new Option("--clientProcessId <id>").hideHelp())
    .action(async () => (await import("../lsp/server")).startServer());
}

function writeLines(text: string): void {
  write({ stream: "stderr", text: text.split("\n").map(printable).join("\n") });
}

function createProgram(): Command {
  const program = new Command("locksight")
    .description("Finds data races and deadlocks in C. Exit status: 0 no defect, 1 defects, 2 could not do the job.")
    .version(version)
    .enablePositionalOptions()
    .configureOutput({ writeOut: print, writeErr: writeLines })
    .exitOverride();
  addCheckCommand(program);
  addGraphCommand(program);
  addRecordCommand(program);
  addTraceCommand(program);
  addExplainCommand(program);
  addLspCommand(program);
  return program;
}

export async function main(words: string[]): Promise<void> {
  try {
    await createProgram().parseAsync(words, { from: "user" });
  } catch (error) {
    if (error instanceof InputError) warn(error.message);
    else if (!(error instanceof CommanderError)) writeLines(`locksight: internal error: ${(error as Error).stack}\n`);
    const askedForHelp = error instanceof CommanderError && error.exitCode === 0;
    process.exitCode = askedForHelp ? 0 : 2;
  }
}
