/** Recognises platforms by the headers that code includes. `model/platforms` says what their functions do. */
import { CMSIS_RTOS2 } from "./cmsis-rtos2";
import type { Fallback } from "./fallback";
import { FREERTOS } from "./freertos";
import { LINUX } from "./linux";
import { SDL2, SDL3 } from "./sdl";
import { WIN32 } from "./win32";
import { ZEPHYR } from "./zephyr";

export const FALLBACKS: Fallback[] = [FREERTOS, ZEPHYR, CMSIS_RTOS2, LINUX, WIN32, SDL2, SDL3];

/** Within the folder of built-in headers. */
export function fileOf({ name }: Fallback): string {
  return `platforms/${name}.h`;
}

/** The names of the platforms that these headers belong to. They are named as `#include` does, or are fallbacks. */
export function platformsBehind(headers: string[]): string[] {
  const asksFor = (fallback: Fallback): boolean =>
    headers.some(
      (header) => fallback.headers.test(header) || header.replaceAll("\\", "/").endsWith(`>/${fileOf(fallback)}`),
    );
  return FALLBACKS.filter(asksFor).map(({ name }) => name);
}

/** What to read for a header that is missing, and whether that makes up for it. */
export function fallbackFor(
  header: string,
  isDefined: (macro: string) => boolean,
): { file: string; suffices: boolean } | undefined {
  const fits = (kin?: Fallback["relatives"]): boolean =>
    !!kin && kin.headers.test(header) && (!kin.macro || isDefined(kin.macro));
  for (const fallback of FALLBACKS) {
    const suffices = fallback.headers.test(header) || fits(fallback.companions);
    if (suffices || fits(fallback.relatives)) return { file: fileOf(fallback), suffices };
  }
  return undefined;
}
