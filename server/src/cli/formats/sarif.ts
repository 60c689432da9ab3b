/** Findings as SARIF 2.1.0, for code scanning services. */
import { createHash } from "node:crypto";
import { dirname, resolve } from "node:path";
import type * as Sarif from "sarif";
import {
  type Code,
  CODES,
  type Finding,
  rangeOfBlindSpot,
  type Severity,
  shownLocation,
} from "../../../../shared/src/findings";
import { counted } from "../../../../shared/src/words";
import { obtain } from "../../../../shared/src/collections";
import type { Note } from "../../frontend/tokens";
import { placeOf, subjectOf } from "../../workspace/adoption/baseline";
import { compareFindings } from "../../workspace/findings";
import { version } from "../../workspace/installation";
import { pageOf, summaryOf } from "../explain";
import { LineHashes } from "./line-hash";
import type { Results, Sources, SuggestedFix } from "./results";
import { Locations, messageOf, MOST_LOCATIONS, regionOf } from "./sarif-locations";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/** GitHub rejects a run with more. */
const MOST_RESULTS = 25_000;
const LEVELS: Record<Severity, Sarif.Result.level> = {
  error: "error",
  warning: "warning",
  information: "note",
  hint: "note",
};

type Fingerprints = Record<string, string>;

/** Ours is made of names, and numbered in the order of the source where those are alike. */
function fingerprintsOf(findings: Finding[], sources: Sources): Map<Finding, Fingerprints> {
  const seen = new Map<string, number>();
  const files = new Map<string, LineHashes | undefined>();
  const hashesOf = (file: string): LineHashes | undefined => {
    const text = sources.textOf(file);
    return text === undefined ? undefined : new LineHashes(text);
  };
  const fingerprints = new Map<Finding, Fingerprints>();
  for (const finding of findings.toSorted(compareFindings)) {
    const [first] = finding.sites;
    const place = first && placeOf(first, process.cwd());
    const key = [place?.file, place?.function, finding.code, subjectOf(finding)].join("\0");
    seen.set(key, (seen.get(key) ?? 0) + 1);
    const at = first && shownLocation(first);
    const lineHash = at && obtain(files, at.file, () => hashesOf(at.file))?.of(at.line);
    fingerprints.set(finding, {
      "locksight/v1": `${createHash("sha256").update(key).digest("hex").slice(0, 32)}:${seen.get(key)}`,
      ...(lineHash && { primaryLocationLineHash: lineHash }),
    });
  }
  return fingerprints;
}

function fixOf({ title, edits }: SuggestedFix, locations: Locations): Sarif.Fix {
  const files = [...new Set(edits.map((edit) => edit.range.file))];
  const artifactChanges = files.map((file) => ({
    artifactLocation: locations.artifactOf(file),
    replacements: edits
      .filter((edit) => edit.range.file === file)
      .map((edit) => ({ deletedRegion: regionOf(edit.range), insertedContent: { text: edit.text } })),
  }));
  return { description: messageOf(title), artifactChanges };
}

function resultOf(finding: Finding, locations: Locations, sources: Sources): Sarif.Result {
  const { code, confidence, subject, impact, group, unconfirmed, sites } = finding;
  const fixes = sources.fixesOf?.(finding).map((fix) => fixOf(fix, locations));
  const listed = sites.slice(0, MOST_LOCATIONS).map((site) => locations.of(shownLocation(site), site.message));
  const omitted = sites.length > listed.length ? ` (${counted(sites.length - listed.length, "site")} not listed)` : "";
  return {
    ruleId: code,
    ruleIndex: CODES.indexOf(code),
    level: LEVELS[finding.severity],
    message: messageOf(finding.message + omitted),
    locations: listed.slice(0, 1),
    relatedLocations: listed.slice(1).map((location, index) => ({ id: index + 1, ...location })),
    codeFlows: locations.codeFlowsOf(finding),
    fixes: fixes?.length ? fixes : undefined,
    properties: { confidence, subject, impact, group, unconfirmed },
  };
}

function ruleOf(code: Code): Sarif.ReportingDescriptor {
  const text = summaryOf(code);
  return { id: code, shortDescription: { text }, fullDescription: { text }, help: { text, markdown: pageOf(code) } };
}

function notificationsOf({ findings, coverage, notes = [] }: Results, locations: Locations): Sarif.Notification[] {
  const notificationOf = ({ message, range }: Note, level: Sarif.Notification.level): Sarif.Notification => ({
    level,
    message: messageOf(message),
    locations: range && [locations.of(range)],
  });
  const blindSpots = coverage.blindSpots.map((spot) => ({
    ...notificationOf({ message: spot.message, range: rangeOfBlindSpot(spot) }, "warning"),
    descriptor: { id: spot.kind },
  }));
  const omitted = findings.length - MOST_RESULTS;
  const overflow = omitted > 0 ? [{ message: `the last ${counted(omitted, "finding")} did not fit` }] : [];
  return [
    ...blindSpots,
    ...overflow.map((note) => notificationOf(note, "warning")),
    ...notes.filter(({ gap }) => gap === undefined).map((note) => notificationOf(note, "note")),
  ];
}

export function formatSarif(results: Results, sources: Sources): string {
  const findings = results.findings.slice(0, MOST_RESULTS);
  const someFile = findings[0]?.sites[0]?.file;
  const locations = new Locations([process.cwd(), ...(someFile ? [dirname(resolve(someFile))] : [])]);
  const fingerprints = fingerprintsOf(findings, sources);
  const { files, functions, reachedFunctions, unreadFunctions, limits } = results.coverage;
  const blindSpots = results.coverage.blindSpots.map(({ kind, message }) => ({ kind, message }));
  const run: Sarif.Run = {
    tool: { driver: { name: "Locksight", semanticVersion: version, rules: CODES.map(ruleOf) } },
    invocations: [{ executionSuccessful: true, toolExecutionNotifications: notificationsOf(results, locations) }],
    originalUriBaseIds: locations.baseIds(),
    columnKind: "utf16CodeUnits",
    results: findings.map((finding) => ({
      ...resultOf(finding, locations, sources),
      partialFingerprints: fingerprints.get(finding),
    })),
    properties: { coverage: { files, functions, reachedFunctions, unreadFunctions, limits, blindSpots } },
  };
  const log: Sarif.Log = { $schema: SCHEMA, version: "2.1.0", runs: [run] };
  return `${JSON.stringify(log, null, 2)}\n`;
}
