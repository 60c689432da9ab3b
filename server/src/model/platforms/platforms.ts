/** The platforms. The front end recognises each by the headers that code includes, and has a fallback for those. */
import { glibSteps } from "../glib";
import { libuvSteps } from "../libuv";
import { posixSteps } from "../posix-steps";
import type { Platform } from "../steps";
import { cmsisRtos2 } from "./cmsis-rtos2";
import { freertos } from "./freertos";
import { linux } from "./linux";
import { sdl2, sdl3 } from "./sdl";
import { win32 } from "./win32";
import { zephyr } from "./zephyr";

export const PLATFORMS: Platform[] = [freertos, zephyr, cmsisRtos2, linux, win32, sdl2, sdl3];

/** The functions of the libraries that every program may use, for which a row is not enough. */
export const LIBRARIES: Platform = {
  name: "libraries",
  functions: { ...posixSteps, ...glibSteps, ...libuvSteps },
  explorable: true,
};

export function platformsNamed(names: string[]): Platform[] {
  return PLATFORMS.filter(({ name }) => names.includes(name));
}
