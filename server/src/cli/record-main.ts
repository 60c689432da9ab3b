/** `locksight record` alone. It is a bundle of its own, since loading the engine would delay every recorded run. */
import { runProgram } from "./program";
import { addRecordCommand } from "./record";

export function main(words: string[]): Promise<void> {
  return runProgram(words, [addRecordCommand]);
}
