/** Puts the findings that are most worth fixing first, and says what each can cost and which have one cause. */
import { type Code, type Finding, type Impact, isDefect, isHint } from "../../../shared/src/findings";
import { groupBy, obtain } from "../../../shared/src/collections";
import type { Defect } from "../checks/defect";
import { isBorrowedFolder, isClientFolder, partsOf } from "../frontend/linking/folders";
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

/** A finding's worth is its harm plus the weight of its evidence, so strong evidence can outweigh a worse impact. */
const HARMS: Record<Impact, number> = { hang: 0, memory: 2.5, "lost-update": 2, "stale-value": 0 };
const USUAL_WEIGHT = 5;
const CONFIRMED = 2;
const ASIDE = 3;
/** What is taken off each time that the count of a topic's findings doubles. */
const REPEAT = 2;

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

/** Hangs come before all other defects. What is only possible comes after them, and hints last. */
function tierOf(finding: Finding): number {
  return (
    4 * Number(!isDefect(finding)) + 2 * Number(finding.confidence === "possible") + Number(finding.impact !== "hang")
  );
}

/** Those whose first site lies in a test, an example or another project's code, below the folder that all lie in. */
function asidesAmong(all: Located[]): Set<Located> {
  const paths = all.map(({ finding }) => partsOf(finding.sites.at(0)?.file ?? "").slice(0, -1));
  let top = 0;
  while (paths.length > 0 && paths.every((parts) => top < parts.length && parts[top] === paths[0][top])) top++;
  const isAside = (folder: string): boolean => isClientFolder(folder) || isBorrowedFolder(folder);
  return new Set(all.filter((_, index) => paths[index].slice(top).some(isAside)));
}

function ownWorthOf({ finding: { code, impact, confidence }, origin }: Located): number {
  const harm = impact ? HARMS[impact] : 0;
  // A broken assertion is mostly the effect of a race, which is the thing to fix.
  const usual = code === "assertion-failure" ? 0 : USUAL_WEIGHT;
  return harm + (origin?.defect.weight ?? usual) + (confidence === "confirmed" ? CONFIRMED : 0);
}

/**
 * Each further finding on one topic is worth less: it tells the reader little more, and a lock that seems to be missing
 * for much of a record is more often a protocol that was not understood than so many slips.
 */
function byWorth(all: Located[]): Located[] {
  const asides = asidesAmong(all);
  const worths = new Map(all.map((each) => [each, ownWorthOf(each) - (asides.has(each) ? ASIDE : 0)]));
  const compare = (a: Located, b: Located): number =>
    tierOf(a.finding) - tierOf(b.finding) || worths.get(b)! - worths.get(a)! || compareFindings(a.finding, b.finding);
  for (const same of groupBy(all.toSorted(compare), (each) => each.origin?.defect.topic ?? each).values()) {
    for (const [index, each] of same.entries()) worths.set(each, worths.get(each)! - REPEAT * Math.log2(index + 1));
  }
  return all.toSorted(compare);
}

/** Fills in `impact`, `group` and `otherSide`. A group is named after its first finding. */
export function rank(all: Located[]): Located[] {
  const weighed = all.map(({ finding, origin }): Located => {
    const impact = impactOf(finding, origin?.defect);
    const otherSide = otherSideOf(finding, origin?.defect);
    return { finding: { ...finding, ...(impact && { impact }), ...(otherSide && { otherSide }) }, origin };
  });
  const ranked = byWorth(weighed);
  const groups = groupNames(ranked);
  return ranked.map(({ finding, origin }, index) => ({ finding: { ...finding, group: groups[index] }, origin }));
}
