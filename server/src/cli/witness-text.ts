/** A schedule for the terminal: time runs down, and each thread has a column. */
import { basename } from "node:path";
import type { Witness, WitnessStep } from "../../../shared/src/findings";
import { paint, printable } from "./output";

const INDENT = "    ";
const PAGE_WIDTH = 116;
const NARROWEST_COLUMN = 18;
const SEPARATOR = " | ";

/** Breaks at spaces where it can. Later lines are indented. */
function wrap(text: string, width: number): string[] {
  if (text.length <= width) return [text];
  const space = text.lastIndexOf(" ", width);
  const end = space > width / 3 ? space : width;
  return [text.slice(0, end), ...wrap(`    ${text.slice(end).trimStart()}`, width)];
}

export function witnessLines({ threads, steps }: Witness): string[] {
  if (steps.length === 0) return [];
  const isInOneFile = steps.every(({ at }) => at.file === steps[0].at.file);
  const cellOf = ({ at, action, fault }: WitnessStep): string =>
    printable(`${fault ? ">" : " "} ${isInOneFile ? "" : `${basename(at.file)}:`}${at.line}: ${action}`);
  const titles = threads.map((name) => `  ${printable(name)}`);
  const widest = Math.max(NARROWEST_COLUMN, Math.floor(PAGE_WIDTH / threads.length) - SEPARATOR.length);
  const widths = titles.map((title, thread) => {
    const cells = steps.filter((step) => step.thread === thread).map((step) => cellOf(step).length);
    return Math.max(title.length, Math.min(widest, Math.max(...cells)));
  });
  const rowOf = (cells: string[]): string => (INDENT + cells.join(SEPARATOR)).trimEnd();

  const rows = steps.flatMap((step) =>
    wrap(cellOf(step), widths[step.thread]).map((text) => {
      const cells = widths.map((width) => " ".repeat(width));
      cells[step.thread] = (step.fault ? paint("red", text) : text) + cells[step.thread].slice(text.length);
      return rowOf(cells);
    }),
  );
  const heading = paint("bold", rowOf(titles.map((title, thread) => title.padEnd(widths[thread]))));
  return ["  a schedule that shows it:", heading, ...rows];
}
