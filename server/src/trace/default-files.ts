/**
 * Corrects addr2line. Each sequence of a DWARF line table begins in file 1, but for DWARF 5 some versions, 2.40 among
 * them, take file 0. The two differ when a unit's first function lies in a header.
 */
import { isAbsolute, join, normalize } from "node:path";
import { hex, type SourceLine } from "./format";

/** The paths of a table that readelf prints, by index, each with the index of its folder. */
function entriesOf(unit: string, title: string): { folder: number; name: string }[] {
  const start = unit.indexOf(` The ${title} Table`);
  if (start < 0) return [];
  const rows = unit.slice(start, unit.indexOf("\n\n", start)).split("\n").slice(2);
  return rows.map((row) => {
    const last = row.slice(row.lastIndexOf("\t") + 1);
    const name = last.replace(/^(\([^)]*\):? *)+/, "");
    return { folder: Number(/^ *\d+\t(?:\([^)]*\)\s*)?(\d+)/.exec(row)?.[1] ?? 0), name };
  });
}

function firstFilesOf(unit: string): string[] {
  const folders = entriesOf(unit, "Directory").map(({ name }) => name);
  const within = (folder: string, name: string): string => (isAbsolute(name) ? normalize(name) : join(folder, name));
  return entriesOf(unit, "File Name")
    .slice(0, 2)
    .map(({ folder, name }) =>
      within(folder === 0 ? (folders[0] ?? "") : within(folders[0], folders[folder] ?? ""), name),
    );
}

/** The code for which no statement has chosen a file. */
function defaultRanges(unit: string): { start: number; end: number }[] {
  const ranges = [];
  let address = 0;
  let isDefault = true;
  let start: number | undefined;
  for (const statement of unit.split("\n")) {
    const moved = /(?:Address|PC)\b.*? to (0x[0-9a-f]+|0)\b/.exec(statement);
    if (moved) address = hex(moved[1]);
    if (statement.includes("Set File Name")) isDefault = false;
    const ends = statement.includes("End of Sequence");
    if (!ends && !/Special opcode|Copy/.test(statement)) continue;
    if (isDefault && !ends) {
      start ??= address;
    } else if (start !== undefined) {
      ranges.push({ start, end: address });
      start = undefined;
    }
    isDefault ||= ends;
  }
  return ranges;
}

/** `dump` is what `readelf --debug-dump=rawline` prints. */
export function correctFiles(found: Map<number, SourceLine[]>, dump: string): void {
  for (const unit of dump.split(/^ {2}Offset: /m)) {
    if (!/DWARF Version: +5/.test(unit.slice(0, 200))) continue;
    const [wrong, right] = firstFilesOf(unit);
    const suspects = right && right !== wrong ? [...found].filter(([, [line]]) => line?.file === wrong) : [];
    if (suspects.length === 0) continue;
    const ranges = defaultRanges(unit);
    for (const [offset, [line]] of suspects) {
      if (ranges.some(({ start, end }) => start <= offset && offset < end)) line.file = right;
    }
  }
}
