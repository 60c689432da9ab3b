/** Findings for people: the message, then each site's source line with what happens there. */
import { type Finding, isHint, type Range, type Severity, type Site } from "../../../../shared/src/findings";
import { counted } from "../../../../shared/src/words";
import { paint, printable, shownPath, shownPlace, type Style } from "../output";
import { witnessLines } from "../witness-text";
import { closingParagraphs } from "./closing";
import { excerptOf } from "./excerpt";
import type { Results, Sources } from "./results";

type LineReader = (range: Range) => string | undefined;

const MOST_RACING_SITES = 6;
const MOST_CALLS = 8;
const GUTTER = 6;
const MARGIN = " ".repeat(GUTTER);
const COLOURS: Record<Severity, Style> = { error: "red", warning: "yellow", information: "blue", hint: "green" };

function lineReader(sources: Sources): LineReader {
  const files = new Map<string, string[] | undefined>();
  return ({ file, line }) => {
    if (!files.has(file)) files.set(file, sources.textOf(file)?.split(/\r\n?|\n/));
    return files.get(file)?.[line - 1];
  };
}

function callPath(calls: Range[]): string {
  const places = calls.map((call) => `${shownPath(call.file)}:${call.line}`);
  if (places.length > MOST_CALLS) places.splice(MOST_CALLS / 2, places.length - MOST_CALLS, "...");
  return printable(places.join(" > "));
}

function siteLines(site: Site, colour: Style, readLine: LineReader): string[] {
  const source = readLine(site);
  const message = printable(site.message);
  const lines = [];
  if (source === undefined) {
    lines.push(`${MARGIN} = ${message}`);
  } else {
    const { line, indent, width } = excerptOf(source, site);
    const underline = paint(colour, `^${"~".repeat(width - 1)} ${message}`);
    lines.push(`${paint("faint", `${String(site.line).padStart(GUTTER)} |`)} ${line}`);
    lines.push(`${paint("faint", `${MARGIN} |`)} ${" ".repeat(indent)}${underline}`);
  }
  if (site.calls.length > 0) lines.push(paint("faint", `${MARGIN} = reached through ${callPath(site.calls)}`));
  return lines;
}

/** Of many racing accesses, those that say something new are shown first, so that both sides appear. */
function sitesToShow({ code, sites }: Finding): Site[] {
  if (code !== "data-race" || sites.length <= MOST_RACING_SITES) return sites;
  const distinct = sites.filter((site, index) => sites.findIndex((other) => other.message === site.message) === index);
  const chosen = new Set([...new Set([...distinct, ...sites])].slice(0, MOST_RACING_SITES));
  return sites.filter((site) => chosen.has(site));
}

function findingLines(finding: Finding, readLine: LineReader, limits: string[]): string[] {
  const { code, confidence, severity, message } = finding;
  const colour = COLOURS[severity];
  const sites = sitesToShow(finding);
  const place = paint("bold", printable(sites.length > 0 ? shownPlace(sites[0]) : "locksight"));
  const tags = isHint(code) ? code : `${code}, ${confidence}`;
  const lines = [`${place}: ${paint(colour, severity)}: ${paint("bold", printable(message))} [${tags}]`];
  sites.forEach((site, index) => {
    if (index > 0) lines.push(`  ${printable(shownPlace(site))}:`);
    lines.push(...siteLines(site, index === 0 ? colour : "cyan", readLine));
  });
  const hidden = finding.sites.length - sites.length;
  if (hidden > 0) lines.push(`  and ${counted(hidden, "more site")}, which --format gcc lists`);
  if (finding.witness) lines.push(...witnessLines(finding.witness));
  const { unconfirmed } = finding;
  // What stopped the whole search is said once, as a limit.
  if (unconfirmed && !limits.some((limit) => limit.endsWith(unconfirmed))) {
    lines.push(`  not confirmed: ${printable(unconfirmed)}`);
  }
  return lines;
}

export function formatText(results: Results, sources: Sources): string {
  const readLine = lineReader(sources);
  const paragraphs = results.findings.map((finding) =>
    findingLines(finding, readLine, results.coverage.limits).join("\n"),
  );
  return `${[...paragraphs, ...closingParagraphs(results)].join("\n\n")}\n`;
}
