/** The program's threads and locks, for the tree view. */
import type { Overview } from "../../../../shared/src/insights";
import { type Analysis, isSeveral, nameOfThread, pointAt } from "../../analysis";
import { compareText, unique } from "../../../../shared/src/collections";
import { locate } from "../../frontend/program";
import type { LockChecks } from "../lock-checks";
import { guardedData } from "./guarded-data";

export function overviewOf(analysis: Analysis, checks: LockChecks): Overview {
  const { program } = analysis.summaries;
  const guarded = guardedData(analysis);
  const nodes = [...checks.nestings.nodes.values()].sort((a, b) => compareText(a.name, b.name));
  const threads = analysis.walk.threads
    .filter(({ entries }) => entries.length > 0)
    .map((thread) => {
      const cfg = program.functions.get(thread.routine)?.cfg;
      const taken = nodes.filter(({ uses }) => uses.some(({ context }) => context.thread === thread));
      return {
        name: nameOfThread(thread),
        at: cfg && locate(program, pointAt(thread.routine, cfg)),
        several: isSeveral(thread),
        locks: unique(taken.map(({ name }) => name)),
      };
    });
  const locks = nodes.map((node) => {
    const declaration = checks.declarationOf(node);
    const guards = (guarded.get(node.lock.family) ?? []).map(({ name, at }) => ({ name, at: locate(program, at) }));
    return { name: node.name, at: declaration && locate(program, declaration), guards };
  });
  return { threads, locks };
}
