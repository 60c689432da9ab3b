/** The command line with all of its commands. */
import { type Command, Option } from "commander";
import { installQuickBuiltins } from "../workspace/quick-builtins";
import { addCheckCommand } from "./check";
import { addExplainCommand } from "./explain";
import { addFixCommand } from "./fix";
import { addGraphCommand } from "./graph";
import { runProgram } from "./program";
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

export function main(words: string[]): Promise<void> {
  installQuickBuiltins();
  return runProgram(words, [
    addCheckCommand,
    addFixCommand,
    addGraphCommand,
    addRecordCommand,
    addTraceCommand,
    addExplainCommand,
    addLspCommand,
  ]);
}
