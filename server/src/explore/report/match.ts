/** Relates static findings to runs: where to park threads for one, and whether a fault is the one that it predicts. */
import type { Defect, DefectSite, Role } from "../../checks/defect";
import type { Point } from "../../frontend/program";
import { pointKey } from "../interpreter/image";
import type { Fault, Moment, Site, Symptom, Thread } from "../interpreter/state";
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

function isSymptomOf({ code, sites, impact }: Defect, { sign, at, spot, cause }: Symptom): boolean {
  const isAt = (site: DefectSite): boolean => standsAt(at.site, site.point) || isOperationAt(at, site);
  switch (code) {
    case "stale-check":
      return isAt(sites[0]) && sign === (impact === "memory" ? "dead" : "changed");
    case "unlooped-wait":
      return isAt(sites[2]) && (sign === "null" || sign === "unchanged");
    case "lock-lifetime":
      return isAt(sites[0]) && (sign === "dead" || sign === "held" || sign === "destroyed");
    case "dangling-argument": {
      const { created } = at.thread;
      return sign === "dead" && spot.block?.storage === "stack" && !!created && isOperationAt(created, sites[0]);
    }
    case "fork-with-lock":
      return sign === "inherited" && isOperationAt(cause!, sites[0]) && isAt(sites[1]);
    default:
      return false;
  }
}

/** By the key of the site that tests a value, that of the site which relies on the answer. */
export function reliancesOf(defects: Defect[]): Map<string, string> {
  const pairs = defects.flatMap(({ code, impact, sites }): [DefectSite, DefectSite][] => {
    if (code === "unlooped-wait") return [[sites[1], sites[2]]];
    return code === "stale-check" && impact !== "memory" ? [[sites[1], sites[0]]] : [];
  });
  return new Map(pairs.map(([test, act]) => [pointKey(test.point), pointKey(act.point)]));
}

export function matchOf(defect: Defect, fault: Fault): Match {
  const { code, sites } = defect;
  const having = (role: Role): DefectSite[] => sites.filter((site) => site.role === role);
  const isFirst = (moment: Moment): Match => (isOperationAt(moment, sites[0]) ? "fully" : undefined);
  switch (fault.kind) {
    case "race": {
      const match = share(fault.accesses.map((access) => sites.some(({ point }) => standsAt(access.site, point))));
      // A use of a lock that races with its end is the fault of its lifetime.
      return code === "data-race" || (code === "lock-lifetime" && match === "fully") ? match : undefined;
    }
    case "symptom":
      return isSymptomOf(defect, fault) ? "fully" : undefined;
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
