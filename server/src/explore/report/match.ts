/** Relates static findings to runs: where to park threads for one, and whether a fault is the one that it predicts. */
import type { Defect, DefectSite, Role } from "../../checks/defect";
import type { Point } from "../../frontend/program";
import { pointKey } from "../interpreter/image";
import type { Fault, Moment, Site, Thread } from "../interpreter/state";
import { callersOf } from "../search/faults";
import type { Guide } from "../search/sampling";

/** `partly`: the fault involves some of the finding's sites, so it may be the same defect by another way. */
export type Match = "fully" | "partly" | undefined;

function isSame(one: Point, other: Point): boolean {
  return one.first === other.first && one.last === other.last && one.owner === other.owner;
}

/** A library call makes the accesses that a finding places at its arguments. */
export function standsAt(site: Site, point: Point): boolean {
  if (isSame(site.point, point)) return true;
  return (
    !!site.call && site.point.owner === point.owner && site.point.first <= point.first && point.last <= site.point.last
  );
}

function isOperationAt(moment: Moment, { point, shownAt }: DefectSite): boolean {
  const path = [moment.site, ...callersOf(moment)];
  const passes = (wanted: Point): boolean => path.some((site) => isSame(site.point, wanted));
  return passes(point) && (!shownAt || passes(shownAt));
}

function share(found: boolean[]): Match {
  if (found.every(Boolean)) return "fully";
  return found.some(Boolean) ? "partly" : undefined;
}

export function matchOf({ code, sites }: Defect, fault: Fault): Match {
  const having = (role: Role): DefectSite[] => sites.filter((site) => site.role === role);
  const isFirst = (moment: Moment): Match => (isOperationAt(moment, sites[0]) ? "fully" : undefined);
  switch (fault.kind) {
    case "race":
      if (code !== "data-race") return undefined;
      return share(fault.accesses.map((access) => sites.some(({ point }) => standsAt(access.site, point))));
    case "cycle":
      if (code !== "lock-order") return undefined;
      return share(fault.edges.map(({ inner }) => having("inner").some((site) => isOperationAt(inner, site))));
    case "relock":
      return code === "self-deadlock" ? isFirst(fault.at) : undefined;
    case "bad-unlock":
      return code === "bad-unlock" ? isFirst(fault.at) : undefined;
    case "assertion":
      return code === "assertion-failure" ? isFirst(fault.at) : undefined;
    case "hang":
      return code === "blocked-forever" ? fault.roots.map(isFirst).find(Boolean) : undefined;
    case "leak": {
      const leaves = fault.final || having("exit").some(({ point }) => isSame(point, fault.at.site.point));
      return code === "lock-leak" && leaves ? isFirst(fault.lock.taken) : undefined;
    }
  }
}

export function guideFor({ code, sites }: Defect): Guide {
  const isCycle = code === "lock-order";
  const stops = new Set(sites.filter(({ role }) => !isCycle || role === "inner").map(({ point }) => pointKey(point)));
  const functions = new Set(sites.flatMap(({ point, calls }) => [point, ...calls.slice(1)].map(({ owner }) => owner)));
  return {
    parks: (thread: Thread) => stops.has(thread.site.key) && (!isCycle || thread.held.length > 0),
    involves: (thread: Thread) => functions.has(thread.frame.code.cfg.symbol),
    settled: false,
  };
}
