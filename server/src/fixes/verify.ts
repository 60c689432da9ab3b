/** Compares a project before and after a draft. The draft stands only if its finding is gone and nothing got worse. */
import { isHint } from "../../../shared/src/findings";
import type { Defect } from "../checks/defect";
import type { Program } from "../frontend/program";

/** A defect, with what it is known again by after an edit has moved its tokens. */
export interface Traced extends Defect {
  /** The functions of its sites, each with its file: two programs may have functions of one name. */
  owners: string[];
}

/** What a check of the project found. */
export interface Outcome {
  /** How many were linked. */
  programs: number;
  /** With the `possible` ones, and with those that comments, settings or a baseline hide. */
  defects: Traced[];
  /** Those that the user is shown. */
  reported: Traced[];
  /** Functions that could not be read, and the front end's other complaints. */
  complaints: number;
}

export function traced({ functions, variables }: Program, defect: Defect): Traced {
  const owners = defect.sites.map(({ point, shownAt }) => {
    const { owner } = shownAt ?? point;
    return `${owner} ${(functions.get(owner) ?? variables.get(owner))?.placement.file}`;
  });
  return { ...defect, owners };
}

function isSame(a: Traced, b: Traced): boolean {
  const subjectOf = ({ subject }: Defect): string => [...new Set(subject.split(" -> "))].sort().join();
  return a.code === b.code && subjectOf(a) === subjectOf(b) && b.owners.some((owner) => a.owners.includes(owner));
}

function isSure({ confidence }: Defect): boolean {
  return confidence !== "possible";
}

function count(defects: Traced[], like: Traced): number {
  return defects.filter((defect) => isSame(defect, like)).length;
}

export function remains(target: Traced, before: Outcome, after: Outcome): boolean {
  const comparable = ({ reported }: Outcome): Traced[] =>
    reported.filter((defect) => isSure(defect) || !isSure(target));
  const left = count(comparable(after), target);
  // Several misuses of one lock in one function are separate findings. A race or a cycle is one.
  const isOnePerPlace = target.code !== "data-race" && target.code !== "lock-order";
  return left >= (isOnePerPlace ? Math.max(count(comparable(before), target), 1) : 1);
}

/**
 * A doubt about a lock counts too: a fix must not leave even a possible deadlock where there was none. A fix that
 * `onlyGuards` can cause no race, though its lock may be the evidence that makes a possible one likely.
 */
export function newDefect(before: Traced[], after: Traced[], onlyGuards = false): Traced | undefined {
  return after.find((defect) => {
    const isRace = defect.code === "data-race";
    if (isHint(defect.code) || (isRace && !isSure(defect))) return false;
    if (isRace && onlyGuards && count(before, defect) > 0) return false;
    const comparable = (defects: Traced[]): Traced[] => (isSure(defect) ? defects.filter(isSure) : defects);
    return count(comparable(after), defect) > count(comparable(before), defect);
  });
}

/** After a fix that takes code out from under a lock, even a possible race that is new speaks against it. */
export function newDoubt(before: Traced[], after: Traced[]): Traced | undefined {
  return after.find((defect) => defect.code === "data-race" && count(before, defect) === 0);
}

/** The front end notes an undeclared name, and counts a function with a syntax error as unread. */
export function readsWorse(before: Outcome, after: Outcome): boolean {
  return after.complaints > before.complaints || after.programs < before.programs;
}
