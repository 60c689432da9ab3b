/** Which locals may still be read. States that differ only in the others have the same future. */
import { successorsOf, type Cfg } from "../../frontend/cfg";
import { rootOf, type Step, visitStep } from "./walk";

function overwrittenBy(step: Step): number | undefined {
  if (step.kind === "call" || step.kind === "vararg") return step.result;
  return step.kind === "assign" && step.target.kind === "local" ? step.target.index : undefined;
}

function liveBefore(step: Step, after: ReadonlySet<number>): Set<number> {
  const live = new Set(after);
  live.delete(overwrittenBy(step) ?? -1);
  visitStep(step, (expression) => {
    const root = "place" in expression ? rootOf(expression.place) : undefined;
    if (root?.kind === "local") live.add(root.index);
  });
  return live;
}

/** The locals that are live as each step begins, in order. */
export function livenessOf(cfg: Cfg): Map<Step, number[]> {
  const atStart = cfg.blocks.map(() => new Set<number>());
  const atStep = new Map<Step, Set<number>>();
  for (let changed = true; changed;) {
    changed = false;
    for (let index = cfg.blocks.length - 1; index >= 0; index--) {
      const { instructions, terminator } = cfg.blocks[index];
      let live = new Set(successorsOf(terminator).flatMap((next) => [...atStart[next]]));
      for (const step of [...instructions, terminator].reverse()) atStep.set(step, (live = liveBefore(step, live)));
      changed ||= live.size > atStart[index].size;
      atStart[index] = live;
    }
  }
  return new Map([...atStep].map(([step, live]) => [step, [...live].sort((one, other) => one - other)]));
}
