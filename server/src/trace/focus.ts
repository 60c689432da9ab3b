/**
 * Tells the recorder which calls need no watching. Only locks on a cycle of the source's lock order can deadlock,
 * and only those held around them can be gates; a line that takes no such lock is left alone.
 */
import { statSync } from "node:fs";
import { basename } from "node:path";
import type { LockGraph } from "../../../shared/src/insights";
import { type CodeRange, linesAt, lineTable } from "./binutils";
import { cyclicEdges } from "./cycles";
import { isUnchangedSince, linesOf } from "./sources";

export interface Focus {
  /** For the recorder's environment. */
  setting: string;
  unwatchedLines: number;
  /** All lines that take a lock. */
  lines: number;
}

/** The size of the recorder's table. */
const MOST_RANGES = 4096;

/** Lines as `file:line`. */
function linesByNeed({ locks, edges }: LockGraph): { watched: Set<string>; unwatched: Set<string> } {
  const cyclic = new Set(cyclicEdges(edges).map((edge) => edge.to));
  const needed = new Set(
    edges.filter((edge) => cyclic.has(edge.to)).flatMap((edge) => [edge.from, ...(edge.held ?? [])]),
  );
  const linesWhere = (isNeeded: boolean): string[] =>
    locks
      .filter((lock) => needed.has(lock.id) === isNeeded)
      .flatMap((lock) => (lock.acquisitions ?? []).flatMap(linesOf));
  const watched = new Set(linesWhere(true));
  return { watched, unwatched: new Set(linesWhere(false).filter((line) => !watched.has(line))) };
}

export function focusOn(graph: LockGraph, program: string): Focus {
  const { dev, ino, mtimeMs } = statSync(program);
  const { watched, unwatched } = linesByNeed(graph);
  const shortNames = new Set([...unwatched].map((line) => basename(line)));
  const candidates = lineTable(program).filter(({ fileName, line }) => shortNames.has(`${fileName}:${line}`));
  const starts = candidates.map(({ start }) => start);
  const sourceLines = linesAt(program, starts);
  const lineOf = ({ start }: CodeRange): string => {
    const [source] = sourceLines.get(start) ?? [];
    return source && isUnchangedSince(source.file, mtimeMs) ? `${source.file}:${source.line}` : "";
  };
  const ranges = candidates
    .filter((range) => unwatched.has(lineOf(range)))
    .sort((a, b) => a.start - b.start)
    .slice(0, MOST_RANGES);
  const numbers = [dev, ino, ...ranges.flatMap(({ start, end }) => [start, end])];
  return {
    setting: numbers.map((number) => number.toString(16)).join(" "),
    unwatchedLines: new Set(ranges.map(lineOf)).size,
    lines: watched.size + unwatched.size,
  };
}
