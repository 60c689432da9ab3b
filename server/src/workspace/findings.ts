/** Turns the engine's defects, which point at tokens, into findings, which point at today's lines. */
import { CONFIDENCES, type Finding, type Location, type Range, usualSeverity } from "../../../shared/src/findings";
import { compareText, obtain } from "../../../shared/src/collections";
import type { Defect } from "../checks/defect";
import { locate, nameOf, type Point } from "../frontend/program";
import type { CheckedProgram } from "./api";
import { doubtHalfRead } from "./half-read";

export interface Origin {
  checked: CheckedProgram;
  defect: Defect;
}

/** A finding and what it was made from; their sites correspond by index. */
export interface Located {
  finding: Finding;
  origin?: Origin;
}

type Locator = (point: Point) => Location;

/** Call paths repeat, and a range that they share is also copied between threads just once. */
function locatorOf({ program }: CheckedProgram): Locator {
  const known = new Map<string, Map<number, { last: number; range: Location }>>();
  return (point) => {
    const inOwner = known.get(point.owner) ?? obtain(known, point.owner, () => new Map());
    let found = inOwner.get(point.first);
    if (found?.last !== point.last) {
      found = { last: point.last, range: { ...locate(program, point), function: nameOf(point.owner) } };
      inOwner.set(point.first, found);
    }
    return found.range;
  };
}

export function locateDefect(checked: CheckedProgram, defect: Defect, at = locatorOf(checked)): Located {
  const { code, confidence, subject, message, witness, unconfirmed } = defect;
  const sites = defect.sites.map((site) => ({
    ...at(site.point),
    message: site.message,
    calls: site.calls.map(at),
    ...(site.shownAt && { shownAt: at(site.shownAt) }),
    ...(site.blamed && { blamed: true }),
  }));
  const severity = usualSeverity(code, confidence);
  const finding: Finding = { code, confidence, severity, subject, message, sites };
  if (witness) finding.witness = { ...witness, steps: witness.steps.map((step) => ({ ...step, at: at(step.at) })) };
  if (unconfirmed) finding.unconfirmed = unconfirmed;
  return { finding, origin: { checked, defect } };
}

export function locateDefects(programs: CheckedProgram[]): Located[] {
  return programs.flatMap((checked) => {
    const at = locatorOf(checked);
    return doubtHalfRead(checked.defects, checked.program).map((defect) => locateDefect(checked, defect, at));
  });
}

export function compareRanges(a: Range | undefined, b: Range | undefined): number {
  if (!a || !b) return Number(Boolean(a)) - Number(Boolean(b));
  return compareText(a.file, b.file) || a.line - b.line || a.column - b.column;
}

export function rangeKey(range: Range | undefined): string {
  return range ? `${range.file}:${range.line}:${range.column}:${range.endLine}:${range.endColumn}` : "";
}

/** In the order of the source. */
export function compareFindings(a: Finding, b: Finding): number {
  return (
    compareRanges(a.sites[0], b.sites[0]) ||
    compareText(a.code, b.code) ||
    compareText(a.subject, b.subject) ||
    compareRanges(a.sites[0]?.shownAt, b.sites[0]?.shownAt) ||
    compareText(a.message, b.message)
  );
}

/** Sorts. Where programs that share code report one fault, the most certain and complete account stays. */
export function mergeFindings(all: Located[]): Located[] {
  const groups = new Map<string, Located[]>();
  for (const located of all) {
    const { code, subject, sites } = located.finding;
    // Each program may have another name for the lock that a function leaks.
    const key = [code, code === "lock-leak" ? "" : subject, rangeKey(sites[0]), rangeKey(sites[0]?.shownAt)].join("\0");
    groups.set(key, [...(groups.get(key) ?? []), located]);
  }
  const better = ({ finding: a }: Located, { finding: b }: Located): number =>
    CONFIDENCES.indexOf(a.confidence) - CONFIDENCES.indexOf(b.confidence) || b.sites.length - a.sites.length;
  const kept = [...groups.values()].flatMap((group) => {
    const [best] = group.toSorted(better);
    return group.filter((located) => located.origin?.checked === best.origin?.checked);
  });
  return kept.sort((a, b) => compareFindings(a.finding, b.finding));
}

/** For a lock that is used through a wrapper, the call that chose it comes first, and the wrapper's own line last. */
export function withLineToFixFirst(finding: Finding): Finding {
  const [{ shownAt, blamed, ...inside }, ...others] = finding.sites;
  if (!shownAt) return finding;
  const depth = inside.calls.findLastIndex((call) => rangeKey(call) === rangeKey(shownAt));
  const calls = depth < 0 ? inside.calls : inside.calls.slice(0, depth);
  const first = { ...shownAt, message: inside.message, calls, ...(blamed && { blamed }) };
  const last = { ...inside, message: "which happens here", calls: depth < 0 ? [...calls, shownAt] : inside.calls };
  return { ...finding, sites: [first, ...others, last] };
}
