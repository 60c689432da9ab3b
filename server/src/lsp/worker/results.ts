/** Turns one project's snapshots into the plain data that the protocol thread shows. */
import { createHash } from "node:crypto";
import { relative } from "node:path";
import { type Finding, isHint, type Severity } from "../../../../shared/src/findings";
import type { Note } from "../../frontend/tokens";
import type { Snapshot } from "../../workspace/api";
import { compareFindings } from "../../workspace/findings";
import { isInside } from "../../workspace/inputs/paths";
import type { Workspace } from "../../workspace/workspace";
import type { ProjectResult, TrackedFinding } from "./calls";
import { Runners } from "./runners";

export class Results {
  /** By finding, as of the last refined result. Until the next, lenses go by these instead of flickering. */
  private unexplorable = new Map<string, string>();

  constructor(private readonly isOpen: (file: string) => boolean) {}

  /** Its findings correspond to the snapshot's by index. */
  quick({ root, name }: Pick<ProjectResult, "root" | "name">, workspace: Workspace, snapshot: Snapshot): ProjectResult {
    const ids = identify(snapshot.findings, root);
    const findings = snapshot.findings.map((finding, index) => ({
      ...finding,
      severity: severityOf(finding, workspace),
      id: ids[index],
      background: false,
      unexplorable: this.unexplorable.get(ids[index]),
      rivals: rivalsOf(finding, snapshot),
    }));
    const notes = snapshot.notes.map((note) => noteText(note, root));
    const failure = snapshot.failed ? (notes[0] ?? "No file could be read.") : undefined;
    const flaws = snapshot.notes.flatMap(({ message, range, gap }) =>
      gap?.statement && range && this.isOpen(range.file) ? [{ message, range }] : [],
    );
    const { coverage, rough } = snapshot;
    return { root, name, findings, coverage, notes, flaws, failure, rough, refined: false };
  }

  /** `before` is the quick result for the same text. */
  refined(before: ProjectResult, workspace: Workspace, snapshot: Snapshot, checkpoint: () => void): ProjectResult {
    this.unexplorable = obstaclesIn(snapshot, identify(snapshot.findings, before.root), checkpoint);
    const result = this.quick(before, workspace, snapshot);
    const known = new Set(before.findings.map(({ id }) => id));
    for (const finding of result.findings) finding.background = !known.has(finding.id);
    return { ...result, refined: true };
  }
}

/** A stale value is quieter than a fault, unless the project sets its code's severity. */
function severityOf({ code, impact, severity }: Finding, workspace: Workspace): Severity {
  const isQuiet = impact === "stale-value" && !isHint(code) && !workspace.configuredSeverity(code);
  return isQuiet ? "information" : severity;
}

function obstaclesIn(snapshot: Snapshot, ids: string[], checkpoint: () => void): Map<string, string> {
  const runners = new Runners(snapshot, checkpoint);
  const obstacles = new Map<string, string>();
  for (const [index, finding] of snapshot.findings.entries()) {
    const found = isHint(finding.code) || finding.witness ? [] : runners.of(finding, 1);
    if (typeof found === "string") obstacles.set(ids[index], found);
  }
  return obstacles;
}

/**
 * No position is part of an id, so that typing above a finding keeps it. Namesakes are numbered in the order of the
 * source, since a search may change their rank.
 */
function identify(findings: Finding[], root: string): string[] {
  const repeats = new Map<string, number>();
  const ids = new Map<Finding, string>();
  for (const finding of findings.toSorted(compareFindings)) {
    const key = JSON.stringify([root, finding.code, finding.subject, finding.sites[0]?.file]);
    repeats.set(key, (repeats.get(key) ?? 0) + 1);
    ids.set(finding, `${createHash("sha256").update(key).digest("hex").slice(0, 12)}-${repeats.get(key)}`);
  }
  return findings.map((finding) => ids.get(finding)!);
}

function rivalsOf(finding: Finding, snapshot: Snapshot): TrackedFinding["rivals"] {
  const sites = snapshot.originOf(finding)?.defect.sites ?? [];
  return sites.length === finding.sites.length ? sites.map((site) => site.rivals) : [];
}

function noteText({ message, range }: Note, root: string): string {
  if (!range) return message;
  return `${isInside(range.file, root) ? relative(root, range.file) : range.file}:${range.line}: ${message}`;
}
