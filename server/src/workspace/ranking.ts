/** Puts the findings that are most worth fixing first, and says what each can cost and which have one cause. */
import {
  type Code,
  CONFIDENCES,
  type Finding,
  type Impact,
  IMPACTS,
  isDefect,
  isHint,
} from "../../../shared/src/findings";
import { obtain } from "../../../shared/src/collections";
import type { Defect } from "../checks/defect";
import { compareFindings, type Located } from "./findings";

/** Where the check does not say. The faults of locks and waits end in a hang. */
const USUAL_IMPACTS: Partial<Record<Code, Impact>> = {
  "data-race": "lost-update",
  "assertion-failure": "lost-update",
  "stale-check": "lost-update",
  "unlooped-wait": "stale-value",
  "lock-lifetime": "memory",
  "dangling-argument": "memory",
};

function impactOf({ code }: Finding, defect: Defect | undefined): Impact | undefined {
  if (defect?.impact || isHint(code)) return defect?.impact;
  if (code === "data-race" && defect && !hasRacingWrites(defect)) return "stale-value";
  return USUAL_IMPACTS[code] ?? "hang";
}

function hasRacingWrites({ sites }: Defect): boolean {
  return sites.some(({ role, rivals }) => role === "write" && rivals?.some((rival) => sites[rival].role === "write"));
}

/** Of the accesses that race with the first, one that holds the lock or writes explains most. */
function otherSideOf({ code, sites }: Finding, defect: Defect | undefined): number | undefined {
  if (code !== "data-race") return undefined;
  const rivals = (defect?.sites[0]?.rivals ?? [...sites.keys()]).filter((rival) => rival !== 0 && rival < sites.length);
  const merit = (rival: number): number =>
    4 * Number(!sites[rival].blamed) +
    2 * Number(defect?.sites[rival]?.role === "write") +
    Number(sites[rival].function !== sites[0].function);
  return rivals.toSorted((a, b) => merit(b) - merit(a))[0];
}

/** The engine's own keys may hold paths, which a report must not depend on. */
function groupNames(all: Located[]): string[] {
  const names = new Map<unknown, string>();
  const taken = new Set<string>();
  return all.map((located) =>
    obtain(names, located.origin?.defect.group ?? located, () => {
      const { code, subject } = located.finding;
      let name = `${code} ${subject}`;
      for (let count = 2; taken.has(name); count++) name = `${code} ${subject} #${count}`;
      taken.add(name);
      return name;
    }),
  );
}

function compareWorth({ finding: a, origin: ofA }: Located, { finding: b, origin: ofB }: Located): number {
  const harm = ({ impact }: Finding): number => (impact ? IMPACTS.indexOf(impact) : IMPACTS.length);
  return (
    Number(isDefect(b)) - Number(isDefect(a)) ||
    harm(a) - harm(b) ||
    CONFIDENCES.indexOf(a.confidence) - CONFIDENCES.indexOf(b.confidence) ||
    (ofB?.defect.weight ?? 0) - (ofA?.defect.weight ?? 0) ||
    compareFindings(a, b)
  );
}

/** Fills in `impact`, `group` and `otherSide`. A group is named after its first finding. */
export function rank(all: Located[]): Located[] {
  const weighed = all.map(({ finding, origin }): Located => {
    const impact = impactOf(finding, origin?.defect);
    const otherSide = otherSideOf(finding, origin?.defect);
    return { finding: { ...finding, ...(impact && { impact }), ...(otherSide && { otherSide }) }, origin };
  });
  weighed.sort(compareWorth);
  const groups = groupNames(weighed);
  return weighed.map(({ finding, origin }, index) => ({ finding: { ...finding, group: groups[index] }, origin }));
}
