/**
 * Reads the lines of a trace, which docs/traces.md describes. A line that cannot be read is counted and skipped.
 * Threads write at once, so a line may name something that a later line defines: numbers stay numbers here.
 */
import { TraceError } from "./error";

const MAGIC = "locksight-trace";
const VERSION = 1;
export const HEADER = `${MAGIC} ${VERSION}\n`;

/** A program or library as it was when it ran. `time` is its last change, in milliseconds. */
export interface Module {
  path: string;
  size: number;
  time: number;
}

export interface SourceLine {
  /** The function or variable. */
  name: string;
  /** Empty and 0 without debug information. */
  file: string;
  line: number;
}

/** What stands at an offset of a module. */
export interface Place {
  module: Module;
  offset: number;
  /** For code, the innermost inlined function first. For data, the variable. */
  lines: SourceLine[];
  /** For a lock that is only part of its variable, its offset there. */
  within?: number;
}

/** The fields after the word of each line that the recorder writes. */
const ID = "[0-9a-f]{1,13}";
const NESTING = `${ID} ${ID} ${ID} [xs] ${ID}( ${ID},[xs],${ID},${ID})+`;
const FIELDS = {
  run: ID,
  module: `${ID} \\d{1,15} \\d{1,15} /[^\\0]*`,
  stack: `${ID}( ${ID}:${ID})+`,
  thread: `${ID}( ${ID}){4}`,
  join: `${ID}( ${ID}){2}`,
  lock: `${ID}( ${ID}){2}`,
  shared: ID,
  loose: ID,
  take: `${ID}( ${ID}){2}`,
  nest: NESTING,
  wait: NESTING,
  relock: `${ID}( ${ID}){3}`,
  resumed: ID,
  limit: "nestings|depth|locks|size",
};
const PATTERNS = new Map(Object.entries(FIELDS).map(([word, fields]) => [word, new RegExp(`^(?:${fields})$`)]));

export interface Event {
  word: keyof typeof FIELDS;
  fields: string[];
}

/** The lines of one process, from its start, fork or exec. */
export interface ProcessLog {
  /** The same for processes that are forks of one program. */
  family: string;
  modules: Map<string, Module>;
  stacks: Map<string, { module: string; offset: number }[]>;
  events: Event[];
}

export interface Trace {
  processes: ProcessLog[];
  /** By `placeKey`. */
  places: Map<string, Place>;
  /** Digests of the source files from which the modules were built. */
  digests: Map<string, string>;
  /** Some sites were left unwatched. */
  focused: boolean;
  /** Has its last line. */
  ended: boolean;
  damagedLines: number;
}

export const hex = (field: string): number => parseInt(field, 16);

export function moduleKey({ path, size, time }: Module): string {
  return `${size} ${time} ${path}`;
}

export function placeKey(module: Module, offset: number): string {
  return `${offset} ${moduleKey(module)}`;
}

/** True also for a trace that was cut within its first line. */
export function isTrace(text: string): boolean {
  return text.startsWith(`${MAGIC} `) || HEADER.startsWith(text);
}

const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;
const isText = (value: unknown): boolean => typeof value === "string" && !value.includes("\0");

function isPlace({ module, offset, lines, within }: Place): boolean {
  const isLine = (each: SourceLine): boolean => isText(each.name) && isText(each.file) && isCount(each.line);
  const isModule = isText(module.path) && isCount(module.size) && isCount(module.time);
  return isModule && isCount(offset) && isCount(within ?? 0) && lines.every(isLine);
}

/** May throw if the line is damaged. */
function readJsonLine(trace: Trace, line: string): boolean {
  const [word] = line.split(" ", 1);
  const value = JSON.parse(line.slice(word.length));
  if (word === "place" && isPlace(value)) {
    trace.places.set(placeKey(value.module, value.offset), value);
    return true;
  }
  if (word === "source" && isText(value.file) && isText(value.digest)) {
    trace.digests.set(value.file, value.digest);
    return true;
  }
  return false;
}

/** The lines that `locksight record` itself writes. */
function readAnnotation(trace: Trace, line: string): boolean {
  if (line === "end") return (trace.ended = true);
  if (line === "focus") return (trace.focused = true);
  try {
    return readJsonLine(trace, line);
  } catch {
    return false;
  }
}

function addEvent(log: ProcessLog, event: Event): void {
  const [id, ...rest] = event.fields;
  if (event.word === "module") {
    log.modules.set(id, { size: Number(rest[0]), time: Number(rest[1]), path: rest.slice(2).join(" ") });
  } else if (event.word === "stack") {
    const frames = rest.map((frame) => frame.split(":")).map(([module, offset]) => ({ module, offset: hex(offset) }));
    log.stacks.set(id, frames);
  } else {
    log.events.push(event);
  }
}

function readEvent(trace: Trace, current: Map<string, ProcessLog>, line: string): boolean {
  const [process, word, ...fields] = line.split(" ");
  if (!PATTERNS.get(word)?.test(fields.join(" "))) return false;
  if (word === "run") {
    const log: ProcessLog = { family: fields[0], modules: new Map(), stacks: new Map(), events: [] };
    current.set(process, log);
    trace.processes.push(log);
    return true;
  }
  const log = current.get(process);
  if (log) addEvent(log, { word: word as Event["word"], fields });
  return log !== undefined;
}

export function parseTrace(text: string, name: string): Trace {
  // What follows the last newline is half a line, which could pass for a whole one.
  const [header = HEADER.trim(), ...lines] = text.split("\n").slice(0, -1);
  if (header.trimEnd() !== HEADER.trim()) {
    const version = header.slice(MAGIC.length + 1, MAGIC.length + 21);
    throw new TraceError(`${name} has trace format ${version}, and this Locksight reads ${VERSION}; record it again`);
  }
  const trace: Trace = {
    processes: [],
    places: new Map(),
    digests: new Map(),
    focused: false,
    ended: false,
    damagedLines: 0,
  };
  const current = new Map<string, ProcessLog>();
  for (const line of lines.map((each) => each.trimEnd()).filter(Boolean)) {
    const understood = /^\d/.test(line) ? readEvent(trace, current, line) : readAnnotation(trace, line);
    if (!understood) trace.damagedLines++;
  }
  return trace;
}
