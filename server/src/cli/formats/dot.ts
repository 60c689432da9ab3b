/** A lock graph in Graphviz's language. */
import type { Range } from "../../../../shared/src/findings";
import type { LockGraph } from "../../../../shared/src/insights";
import { type Arrow, type Box, figureOf } from "../../../../shared/src/lock-graph-figure";
import { printable, shownPath } from "../output";

function quoted(text: string): string {
  return `"${printable(text)
    .replace(/["\\]/g, "\\$&")
    .replace(/&(?=#?\w+;)/g, "&amp;")}"`;
}

/** Nodes are named after their locks and waits; namesakes get a number. */
function nodeNames(boxes: Box[]): Map<string, string> {
  const seen = new Map<string, number>();
  const names = new Map<string, string>();
  for (const { id, name } of boxes) {
    const count = (seen.get(name) ?? 0) + 1;
    seen.set(name, count);
    names.set(id, quoted(count > 1 ? `${name} #${count}` : name));
  }
  return names;
}

const STYLES = { nesting: [], try: ["style=dotted"], wait: ["style=dashed"] };
const COLOURS = { cycle: ["color=red", "penwidth=2"], excused: ["color=darkgoldenrod"] };

function placeOf({ file, line }: Range): string {
  return `${shownPath(file)}:${line}`;
}

export function formatDot(graph: LockGraph): string {
  const { boxes, arrows, notes } = figureOf(graph);
  const names = nodeNames(boxes);
  const nodeLine = ({ id, kind, emphasis }: Box): string => {
    const attributes = ["shape=ellipse", ...STYLES.wait, ...(emphasis ? COLOURS[emphasis] : [])];
    return kind === "wait" ? `${names.get(id)} [${attributes.join(", ")}];` : `${names.get(id)};`;
  };
  const edgeLine = ({ from, to, kind, at, emphasis }: Arrow): string => {
    const attributes = [`label=${quoted(placeOf(at))}`, ...STYLES[kind], ...(emphasis ? COLOURS[emphasis] : [])];
    return `${names.get(from)} -> ${names.get(to)} [${attributes.join(", ")}];`;
  };
  const caption = notes.map(({ cycle, text, at }) => quoted(`${cycle} (${placeOf(at)}) is ${text}`).slice(1, -1));
  const body = [
    "rankdir=LR;",
    ...(caption.length > 0 ? [`label="${caption.join("\\l")}\\l";`] : []),
    "node [shape=box, style=rounded];",
    ...boxes.map(nodeLine),
    ...arrows.map(edgeLine),
  ];
  return `digraph locks {\n${body.map((line) => `  ${line}\n`).join("")}}\n`;
}
