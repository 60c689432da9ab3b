/** Tells the functions with which a program configures or tests itself or a library. */
import { wordsIn } from "./names";

const SETTINGS = wordsIn("set register unregister enable disable configure config install use add");

export function soundsLikeSetting(name: string): boolean {
  return [...wordsIn(name)].some((word) => SETTINGS.has(word));
}

const TESTS = wordsIn("unittest selftest");

export function soundsLikeSelfTest(name: string): boolean {
  return [...wordsIn(name.replace(/(unit|self)_test/i, "$1test"))].some((word) => TESTS.has(word));
}

/** The library function goes through the command line. */
export function readsOptions(name: string): boolean {
  return ["getopt", "getopt_long", "getopt_long_only"].includes(name);
}

export function comparesText(name: string): boolean {
  return /^strn?(case)?cmp$/.test(name);
}
