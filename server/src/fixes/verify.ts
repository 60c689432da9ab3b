/** Compares a project before and after a draft. The draft stands only if its finding is gone and nothing got worse. */
import { isHint } from "../../../shared/src/findings";
import type { Defect } from "../checks/defect";

/** What a check of the project found. */
export interface Outcome {
  /** How many were linked. */
  programs: number;
  /** With the `possible` ones, and with those that comments, settings or a baseline hide. */
  defects: Defect[];
  /** Those that the user is shown. */
  reported: Defect[];
  /** Functions that could not be read, and the front end's other complaints. */
  complaints: number;
}

/** An edit moves tokens, so a defect is known again by its subject and its functions. */
function isSame(a: Defect, b: Defect): boolean {
  const owners = new Set(a.sites.map(({ point }) => point.owner));
  const subjectOf = ({ subject }: Defect): string => [...new Set(subject.split(" -> "))].sort().join();
  return a.code === b.code && subjectOf(a) === subjectOf(b) && b.sites.some(({ point }) => owners.has(point.owner));
}

function isSure({ confidence }: Defect): boolean {
  return confidence !== "possible";
}

function count(defects: Defect[], like: Defect): number {
  return defects.filter((defect) => isSame(defect, like)).length;
}

export function remains(target: Defect, before: Outcome, after: Outcome): boolean {
  const comparable = ({ reported }: Outcome): Defect[] =>
    reported.filter((defect) => isSure(defect) || !isSure(target));
  const left = count(comparable(after), target);
  // Several misuses of one lock in one function are separate findings. A race or a cycle is one.
  const isOnePerPlace = target.code !== "data-race" && target.code !== "lock-order";
  return left >= (isOnePerPlace ? Math.max(count(comparable(before), target), 1) : 1);
}

/** A doubt about a lock counts too: a fix must not leave even a possible deadlock where there was none. */
export function newDefect(before: Defect[], after: Defect[]): Defect | undefined {
  return after.find((defect) => {
    if (isHint(defect.code) || (defect.code === "data-race" && !isSure(defect))) return false;
    const comparable = (defects: Defect[]): Defect[] => (isSure(defect) ? defects.filter(isSure) : defects);
    return count(comparable(after), defect) > count(comparable(before), defect);
  });
}

/** The front end notes an undeclared name, and counts a function with a syntax error as unread. */
export function readsWorse(before: Outcome, after: Outcome): boolean {
  return after.complaints > before.complaints || after.programs < before.programs;
}
