/** An edit that changes a function and no finding. V8 needs to have seen one before it handles edits at full speed. */
import { rangeOf } from "../frontend/program";
import { POSITION_SLOTS } from "../frontend/tokens";
import type { CheckedProgram } from "./api";
import { linesOf } from "./line-edits";

/** It adds an object, so that no stand-in will do and the pointers have to be confirmed. */
const IDLE = "{ char locksight_trial[1]; locksight_trial[0] = 0; }";

/** `text` with an idle statement at the end of a function. Undefined if no program has one in the file. */
export function trialEdit(programs: CheckedProgram[], file: string, text: string): string | undefined {
  const lines = linesOf(text);
  for (const { program, verdict } of programs) {
    if (!program.units.includes(file)) continue;
    const { summaries, walk } = verdict.analysis;
    const withLocks = summaries.flows.withLocks().map(({ body }) => body.symbol);
    for (const symbol of [...withLocks, ...program.functions.keys()]) {
      const placement = program.functions.get(symbol)?.placement;
      if (placement?.file !== file || walk.framesOf(symbol).length === 0) continue;
      const last = placement.positions.length / POSITION_SLOTS - 1;
      const { line, column } = rangeOf(placement, { first: last, last });
      if (column === 1 && lines[line - 1]?.startsWith("}"))
        return lines.with(line - 1, `${IDLE}${lines[line - 1]}`).join("");
    }
  }
  return undefined;
}
