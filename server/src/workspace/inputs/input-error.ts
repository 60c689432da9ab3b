/** Input that cannot be used, and the reading of files without which the job cannot be done. */
import { readSource } from "./source-text";

/** The user's input is at fault. The message names the cause. */
export class InputError extends Error {}

export function readRequired(path: string, mostBytes?: number): string {
  let text: string | undefined;
  try {
    text = readSource(path, mostBytes)?.text;
  } catch (error) {
    throw new InputError(`cannot read ${path}: ${(error as Error).message}`);
  }
  if (text === undefined) throw new InputError(`cannot read ${path}: there is no such file`);
  return text;
}
