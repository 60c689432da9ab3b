/**
 * How likely something is to hold in a default build for Linux with threads. The levels are ordered, so that "and" is
 * the lower of two, "or" the higher, and "not" the mirror image.
 */
import { namesLinux, namesOtherSystem } from "../systems";

export enum Likelihood {
  /** Only on another system. */
  Foreign,
  /** Only with an option that is off by default. */
  Off,
  Maybe,
  On,
  /** Always on Linux. */
  Native,
}

const DENIAL = /^(?:no|not|non|disabled?|without|single|broken|debug|ndebug|sanitizer?|max|min|num)$/;
const THREADS = /^(?:multi|p)?thread(?:s|ed|ing|safe)?$/;
const AFFIRMATION = /^(?:support|safe|enabled?)$/;

export function not(likelihood: Likelihood): Likelihood {
  return Likelihood.Native - likelihood;
}

function wordsOf(text: string): string[] {
  return text.toLowerCase().match(/[a-z\d]+/g) ?? [];
}

/** Whether a name is about going without something, as `NO_THREADS` is. */
export function isDenial(name: string): boolean {
  return wordsOf(name).some((word) => DENIAL.test(word));
}

/** For a text that lists systems, such as "Linux|Darwin" or `*-mingw*`. */
export function bySystem(text: string): Likelihood | undefined {
  const words = wordsOf(text.replaceAll("linux-android", "android"));
  if (words.some(namesLinux)) return Likelihood.Native;
  return words.some(namesOtherSystem) ? Likelihood.Foreign : undefined;
}

/** For the name of a variable or an option that is about a system or about threads. */
export function bySubject(name: string): Likelihood | undefined {
  const words = wordsOf(name);
  const likelihood = words.some(namesOtherSystem) ? Likelihood.Foreign : bySystem(name);
  const affirmed = likelihood ?? (words.some((word) => THREADS.test(word)) ? Likelihood.On : undefined);
  if (affirmed === undefined || !isDenial(name)) return affirmed;
  return affirmed === Likelihood.On ? Likelihood.Off : Likelihood.Maybe;
}

/** Whether a macro's name says no more than that threads or POSIX are used, as `USE_PTHREADS` and `OS_LINUX` do. */
export function asksForThreads(name: string): boolean {
  const words = wordsOf(name);
  if (isDenial(name) || words.some(namesOtherSystem)) return false;
  const subject = words.findLast((word) => !AFFIRMATION.test(word)) ?? "";
  return THREADS.test(subject) || namesLinux(subject);
}

/** For a value such as `yes` or `OFF`. A shell script puts an `x` before those that it compares. */
export function byLiteral(text: string): Likelihood | undefined {
  const value = text.replace(/["'[\]]/g, "").trim();
  if (/^x?(?:yes|y|true|on|1|enabled)$/i.test(value)) return Likelihood.On;
  return /^x?(?:no|n|false|off|0|none|disabled|)$/i.test(value) ? Likelihood.Off : undefined;
}
