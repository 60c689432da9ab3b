/** Reads traces and ThreadSanitizer logs, and says what they show by themselves. */
import { readFileSync, statSync } from "node:fs";
import { dirname, isAbsolute, normalize, relative, resolve, sep } from "node:path";
import type { Finding } from "../../../shared/src/findings";
import { listOf } from "../../../shared/src/words";
import { groupBy } from "../../../shared/src/collections";
import type { Note } from "../frontend/tokens";
import { Describer, MOST_NAMES } from "./describe";
import { TraceError } from "./error";
import { isTrace, parseTrace, type Trace } from "./format";
import { Groups } from "./groups";
import { completePlaces, modulesWithoutLines, noDebugInformation } from "./places";
import { type Prediction, Predictor } from "./predict";
import { runsOf } from "./replay";
import { currentPart, isCurrent, type Run } from "./run";
import { isSanitizerLog, parseSanitizerLog, type Race, raceFindings } from "./sanitizer";
import { fileStatus, Sources, type TextOf } from "./sources";

export interface TraceInputs {
  /** Absolute paths of traces and ThreadSanitizer logs. */
  files: string[];
  /** Where relative source names are looked for, and what names in notes are relative to. */
  root: string;
  /** Also report `possible` findings. */
  possible?: boolean;
  /** A file that cannot be read gives a note, not a `TraceError`. */
  tolerant?: boolean;
  /** A source file's text, where it may differ from the disk's. */
  textOf?: TextOf;
}

const LIMITS: Record<string, string> = {
  nestings: "some code nested so many different locks that only a sample was recorded",
  depth: "a thread held more than 32 locks, and the later ones were not followed",
  locks: "the program had more locks than the recorder can follow",
  size: "a process filled its 16 MB of the trace, and the rest was not recorded",
};

export class Evidence {
  readonly notes: Note[] = [];
  readonly runs: Run[] = [];
  readonly races: Race[] = [];
  readonly groups: Groups;
  readonly describer: Describer;
  readonly predictions: Prediction[];
  private readonly sources: Sources;

  /** With `sourceFiles` it is evidence about today's source, so what changed code did is left out. */
  constructor(
    private readonly inputs: TraceInputs,
    private readonly sourceFiles?: string[],
  ) {
    this.sources = new Sources(inputs.textOf);
    for (const file of [...new Set(inputs.files)].sort()) {
      try {
        this.read(file);
      } catch (error) {
        if (!(error instanceof TraceError && inputs.tolerant)) throw error;
        this.note(error.message);
      }
    }
    this.groups = new Groups(this.runs);
    this.describer = new Describer(this.groups);
    const predictor = new Predictor(this.runs, this.groups);
    this.predictions = predictor.predictions.filter(({ confidence }) => inputs.possible || confidence !== "possible");
    if (!predictor.exhaustive) this.note("the recorded lock graph is too dense to search whole; cycles may be missing");
  }

  note(message: string): void {
    this.notes.push({ message });
  }

  selfDeadlocks(): Finding[] {
    const relocks = this.runs.flatMap((run) => run.relocks);
    const bySite = groupBy(relocks, ({ second }) => this.groups.siteOf(second));
    return [...bySite.values()].map(([relock]) => this.describer.relock(relock));
  }

  findings(): Finding[] {
    return [
      ...this.predictions.map((prediction) => this.describer.cycle(prediction)),
      ...this.selfDeadlocks(),
      ...raceFindings(this.races),
      ...this.describer.unsharedLocks(this.runs),
    ];
  }

  private shown(file: string): string {
    const inside = relative(this.inputs.root, file);
    return inside.startsWith("..") ? file : inside;
  }

  private read(file: string): void {
    const name = this.shown(file);
    let text: string;
    try {
      text = decode(readFileSync(file));
    } catch (error) {
      throw new TraceError(`cannot read ${name}: ${(error as Error).message}`);
    }
    if (isTrace(text)) {
      this.readTrace(parseTrace(text, name), name);
    } else if (isSanitizerLog(text)) {
      this.readLog(text, file);
    } else {
      throw new TraceError(
        `${name} is neither a trace from \`locksight record\` nor a ThreadSanitizer log with reports`,
      );
    }
    this.noteChangedSources(name);
  }

  private noteChangedSources(name: string): void {
    const changed = [...this.sources.changed].sort().map((source) => this.shown(source));
    this.sources.changed.clear();
    if (changed.length === 0) return;
    this.note(
      `${name} is older than the source of ${listOf(changed, MOST_NAMES)}, so its lines there are not used; rebuild and run again`,
    );
  }

  private readTrace(trace: Trace, name: string): void {
    if (!trace.ended) this.note(`${name} is truncated, or still being recorded; using what it holds`);
    if (trace.damagedLines > 0) this.note(`${name} is damaged: ${trace.damagedLines} of its lines could not be read`);
    try {
      for (const { path } of completePlaces(trace).replaced) {
        this.note(
          `${this.shown(path)} has changed or gone since ${name} was recorded; record again to get source lines`,
        );
      }
    } catch (error) {
      if (!(error instanceof TraceError)) throw error;
      this.note(error.message);
    }
    for (const path of modulesWithoutLines(trace)) this.note(noDebugInformation(this.shown(path)));

    const runs = runsOf(trace, this.sources, this.inputs.root);
    for (const limit of new Set(runs.flatMap((run) => [...run.limits]))) this.note(`${name}: ${LIMITS[limit]}`);
    if (trace.ended && runs.length === 0) this.note(`${name} holds no threads or locks`);
    for (const run of runs) this.runs.push(this.sourceFiles ? currentPart(run) : run);
  }

  /** A log names files as the compiler was given them, from a folder that it does not name. */
  private sourceNamed(name: string, log: string): string {
    if (isAbsolute(name)) return normalize(name);
    const nearby = [resolve(this.inputs.root, name), resolve(dirname(log), name)].find(fileStatus);
    const ending = sep + normalize(name).replace(/^(\.\.[/\\])+/, "");
    const alike = this.sourceFiles?.filter((file) => file.endsWith(ending)) ?? [];
    return nearby ?? (alike.length === 1 ? alike[0] : resolve(this.inputs.root, name));
  }

  private readLog(text: string, file: string): void {
    const provenance = { time: statSync(file).mtimeMs };
    const { races, skipped } = parseSanitizerLog(text, (source, line) =>
      this.sources.lineAt(this.sourceNamed(source, file), line, provenance),
    );
    for (const race of races) {
      if (!this.sourceFiles || race.accesses.every(({ stack }) => isCurrent(stack))) this.races.push(race);
    }
    if (skipped > 0)
      this.note(
        `${this.shown(file)}: only data races with stacks are read, which leaves out ${skipped} of its reports`,
      );
  }
}

/** A log that was redirected, mailed or checked out may have gained a byte-order mark and other line ends. */
function decode(bytes: Buffer): string {
  const encoding = bytes[0] === 0xff && bytes[1] === 0xfe ? "utf-16le" : "utf-8";
  return new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, "\n");
}
