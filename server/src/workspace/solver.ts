/** HiGHS, which solves the linear programs of permissions. It is a bundle of its own, since few checks need it. */
import { readFileSync } from "node:fs";
import loadHighs from "highs";
import type { LinearSolver } from "../analysis";
import { assetPath } from "./installation";

let loading: Promise<LinearSolver> | undefined;

async function load(): Promise<LinearSolver> {
  const wasmBinary = readFileSync(assetPath("highs.wasm", "node_modules/highs/build/highs.wasm"));
  const highs = await loadHighs({ wasmBinary });
  return (problem) => {
    const solution = highs.solve(problem, { output_flag: false });
    return solution.Status === "Optimal" ? solution.ObjectiveValue : undefined;
  };
}

export function loadSolver(): Promise<LinearSolver> {
  return (loading ??= load());
}
