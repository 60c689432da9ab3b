/** Findings as SARIF 2.1.0, for code scanning services. */
import { createHash } from "node:crypto";
import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import type * as Sarif from "sarif";
import {
  type BlindSpot,
  type Code,
  CODES,
  type Finding,
  type Range,
  rangeOfBlindSpot,
  type Severity,
  type Site,
  type Witness,
} from "../../../../shared/src/findings";
import type { Note } from "../../frontend/tokens";
import { placeOf, subjectOf } from "../../workspace/adoption/baseline";
import { version } from "../../workspace/installation";
import { pageOf, summaryOf } from "../explain";
import { shownPath } from "../output";
import type { Results, Sources, SuggestedFix } from "./results";

const SCHEMA = "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
const ROOT = "SRCROOT";
const LEVELS: Record<Severity, Sarif.Result.level> = {
  error: "error",
  warning: "warning",
  information: "note",
  hint: "note",
};

/** Square brackets would make a link of a name such as `table[i](0)`. */
function messageOf(text: string): Sarif.Message {
  return { text: text.includes("](") ? text.replace(/[\\[\]]/g, "\\$&") : text };
}

function artifactOf(file: string): Sarif.ArtifactLocation {
  const path = shownPath(file);
  if (path.startsWith("../") || isAbsolute(path)) return { uri: pathToFileURL(file).href };
  return { uri: path.split("/").map(encodeURIComponent).join("/"), uriBaseId: ROOT };
}

function regionOf({ line, column, endLine, endColumn }: Range): Sarif.Region {
  return { startLine: line, startColumn: column, endLine, endColumn };
}

function locationOf(range: Range, text?: string): Sarif.Location {
  // A recorded run without debugging information knows the executable and no line.
  const region = range.line > 0 && range.column > 0 ? regionOf(range) : undefined;
  return {
    physicalLocation: { artifactLocation: artifactOf(range.file), region },
    message: text === undefined ? undefined : messageOf(text),
  };
}

function callFlow(site: Site): Sarif.ThreadFlow {
  const calls = site.calls.map((call) => locationOf(call, "called here"));
  const locations = [...calls, locationOf(site, site.message)];
  return { locations: locations.map((location, nestingLevel) => ({ location, nestingLevel })) };
}

/** One flow per thread; `executionOrder` interleaves them. */
function witnessFlows({ threads, steps }: Witness): Sarif.ThreadFlow[] {
  const flows: Sarif.ThreadFlow[] = threads.map((name, id) => ({
    id: `${id}`,
    message: messageOf(name),
    locations: [],
  }));
  steps.forEach((step, index) => {
    flows[step.thread].locations.push({
      location: locationOf(step.at, step.action),
      executionOrder: index + 1,
      importance: step.fault ? "essential" : "important",
      state: Object.fromEntries(step.values.map(({ name, value }) => [name, { text: value }])),
      properties: { held: step.held },
    });
  });
  return flows.filter((flow) => flow.locations.length > 0);
}

function codeFlowsOf({ witness, sites }: Finding): Sarif.CodeFlow[] | undefined {
  if (witness?.steps.length) {
    return [{ message: { text: "A schedule that shows it" }, threadFlows: witnessFlows(witness) }];
  }
  const reached = sites.filter((site) => site.calls.length > 0);
  if (reached.length === 0) return undefined;
  return reached.map((site) => ({ message: messageOf(site.message), threadFlows: [callFlow(site)] }));
}

function fixOf({ title, edits }: SuggestedFix): Sarif.Fix {
  const files = [...new Set(edits.map((edit) => edit.range.file))];
  const artifactChanges = files.map((file) => ({
    artifactLocation: artifactOf(file),
    replacements: edits
      .filter((edit) => edit.range.file === file)
      .map((edit) => ({ deletedRegion: regionOf(edit.range), insertedContent: { text: edit.text } })),
  }));
  return { description: messageOf(title), artifactChanges };
}

/** Made of names, and numbered where those are alike. */
function fingerprintsOf(findings: Finding[]): string[] {
  const seen = new Map<string, number>();
  return findings.map((finding) => {
    const place = finding.sites[0] && placeOf(finding.sites[0], process.cwd());
    const key = [place?.file, place?.function, finding.code, subjectOf(finding)].join("\0");
    seen.set(key, (seen.get(key) ?? 0) + 1);
    return `${createHash("sha256").update(key).digest("hex").slice(0, 32)}:${seen.get(key)}`;
  });
}

function resultOf(finding: Finding, fingerprint: string, sources: Sources): Sarif.Result {
  const { code, confidence, subject, unconfirmed, sites } = finding;
  const fixes = sources.fixesOf?.(finding).map(fixOf);
  return {
    ruleId: code,
    ruleIndex: CODES.indexOf(code),
    level: LEVELS[finding.severity],
    message: messageOf(finding.message),
    locations: sites.slice(0, 1).map((site) => locationOf(site, site.message)),
    relatedLocations: sites.slice(1).map((site, index) => ({ id: index + 1, ...locationOf(site, site.message) })),
    codeFlows: codeFlowsOf(finding),
    partialFingerprints: { "locksight/v1": fingerprint },
    fixes: fixes?.length ? fixes : undefined,
    properties: { confidence, subject, unconfirmed },
  };
}

function ruleOf(code: Code): Sarif.ReportingDescriptor {
  const text = summaryOf(code);
  return { id: code, shortDescription: { text }, fullDescription: { text }, help: { text, markdown: pageOf(code) } };
}

function blindSpotOf(spot: BlindSpot): Sarif.Notification {
  return {
    ...noteOf({ message: spot.message, range: rangeOfBlindSpot(spot) }),
    level: "warning",
    descriptor: { id: spot.kind },
  };
}

function noteOf({ message, range }: Note): Sarif.Notification {
  return { level: "note", message: messageOf(message), locations: range && [locationOf(range)] };
}

export function formatSarif({ findings, coverage, notes = [] }: Results, sources: Sources): string {
  const fingerprints = fingerprintsOf(findings);
  const toolExecutionNotifications = [
    ...coverage.blindSpots.map(blindSpotOf),
    ...notes.filter(({ gap }) => gap === undefined).map(noteOf),
  ];
  const { files, functions, reachedFunctions, unreadFunctions, limits } = coverage;
  const blindSpots = coverage.blindSpots.map(({ kind, message }) => ({ kind, message }));
  const run: Sarif.Run = {
    tool: { driver: { name: "Locksight", semanticVersion: version, rules: CODES.map(ruleOf) } },
    invocations: [{ executionSuccessful: true, toolExecutionNotifications }],
    originalUriBaseIds: { [ROOT]: { uri: pathToFileURL(process.cwd()).href.replace(/\/?$/, "/") } },
    columnKind: "utf16CodeUnits",
    results: findings.map((finding, index) => resultOf(finding, fingerprints[index], sources)),
    properties: { coverage: { files, functions, reachedFunctions, unreadFunctions, limits, blindSpots } },
  };
  const log: Sarif.Log = { $schema: SCHEMA, version: "2.1.0", runs: [run] };
  return `${JSON.stringify(log, null, 2)}\n`;
}
