/** Calls such as `log(FATAL, ...)`, which end the process because of a constant argument. */
import type { Event } from "../body/body";
import { decidingEdges } from "../body/dominance";
import { successorsGiven } from "../flow/edges";
import { NO_FACTS, valueOf } from "../flow/facts";
import type { Summaries } from "../summaries/summaries";
import { substitute, type Term } from "../terms";

const MAX_DEPTH = 3;

export function isFatalCall(
  summaries: Summaries,
  event: Event,
  given = (term: Term): Term => term,
  depth = MAX_DEPTH,
): boolean {
  if (event.kind !== "call" || event.callee.kind !== "function" || depth === 0) return false;
  const body = summaries.bodies.get(event.callee.owner);
  const constants = event.arguments.map(given).map((value) => (value.kind === "constant" ? value : undefined));
  if (!body || !constants.some(Boolean)) return false;
  const inCallee = (term: Term): Term => substitute(term, body.symbol, constants);
  const isSurelyRun = ({ block }: Event): boolean =>
    decidingEdges(body, block).every(({ from, to }) => {
      const { exit, successors } = body.blocks[from];
      return successorsGiven(exit, successors, (term) => valueOf(inCallee(term), NO_FACTS)).every(
        (next) => next === to,
      );
    });
  const ends = (step: Event): boolean =>
    step.kind === "operation"
      ? step.operation.kind === "exit-process"
      : isFatalCall(summaries, step, inCallee, depth - 1);
  return [...body.sites.values()].some((step) => isSurelyRun(step) && ends(step));
}
