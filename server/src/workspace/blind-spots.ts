/** Sums up what may hide faults: one blind spot for each cause, with what to do about it. */
import { relative, sep } from "node:path";
import { type BlindSpot, type BlindSpotKind, lineStart, type Range } from "../../../shared/src/findings";
import { counted, listOf } from "../../../shared/src/words";
import { compareText, groupBy, unique, uniqueBy } from "../../../shared/src/collections";
import type { UnseenCode } from "../checks/verdict";
import { locate } from "../frontend/program";
import type { Gap, Note } from "../frontend/tokens";
import type { CheckedProgram } from "./api";
import { reachedFunctions } from "./coverage";
import { compareRanges, rangeKey } from "./findings";
import { isInside } from "./inputs/paths";
import { isBuildConfiguration, skippedConfigurations } from "./inputs/unconfigured";
import type { Setup } from "./setup";
import type { Texts } from "./texts";
import type { ReadUnit } from "./unit-reader";

type GapNote = Note & { gap: Gap };

/** The headers that one remedy would bring back. */
type HeaderSource = "build" | "library";

const HEADER_REMEDIES: Record<HeaderSource, string> = {
  build: "Configure and build the project once, then pass its compile_commands.json with -p, or add the folder with -I",
  library: "Install the library's development files, or add their folder with -I",
};

const UNSEEN_CODE: Record<UnseenCode["kind"], (names: string) => string> = {
  "unmodelled-call": (names) =>
    `calls of ${names} look like threads or locks, but what they do is unknown. ` +
    'Check their source too, or declare them under "functions" in locksight.json',
  "unseen-callback": (names) =>
    `unseen code calls back ${names}, on threads that are unknown. ` +
    'Name those that run beside other threads under "threadEntries" in locksight.json',
  "unreached-locks": (names) =>
    `no known thread reaches the locking in ${names}, so races there are not found. ` +
    'Check the callers too, or name the entries under "threadEntries" in locksight.json',
};

function spot(kind: BlindSpotKind, message: string, at?: Range): BlindSpot {
  return { kind, message, ...at };
}

function gapsOf(notes: Note[], kind: Gap["kind"]): GapNote[] {
  return notes.filter((note): note is GapNote => note.gap?.kind === kind);
}

function mostFrequentFirst(names: string[]): string[] {
  const groups = [...groupBy(names, (name) => name)];
  return groups.sort(([a, ofA], [b, ofB]) => ofB.length - ofA.length || compareText(a, b)).map(([name]) => name);
}

/** What could not be read in some units. */
interface Damage {
  functions: ReadUnit["unread"];
  /** Names, types and declarations. */
  passages: Note[];
}

function damageIn(units: ReadUnit[]): Damage {
  const functions = units.flatMap((unit) => unit.unread);
  const passages = units.flatMap((unit) => gapsOf(unit.notes, "unread-code"));
  return {
    functions: uniqueBy(functions, ({ range }) => rangeKey(range)).sort((a, b) => compareRanges(a.range, b.range)),
    passages: uniqueBy(passages, ({ range }) => rangeKey(range)),
  };
}

/** A header that a unit lacks, as it is written. */
interface MissingHeader {
  name: string;
  unit: ReadUnit;
  at?: Range;
}

function sourceOf({ name }: MissingHeader): HeaderSource {
  return name.startsWith('"') || isBuildConfiguration(name) ? "build" : "library";
}

function missingHeaders(missing: MissingHeader[]): BlindSpot[] {
  return [...groupBy(missing, sourceOf)].map(([source, headers]) => {
    const names = mostFrequentFirst(headers.map(({ name }) => name));
    const units = unique(headers.map(({ unit }) => unit));
    const { functions, passages } = damageIn(units);
    const statements = passages.filter(({ gap }) => gap?.statement).length;
    const unread = [
      ...(functions.length > 0 ? [counted(functions.length, "function")] : []),
      ...(statements > 0 ? [counted(statements, "statement")] : []),
    ];
    const message =
      `${listOf(names)} ${names.length > 1 ? "are" : "is"} missing from ${counted(units.length, "file")}` +
      (unread.length > 0 ? `, where ${unread.join(" and ")} could not be read` : "") +
      `. ${HEADER_REMEDIES[source]}`;
    return spot("missing-header", message, headers.find(({ name }) => name === names[0])!.at);
  });
}

function guessedHeaders(notes: Note[]): BlindSpot[] {
  const names = unique(gapsOf(notes, "guessed-header").flatMap(({ gap }) => gap.names ?? []));
  if (names.length === 0) return [];
  const message =
    `the build has not generated ${listOf(names)} yet, and what was guessed instead may turn other code on or off. ` +
    "Configure and build the project once, then pass its compile_commands.json with -p";
  return [spot("guessed-header", message)];
}

