/** One cause gives one finding: a lock that is left held makes all that follows look wrong too. */
import { isOfFamily } from "../analysis";
import { groupBy } from "../../../shared/src/collections";
import type { Point } from "../frontend/program";
import type { StrayUse } from "./bad-unlock";
import type { Defect, DefectSite } from "./defect";
import type { Leak } from "./lock-leak";

/**
 * A lock that one function leaves held and another unlocks is handed over, by a way that is not followed. And where one
 * function seems both to keep a lock and to unlock it once too often, it is two of its paths that were mixed up.
 */
export function withoutHandOvers(leaks: Leak[], strays: StrayUse[]): { leaks: Defect[]; unlocks: Defect[] } {
  const fit = (leak: Leak, { use, isForOthers }: StrayUse): boolean =>
    (isForOthers || use.context.entry.symbol === leak.owner) && isOfFamily(leak.lock, use.lock);
  const doubted = (defect: Defect, isDoubted: boolean): Defect =>
    isDoubted ? { ...defect, confidence: "possible" } : defect;
  return {
    leaks: leaks.map((leak) =>
      doubted(
        leak.defect,
        strays.some((stray) => fit(leak, stray)),
      ),
    ),
    unlocks: strays.flatMap((stray) =>
      stray.defect
        ? [
            doubted(
              stray.defect,
              leaks.some((leak) => fit(leak, stray)),
            ),
          ]
        : [],
    ),
  };
}

export function withoutConsequences(defects: Defect[]): Defect[] {
  const relocks = defects.filter(({ code, confidence }) => code === "self-deadlock" && confidence === "likely");
  const isFallout = (defect: Defect): boolean =>
    defect.code === "lock-leak" && relocks.some((relock) => isUnlockTypedAsLock(relock, defect));
  const unlocks = defects.filter(({ code, confidence }) => code === "bad-unlock" && confidence === "likely");
  const kept = defects.filter((defect) => !isFallout(defect) && !unlocks.some((unlock) => isRetaking(unlock, defect)));
  const leaks = kept
    .filter(({ code }) => code === "lock-leak")
    .map((leak) => ({ ...leak, key: acquisitionOf(leak.sites[0]) }));
  const causes = kept.flatMap((defect): Defect[] => {
    const leaked = leaks.filter(({ key }) => followsFrom(defect, key));
    if (leaked.some(({ confidence }) => confidence === "likely")) return [];
    // A lock that may be meant to stay held is still no sure ground for a relock by the same call.
    const isRepeat = leaked.some(({ key }) => acquisitionOf(defect.sites[0]).endsWith(key));
    return [isRepeat ? { ...defect, confidence: "possible" } : defect];
  });
  return [...groupBy(causes, (defect) => callUnderLockOf(defect) ?? defect).values()].map(asOneRelock);
}

/** For a relock in a callee: the hold, and the call that its function makes with it. */
function callUnderLockOf({ code, sites: [inner, outer] }: Defect): string | undefined {
  if (code !== "self-deadlock" || outer?.role !== "outer") return undefined;
  const holder = (outer.shownAt ?? outer.point).owner;
  const call = inner.calls.findLast(({ owner }) => owner === holder);
  return call && (inner.shownAt ?? inner.point).owner !== holder ? acquisitionOf(outer) + keyOf(call) : undefined;
}

/** The surest and nearest stands for all, and has the other acquisitions as further sites. */
function asOneRelock(relocks: Defect[]): Defect {
  const depthOf = ({ sites: [inner] }: Defect): number => inner.calls.length;
  const likely = relocks.filter(({ confidence }) => confidence === "likely");
  const [first, ...others] = (likely.length > 0 ? likely : relocks).toSorted((a, b) => depthOf(a) - depthOf(b));
  return others.length > 0 ? { ...first, sites: [...first.sites, ...others.map(({ sites }) => sites[0])] } : first;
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

/** The cycle is closed by taking back a lock that the function was wrong to let go of. */
function isRetaking({ subject, sites: [unlock] }: Defect, cycle: Defect): boolean {
  const { owner, first } = unlock.shownAt ?? unlock.point;
  const follows = ({ point, shownAt = point, role }: DefectSite): boolean =>
    role === "inner" && shownAt.owner === owner && shownAt.first > first;
  return (
    cycle.code === "lock-order" &&
    cycle.subject.split(" -> ").includes(subject) &&
    cycle.sites.slice(0, 2).some(follows)
  );
}

/** Its lock came out of the function that leaks it, or round that function's loop to the same acquisition. */
function followsFrom({ code, sites }: Defect, leak: string): boolean {
  const cameOut = (site: DefectSite): boolean => acquisitionOf(site) !== leak && acquisitionOf(site).endsWith(leak);
  if (code === "lock-leak") return cameOut(sites[0]);
  const outers = sites.filter(({ role }) => role === "outer");
  const cameRound = acquisitionOf(sites[0]) === leak && outers.every((site) => acquisitionOf(site) === leak);
  return outers.slice(0, 2).some(cameOut) || (cameRound && outers.length > 0);
}
