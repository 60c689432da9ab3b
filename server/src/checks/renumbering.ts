/** Carries a verdict over from the stand-ins of edited functions to today's versions. */
import type { StandIns } from "../analysis";
import type { Point } from "../frontend/program";
import type { Defect, DefectSite } from "./defect";
import type { Verdict } from "./verdict";

/**
 * Undefined if some part of it has no counterpart. Fixes read a function's own CFG, so asking for the analysis has the
 * program itself checked by `checkItself`.
 */
export function renumbered(verdict: Verdict, standIns: StandIns, checkItself: () => Verdict): Verdict | undefined {
  let isWhole = true;
  const today = (point: Point): Point => {
    const moved = standIns.today(point);
    isWhole &&= moved !== undefined;
    return moved ?? point;
  };
  const { symbols } = standIns;
  const moves = (point: Point | undefined): boolean => point !== undefined && symbols.includes(point.owner);
  const moveSite = (site: DefectSite): DefectSite => ({
    ...site,
    point: today(site.point),
    calls: site.calls.map(today),
    ...(site.shownAt && { shownAt: today(site.shownAt) }),
  });
  const moveDefect = (defect: Defect): Defect => {
    // A group can be named after a function and one of its tokens.
    isWhole &&= !symbols.some((symbol) => defect.group?.includes(`${symbol} `));
    const isMoved = defect.sites.some(
      ({ point, shownAt, calls }) => moves(point) || moves(shownAt) || calls.some(moves),
    );
    return isMoved ? { ...defect, sites: defect.sites.map(moveSite) } : defect;
  };
  const defects = verdict.defects.map(moveDefect);
  const blindSpots = verdict.blindSpots.map((spot) => ({ ...spot, point: today(spot.point) }));
  if (!isWhole) return undefined;

  let own: Verdict | undefined;
  const current = (): Verdict => own ?? verdict;
  return {
    ...verdict,
    defects,
    blindSpots,
    get analysis() {
      return (own ??= checkItself()).analysis;
    },
    insights: (file, checkpoint) => current().insights(file, checkpoint),
    wholeHover: (range) => current().wholeHover(range),
    lockGraph: () => current().lockGraph(),
    overview: () => current().overview(),
  };
}
