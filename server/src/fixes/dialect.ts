/** The library or platform that a program is written for, which new code has to speak. */
import { obtain, unique } from "../../../shared/src/collections";
import { platformsBehind } from "../frontend/preprocessor/headers/platforms/platforms";
import { callsOfPlatform, type Dialect, dialectOf, type Usage } from "../model/dialects";
import { directCalls } from "./events";
import { refuse } from "./refusal";
import type { Sources } from "./text/sources";

interface Include {
  header: string;
  /** It stands under no `#if` but a header's guard. */
  isSure: boolean;
}

const DIRECTIVE = /^[ \t]*#[ \t]*(if|endif|include[ \t]*["<]([^">\r\n]*))/gm;
const usages = new WeakMap<Sources, Usage>();

function includesOf({ surroundings }: Sources, path: string): Include[] {
  const includes: Include[] = [];
  const text = surroundings.textOf(path) ?? "";
  let depth = path.endsWith(".h") && !text.includes("pragma once") ? -1 : 0;
  for (const [, name, header] of text.matchAll(DIRECTIVE)) {
    if (header !== undefined) includes.push({ header, isSure: depth <= 0 });
    else depth += name === "if" ? 1 : -1;
  }
  return includes;
}

export function usageOf(sources: Sources): Usage {
  return obtain(usages, sources, () => {
    const { program, surroundings } = sources;
    const own = [...program.functions.values()].filter(({ placement }) => surroundings.isOwn(placement.file));
    const called = new Set(own.flatMap(({ cfg }) => directCalls(cfg).map(({ name }) => name)));
    const files = unique(program.units.flatMap(surroundings.readsOf)).filter(surroundings.isOwn);
    const includes = files.flatMap((path) => includesOf(sources, path));
    const platformsOf = (some: Include[]): string[] => platformsBehind(some.map(({ header }) => header));
    // An `#if` may be for another system, so a header under one counts only with a call of its platform.
    const platforms = [
      ...platformsOf(includes.filter(({ isSure }) => isSure)),
      ...platformsOf(includes).filter((name) => callsOfPlatform(called, name) > 0),
    ];
    return { called, headers: includes.map(({ header }) => header), platforms };
  });
}

export function dialectIn(sources: Sources): Dialect {
  return dialectOf(usageOf(sources)) ?? refuse("this platform's own locks and atomics are not known");
}
