/** `locksight explain`, which prints the pages in docs/codes. */
import { readFileSync } from "node:fs";
import { Argument, type Command } from "commander";
import { type Code, CODES } from "../../../shared/src/findings";
import { assetPath } from "../workspace/installation";
import { print } from "./output";

export function pageOf(code: Code): string {
  return readFileSync(assetPath(`codes/${code}.md`, `docs/codes/${code}.md`), "utf8").replaceAll("\r\n", "\n");
}

/** The paragraph under the page's title. */
export function summaryOf(code: Code): string {
  return pageOf(code).split("\n\n")[1].replaceAll("\n", " ");
}

function listOfCodes(): string {
  const width = Math.max(...CODES.map((code) => code.length));
  return CODES.map((code) => `${code.padEnd(width)}  ${summaryOf(code)}\n`).join("");
}

export function addExplainCommand(program: Command): void {
  program
    .command("explain")
    .description("say what a finding code means, with a bad and a good example")
    .addArgument(new Argument("[code]", "default: list the codes").choices(CODES))
    .action((code?: Code) => print(code ? pageOf(code) : listOfCodes()));
}