/** For units that have all their headers, so that the cause lies in the code itself. */
function unreadCode({ functions, passages }: Damage): BlindSpot[] {
  const spots: BlindSpot[] = [];
  if (functions.length > 0) {
    const [first] = functions;
    const message =
      `${counted(functions.length, "function")} could not be read, such as ${first.name} (${first.reason}). ` +
      "Mend the code, or define the macros that it needs with -D; --list-unread names them all";
    spots.push(spot("unread-functions", message, first.cause));
  }
  if (passages.length > 0) {
    const message =
      `the code was not understood in ${counted(passages.length, "place")} (the first: ${passages[0].message}). ` +
      "Mend the code, or pass the build's flags with -p, -D or -I; --verbose lists the places";
    spots.push(spot("unread-code", message, passages[0].range));
  }
  return spots;
}

function unreadFiles(notes: Note[], shown: (file: string) => string): BlindSpot[] {
  return [...groupBy(gapsOf(notes, "unread-file"), ({ gap }) => gap.reason)].map(([reason, same]) => {
    const names = unique(same.flatMap(({ gap, range }) => gap.names ?? shown(range!.file)));
    const message =
      `${listOf(names)} ${names.length > 1 ? "were" : "was"} not read: ${reason}. ` +
      'Mend that, or leave the C file out under "exclude" in locksight.json';
    return spot("unread-file", message, same[0].range);
  });
}

function openMp(notes: Note[]): BlindSpot[] {
  const pragmas = uniqueBy(gapsOf(notes, "openmp"), ({ range }) => rangeKey(range));
  if (pragmas.length === 0) return [];
  const message =
    `OpenMP is not checked, so the code under ${counted(pragmas.length, "pragma")} is taken to run on one thread. ` +
    "Test it with a tool that knows OpenMP, such as Archer";
  return [spot("openmp", message, pragmas[0].range)];
}

function cPlusPlus(notes: Note[]): BlindSpot[] {
  const names = gapsOf(notes, "c++").flatMap(({ gap }) => gap.names ?? []);
  if (names.length === 0) return [];
  const message =
    `C++ is not checked, so the threads and accesses in ${listOf(names)} are unseen. In locksight.json, name the C ` +
    'functions that its threads call under "threadEntries", and the files under "exclude"';
  return [spot("c++", message)];
}

function crossCompilers(units: ReadUnit[]): BlindSpot[] {
  const foreign = units.filter(({ flags }) => flags.foreignTarget !== undefined);
  if (foreign.length === 0) return [];
  const targets = mostFrequentFirst(foreign.map(({ flags }) => flags.foreignTarget!));
  const message =
    `code that is built with ${listOf(targets)} was read as for 64-bit Linux, so other #if branches may count ` +
    `(${counted(foreign.length, "file")}). Pass the target's macros with -D and its headers with -I`;
  return [spot("cross-compiler", message, lineStart(foreign[0].file, 1))];
}

function unseenCode(programs: CheckedProgram[]): BlindSpot[] {
  const all = programs.flatMap(({ program, verdict }) =>
    verdict.blindSpots.map(({ kind, name, point }) => ({ kind, name, at: locate(program, point) })),
  );
  // A library's function is in every program that links it, and one program that runs it is enough.
  const reached = all.some(({ kind }) => kind === "unreached-locks") ? reachedFunctions(programs) : new Set();
  const unseen = all
    .filter(({ kind, name, at }) => kind !== "unreached-locks" || !reached.has(`${name} ${at.file}`))
    .sort((a, b) => compareRanges(a.at, b.at));
  return [...groupBy(unseen, ({ kind }) => kind)].map(([kind, same]) =>
    spot(kind, UNSEEN_CODE[kind](listOf(unique(same.map(({ name }) => name)), 6)), same[0].at),
  );
}

function limits(programs: CheckedProgram[]): BlindSpot[] {
  const reached = unique(programs.flatMap(({ verdict }) => verdict.limits));
  if (reached.length === 0) return [];
  const others = reached.length > 1 ? ` (and ${counted(reached.length - 1, "more limit")}; --verbose lists them)` : "";
  const message = `the analysis reached a limit: ${reached[0]}${others}. Review that code, or try --all and --explore`;
  return [spot("analysis-limit", message)];
}

export function blindSpotsOf(setup: Setup, units: ReadUnit[], programs: CheckedProgram[], texts: Texts): BlindSpot[] {
  const shown = (file: string): string =>
    isInside(file, setup.root) ? relative(setup.root, file).replaceAll(sep, "/") : file;
  const missing: MissingHeader[] = [
    ...skippedConfigurations(units, texts),
    ...units.flatMap((unit) =>
      gapsOf(unit.notes, "missing-header").map(({ gap, range }) => ({ name: gap.names![0], unit, at: range })),
    ),
  ];
  const incomplete = new Set(missing.map(({ unit }) => unit));
  const notes = [...setup.notes, ...units.flatMap((unit) => unit.notes)];
  return [
    ...unreadFiles(notes, shown),
    ...missingHeaders(missing),
    ...guessedHeaders(notes),
    ...unreadCode(damageIn(units.filter((unit) => !incomplete.has(unit)))),
    ...crossCompilers(units),
    ...openMp(notes),
    ...cPlusPlus(notes),
    ...unseenCode(programs),
    ...limits(programs),
  ];
}
