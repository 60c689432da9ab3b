/** The trace file's beginning and end, and the environment that makes a program write what lies between. */
import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { TraceError } from "./error";
import { firstBytes } from "./executable";
import type { Focus } from "./focus";
import { HEADER, isTrace, parseTrace, type Place } from "./format";
import { completePlaces, modulesWithoutLines, noDebugInformation } from "./places";
import { digestOf, fileStatus, isUnchangedSince, textOnDisk } from "./sources";

export function beginTrace(file: string, focus?: Focus): void {
  if (existsSync(file) && !(fileStatus(file) && isTrace(firstBytes(file, HEADER.length).toString()))) {
    throw new TraceError(`${file} exists and is not a trace; choose another file with -o`);
  }
  try {
    writeFileSync(file, focus?.unwatchedLines ? `${HEADER}focus\n` : HEADER);
  } catch (error) {
    throw new TraceError(`cannot write the trace: ${(error as Error).message}`);
  }
}

export function recordingEnvironment(file: string, library: string, focus?: Focus): NodeJS.ProcessEnv {
  const { LD_PRELOAD, ASAN_OPTIONS } = process.env;
  return {
    ...process.env,
    LD_PRELOAD: LD_PRELOAD ? `${LD_PRELOAD}:${library}` : library,
    // AddressSanitizer otherwise refuses to start behind a preloaded library.
    ASAN_OPTIONS: `verify_asan_link_order=0${ASAN_OPTIONS ? `:${ASAN_OPTIONS}` : ""}`,
    LOCKSIGHT_TRACE: file,
    LOCKSIGHT_LAUNCHER: String(process.pid),
    LOCKSIGHT_UNWATCHED: focus?.setting,
  };
}

/** A file that was edited after a module was built gets no digest, so that the reader knows it as changed. */
function digestLines(places: Place[]): string[] {
  const built = new Map<string, number>();
  for (const { module, lines } of places) {
    for (const { file } of lines) built.set(file, Math.min(module.time, built.get(file) ?? Infinity));
  }
  return [...built].flatMap(([file, time]) => {
    const text = isUnchangedSince(file, time) ? textOnDisk(file) : undefined;
    return text === undefined ? [] : [`source ${JSON.stringify({ file, digest: digestOf(text) })}\n`];
  });
}

/** Appends the source lines, and gives notes. It never throws, since the program's own status has to get through. */
export function finishTrace(file: string): string[] {
  const notes: string[] = [];
  try {
    const trace = parseTrace(readFileSync(file, "utf8"), file);
    let places: Place[] = [];
    try {
      places = completePlaces(trace).added;
    } catch (error) {
      notes.push((error as Error).message);
    }
    const placeLines = places.map((place) => `place ${JSON.stringify(place)}\n`);
    appendFileSync(file, [...digestLines(places), ...placeLines, "end\n"].join(""));
    if (trace.processes.length === 0) notes.push("the program used no threads or locks that the recorder could see");
    return [...notes, ...modulesWithoutLines(trace).map(noDebugInformation)];
  } catch (error) {
    return [`cannot finish the trace: ${(error as Error).message}`];
  }
}
