/** Judges a build file's condition, once its reader has respelled it with `&&`, `||`, `!`, `==` and `!=`. */
import { closerOf, splitOutside } from "./brackets";
import { Likelihood, byLiteral, bySubject, bySystem, not } from "./likelihood";
import { hasHeader, hasName, systemHas } from "./system-features";

/** What is known of a variable or an option. */
export type Settings = (name: string) => Likelihood | undefined;

const MAX_LENGTH = 1000;
const NAME = /[A-Za-z_][\w-]*/g;
/** Meson asks the compiler inside its conditions. */
const PROBE = /\b(?:has|check)_(header|function|header_symbol)\s*\((?:[^()]*,\s*)??'([^']+)'\s*(?:,\s*\w+\s*:|\))/;

export function judge(condition: string, settings: Settings): Likelihood {
  if (condition.length > MAX_LENGTH) return Likelihood.Maybe;
  const text = condition.trim();
  const alternatives = splitOutside(text, "||");
  if (alternatives.length > 1) return Math.max(...alternatives.map((part) => judge(part, settings)));
  const requirements = splitOutside(text, "&&");
  if (requirements.length > 1) return Math.min(...requirements.map((part) => judge(part, settings)));
  if (/^!(?!=)/.test(text)) return not(judge(text.slice(1), settings));
  if (text.startsWith("(") && closerOf(text, 0) === text.length - 1) return judge(text.slice(1, -1), settings);

  for (const operator of ["==", "!="]) {
    const [left, right] = splitOutside(text, operator);
    if (right === undefined) continue;
    const equal = judgeEquality(left, right, settings);
    return operator === "==" ? equal : not(equal);
  }
  return judgeOperand(text, settings);
}

function judgeEquality(left: string, right: string, settings: Settings): Likelihood {
  const [subject, literal] = byLiteral(right) === undefined ? [right, byLiteral(left)] : [left, byLiteral(right)];
  if (literal === undefined) return bySystem(right) ?? bySystem(left) ?? Likelihood.Maybe;
  const holds = judgeOperand(subject, settings);
  return literal === Likelihood.On ? holds : not(holds);
}

function judgeOperand(text: string, settings: Settings): Likelihood {
  const [, kind, probed] = PROBE.exec(text) ?? [];
  if (probed) return (kind === "header" ? hasHeader(probed) : hasName(probed)) ? Likelihood.On : Likelihood.Maybe;
  const names = text.match(NAME) ?? [];
  if (names.some(systemHas)) return Likelihood.On;
  // A feature that the system lacks may be about threads or POSIX all the same.
  const isProbe = names.some((name) => name.includes("HAVE_"));
  const bySpelling = names.length > 1 ? (bySystem(text) ?? bySubject(text)) : bySubject(text);
  const named = isProbe && bySpelling !== Likelihood.Foreign ? undefined : bySpelling;
  return byLiteral(text) ?? named ?? names.map(settings).find((known) => known !== undefined) ?? Likelihood.Maybe;
}
