/** One cause gives one finding: a lock that is left held makes all that follows look wrong too. */
import type { Point } from "../frontend/program";
import type { Defect, DefectSite } from "./defect";

export function withoutConsequences(defects: Defect[]): Defect[] {
  const relocks = defects.filter(({ code, confidence }) => code === "self-deadlock" && confidence === "likely");
  const isFallout = (defect: Defect): boolean =>
    defect.code === "lock-leak" && relocks.some((relock) => isUnlockTypedAsLock(relock, defect));
  const kept = defects.filter((defect) => !isFallout(defect));
  const leaks = kept.filter(({ code, confidence }) => code === "lock-leak" && confidence === "likely");
  const leaked = leaks.map(({ sites }) => acquisitionOf(sites[0]));
  return kept.filter((defect) => !leaked.some((leak) => followsFrom(defect, leak)));
}

function keyOf({ owner, first }: Point): string {
  return `<${owner} ${first}>`;
}

/** The calls from the function in which the lock is seen held down to the library's function. */
function acquisitionOf({ point, shownAt, calls }: DefectSite): string {
  const start = shownAt ? calls.map(keyOf).lastIndexOf(keyOf(shownAt)) : calls.length;
  return [...calls.slice(start), point].map(keyOf).join("");
}

/** A relock of the leaked hold in the same function, by another call. No thread gets as far as the leak. */
function isUnlockTypedAsLock({ sites: [inner, outer] }: Defect, { sites: [taken] }: Defect): boolean {
  const isBeside = (inner.shownAt ?? inner.point).owner === (taken.shownAt ?? taken.point).owner;
  const [leak, again] = [acquisitionOf(taken), acquisitionOf(inner)];
  return isBeside && leak === acquisitionOf(outer) && leak !== again;
}

/** Its lock came out of the function that leaks it, or round that function's loop to the same acquisition. */
function followsFrom({ code, sites }: Defect, leak: string): boolean {
  const cameOut = (site: DefectSite): boolean => acquisitionOf(site) !== leak && acquisitionOf(site).endsWith(leak);
  if (code === "lock-leak") return cameOut(sites[0]);
  const outers = sites.filter(({ role }) => role === "outer");
  const cameRound = acquisitionOf(sites[0]) === leak && outers.every((site) => acquisitionOf(site) === leak);
  return outers.slice(0, 2).some(cameOut) || (cameRound && outers.length > 0);
}
