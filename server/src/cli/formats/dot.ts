/** A lock graph in Graphviz's language. */
import type { LockEdge, LockGraph } from "../../../../shared/src/insights";
import { printable, shownPath } from "../output";

function quoted(text: string): string {
  return `"${printable(text)
    .replace(/["\\]/g, "\\$&")
    .replace(/&(?=#?\w+;)/g, "&amp;")}"`;
}

/** Nodes are named after their locks; namesakes get a number. */
function nodeNames(graph: LockGraph): Map<string, string> {
  const seen = new Map<string, number>();
  const names = new Map<string, string>();
  for (const { id, name } of graph.locks) {
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    names.set(id, quoted(count > 1 ? `${name} #${count}` : name));
  }
  return names;
}

export function formatDot(graph: LockGraph): string {
  const names = nodeNames(graph);
  const edgeLine = ({ from, to, at, inCycle }: LockEdge): string => {
    const label = `label=${quoted(`${shownPath(at.file)}:${at.line}`)}`;
    return `${names.get(from)} -> ${names.get(to)} [${label}${inCycle ? ", color=red, penwidth=2" : ""}];`;
  };
  const body = [
    "rankdir=LR;",
    "node [shape=box, style=rounded];",
    ...[...names.values()].map((name) => `${name};`),
    ...graph.edges.map(edgeLine),
  ];
  return `digraph locks {\n${body.map((line) => `  ${line}\n`).join("")}}\n`;
}
