/**
 * Finds the source lines and variables behind a trace's offsets. `record` does so at once and appends the answers,
 * so that the trace outlives the program's next build. The reader does it for whatever the trace lacks.
 */
import { linesAt, variablesOf } from "./binutils";
import { type Module, moduleKey, type Place, placeKey, type Trace } from "./format";
import { fileStatus } from "./sources";

interface Wanted {
  module: Module;
  code: Set<number>;
  data: Set<number>;
}

/** The largest lock type on the supported systems. A larger variable has other things in it. */
const LARGEST_LOCK = 56;

/** Nearly every stack ends in the C library, whose debug information is slow to read and names no line of the user's. */
const C_LIBRARY = /\/(libc|libpthread|ld)[.-][^/]*so[.\d]*$/;

function missingOffsets(trace: Trace): Wanted[] {
  const wanted = new Map<string, Wanted>();
  for (const log of trace.processes) {
    const addresses = new Set(log.events.filter(({ word }) => word === "lock").map(({ fields }) => fields[1]));
    for (const [id, frames] of log.stacks) {
      for (const frame of frames) {
        const module = log.modules.get(frame.module);
        if (!module || C_LIBRARY.test(module.path) || trace.places.has(placeKey(module, frame.offset))) continue;
        const entry = wanted.get(moduleKey(module)) ?? { module, code: new Set(), data: new Set() };
        wanted.set(moduleKey(module), entry);
        (addresses.has(id) ? entry.data : entry.code).add(frame.offset);
      }
    }
  }
  return [...wanted.values()];
}

function isAsRecorded({ path, size, time }: Module): boolean {
  const status = fileStatus(path);
  // The recorder rounds down, and a double may round up.
  return status?.size === size && Math.abs(status.mtimeMs - time) <= 1;
}

function placesIn({ module, code, data }: Wanted): Place[] {
  const variables = data.size > 0 ? variablesOf(module.path) : [];
  const owners = [...data].map((offset) => ({
    offset,
    variable: variables.find(({ start, size }) => start <= offset && offset < start + size),
  }));
  const lines = linesAt(module.path, [...code, ...owners.flatMap(({ variable }) => variable?.start ?? [])]);
  const dataPlaces = owners.map(({ offset, variable }): Place => {
    if (!variable) return { module, offset, lines: [] };
    const { file = "", line = 0 } = lines.get(variable.start)?.[0] ?? {};
    const within = variable.size > LARGEST_LOCK || offset > variable.start ? offset - variable.start : undefined;
    return { module, offset, lines: [{ name: variable.name, file, line }], within };
  });
  return [...[...code].map((offset) => ({ module, offset, lines: lines.get(offset) ?? [] })), ...dataPlaces];
}

/** Adds to `trace.places`. Gives what it added, and the modules that are no longer what ran. */
export function completePlaces(trace: Trace): { added: Place[]; replaced: Module[] } {
  const wanted = missingOffsets(trace);
  const replaced = wanted.map(({ module }) => module).filter((module) => !isAsRecorded(module));
  const added = wanted.filter(({ module }) => !replaced.includes(module)).flatMap(placesIn);
  for (const place of added) trace.places.set(placeKey(place.module, place.offset), place);
  return { added, replaced };
}

/** The modules that call lock functions and have no line for any address. */
export function modulesWithoutLines(trace: Trace): string[] {
  const callers = trace.processes.flatMap((log) =>
    log.events
      .filter(({ word }) => word === "take")
      .flatMap(({ fields }) => log.modules.get(log.stacks.get(fields[2])?.[0].module ?? "")?.path ?? []),
  );
  const places = [...trace.places.values()];
  const resolved = new Set(places.map(({ module }) => module.path));
  const withLines = new Set(
    places.filter(({ lines }) => lines.some(({ line }) => line > 0)).map(({ module }) => module.path),
  );
  const bare = [...new Set(callers)].filter((path) => resolved.has(path) && !withLines.has(path));
  // The system's files are not the user's to rebuild, so they are named only when there is no line at all.
  const own = bare.filter((path) => !/^(\/usr)?\/(lib|s?bin)[^/]*\//.test(path));
  return own.length > 0 || withLines.size > 0 ? own : bare.slice(0, 1);
}

export function noDebugInformation(module: string): string {
  return `${module} has no debug information; build it with -g and record again to get source lines`;
}
