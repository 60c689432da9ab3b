/** `locksight graph`. */
import { type Command, Option } from "commander";
import { outlineOf } from "../../../shared/src/lock-graph-outline";
import { counted } from "../../../shared/src/words";
import { formatDot } from "./formats/dot";
import { analyse, type InputOptions, openWorkspace, withInputOptions } from "./inputs";
import { print, shownPath, warn } from "./output";
import { statusOf } from "./report";

async function graph(paths: string[], options: InputOptions & { format: "dot" | "svg" }): Promise<void> {
  const snapshot = await analyse(await openWorkspace(paths, options, { withinProject: false }), options);
  if (options.format === "dot") {
    print(formatDot(snapshot.lockGraph()));
  } else {
    const { renderLockGraph } = await import("../../../shared/src/lock-graph-svg");
    const whole = snapshot.lockGraph();
    const outline = outlineOf(whole);
    const hidden = whole.edges.length - outline.edges.length;
    if (hidden > 0) warn(`note: leaving out ${counted(hidden, "arrow")} that the others imply; --format dot has all`);
    print(renderLockGraph(outline, shownPath));
  }
  process.exitCode = statusOf(snapshot.findings.filter((finding) => finding.code === "lock-order"));
}

export function addGraphCommand(program: Command): void {
  const command = program
    .command("graph")
    .description("draw which locks are taken under which; the status is 1 if a cycle is reported")
    .addOption(new Option("--format <format>", "how to draw it").choices(["dot", "svg"]).default("dot"));
  withInputOptions(command).action(graph);
}
