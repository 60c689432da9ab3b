/** Reads the data races of a ThreadSanitizer log, from gcc or clang, amid whatever else the program printed. */
import type { Finding } from "../../../shared/src/findings";
import { groupBy } from "../../../shared/src/collections";
import { findingOf, siteOf } from "./describe";
import { type Frame, sourceFrame, type Stack } from "./run";
import { reportsIn } from "./sanitizer-reports";
import type { CurrentLine } from "./sources";

export interface Access {
  writes: boolean;
  thread: string;
  address: bigint;
  stack: Stack;
}

export interface Race {
  accesses: Access[];
  /** The variable's name, or words for the memory. */
  subject: string;
  /** The same for races on one location. */
  location: string;
}

export type LineFinder = (file: string, line: number) => CurrentLine;

const ACCESS = /^\s*(?:Previous )?(?:atomic )?(read|write) of size \d+ at (0x[0-9a-f]+) by (main thread|thread T\d+)/i;
const FRAME = /^\s*#\d+ (.+) \(([^()]+)\+(0x[0-9a-f]+)\)(?: \(BuildId: \w+\))?\s*$/;
const RUNTIME = /libsanitizer|compiler-rt|libtsan|libclang_rt/;

export function isSanitizerLog(text: string): boolean {
  return text.includes("ThreadSanitizer");
}

function stackOf(paragraph: string[], findLine: LineFinder): Stack {
  return paragraph.flatMap((row): Frame[] => {
    const [, description, module, offset] = (row.length < 2000 && FRAME.exec(row)) || [];
    if (!description || RUNTIME.test(row)) return [];
    const [, name = description.split(" ")[0], file, line] =
      /^([^\s(]+)(?:\(.*\))? (.+?):(\d+)(?::\d+)?$/.exec(description) ?? [];
    const address = `${module}+${offset}`;
    const frame = { name: name === "<null>" ? "" : name, key: address, address, module };
    return [file ? { ...frame, key: `${file}:${line}`, ...findLine(file, Number(line)) } : frame];
  });
}

function locationOf(paragraphs: string[][], accesses: Access[], findLine: LineFinder): Omit<Race, "accesses"> {
  const paragraph = paragraphs.find(([first]) => first.includes("Location is ")) ?? [""];
  const start = / at (0x[0-9a-f]+)/.exec(paragraph[0])?.[1];
  const offset = start ? accesses[0].address - BigInt(start) : 0n;
  const variable = /global '([^'<]+?)(?:\.\d+)?'/.exec(paragraph[0])?.[1];
  if (variable) return { subject: offset > 0n ? `${variable}+${offset}` : variable, location: `${variable}+${offset}` };
  const allocation = sourceFrame(stackOf(paragraph, findLine));
  if (allocation) {
    return {
      subject: `memory allocated in ${allocation.name || allocation.address}`,
      location: `${allocation.key}+${offset}`,
    };
  }
  const lines = accesses.map(({ stack }) => sourceFrame(stack)!.key).sort();
  return { subject: paragraph[0].includes("stack of") ? "a variable on a stack" : "memory", location: lines.join() };
}

function raceOf(rows: string[], findLine: LineFinder): Race[] {
  const headings = rows.flatMap((row, index) => (/^\s*(#\d|$)/.test(row) ? [] : [index]));
  const paragraphs = headings.map((start, index) => rows.slice(start, headings[index + 1]));
  const accesses = paragraphs.flatMap((paragraph): Access[] => {
    const [, action, address, thread] = ACCESS.exec(paragraph[0]) ?? [];
    const stack = stackOf(paragraph, findLine);
    if (!action || stack.length === 0) return [];
    return [{ writes: action.toLowerCase() === "write", thread, address: BigInt(address), stack }];
  });
  return accesses.length > 0 ? [{ accesses, ...locationOf(paragraphs, accesses, findLine) }] : [];
}

/** `skipped` counts reports of other kinds, and races without any stack. */
export function parseSanitizerLog(text: string, findLine: LineFinder): { races: Race[]; skipped: number } {
  const reports = reportsIn(text);
  const races = reports
    .filter(([title]) => title.startsWith("data race"))
    .flatMap((report) => raceOf(report, findLine));
  return { races, skipped: reports.length - races.length };
}

/** One finding for each location, with the writes first. */
export function raceFindings(races: Race[]): Finding[] {
  return [...groupBy(races, (race) => race.location).values()].map((same) => {
    const byLine = groupBy(
      same.flatMap((race) => race.accesses),
      ({ stack, writes }) => `${writes ? 0 : 1} ${sourceFrame(stack)!.key}`,
    );
    const sites = [...byLine.keys()].sort().map((key) => {
      const threads = [...new Set(byLine.get(key)!.map(({ thread }) => thread))].sort();
      const [{ writes, stack }] = byLine.get(key)!;
      return { ...siteOf(stack, `${writes ? "written" : "read"} by ${threads.join(" and ")}`), blamed: true };
    });
    const { subject } = same[0];
    return findingOf("data-race", "confirmed", subject, `ThreadSanitizer saw threads race on ${subject}`, sites);
  });
}
