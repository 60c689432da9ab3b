/**
 * Who surely runs a piece of code, as far as that decides whether it can race. A pair is never `likely` if the way to
 * either access is a guess, so this spares most of a program with one busy thread from being looked at.
 */
import { Annex } from "../annex";
import type { Activation } from "../contexts/activation";
import type { Frame } from "../contexts/frame";
import { isSeveral, type Thread } from "../contexts/thread";
import { derive, type Derived } from "../tracking";

/** No thread, just this one, or two that may run at once. */
export type Company = "none" | Thread | "several";

export function together(a: Company, b: Company): Company {
  if (a === "none" || a === b) return b;
  return b === "none" ? a : "several";
}

/** Some thread of the one is not that of the other. */
export function canMeet(a: Company, b: Company): boolean {
  return a !== "none" && b !== "none" && together(a, b) === "several";
}

export function companyIn({ presences }: Activation): Company {
  let company: Company = "none";
  for (const { thread, guessed } of presences) {
    if (!guessed) company = together(company, isSeveral(thread) ? "several" : thread);
    if (company === "several") break;
  }
  return company;
}

const byFrame = new Annex<Frame, Derived<Company>>();

export function companyOf(frame: Frame): Company {
  return (
    byFrame.get(frame)?.get() ?? derive(byFrame, frame, () => frame.activations.map(companyIn).reduce(together, "none"))
  );
}
