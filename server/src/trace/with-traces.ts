/** Joins what runs showed with what the source shows: it confirms static findings, and adds those that are new. */
import type { Code, Confidence, Finding, Range, Site } from "../../../shared/src/findings";
import type { LockGraph } from "../../../shared/src/insights";
import type { Note } from "../frontend/tokens";
import { rangeOf, withConfidence } from "./describe";
import { Evidence, type TraceInputs } from "./evidence";
import { JoinedGraph } from "./joined-graph";
import type { Prediction } from "./predict";
import type { Stack } from "./run";
import { type Race, raceFindings } from "./sanitizer";
import { linesOf } from "./sources";

export interface JoinInputs extends TraceInputs {
  findings: Finding[];
  graph: LockGraph;
}

export interface Joined {
  /** Every static finding, then the new ones. `from` is the static finding that it is or confirms. */
  findings: { finding: Finding; from?: Finding }[];
  graph: LockGraph;
  notes: Note[];
}

const CERTAINTY: Confidence[] = ["possible", "likely", "confirmed"];

function covers(range: Range, at: Range | undefined): boolean {
  return at !== undefined && linesOf(range).includes(linesOf(at)[0]);
}

/** Inside a wrapper, the call that chose the lock has to agree too. */
function isAt(site: Site, stack: Stack): boolean {
  const { shownAt } = site;
  return covers(site, rangeOf(stack)) && (!shownAt || stack.some(({ at }) => covers(shownAt, at)));
}

/** By its locks where the source knows them all, since the source and a run may show an edge at different lines. */
function isSameCycle(finding: Finding, { steps }: Prediction, joined: JoinedGraph, source: LockGraph): boolean {
  const locks = new Set(steps.map((step) => joined.endsOf(step).from));
  const isSite = (at: Range): boolean =>
    finding.sites.some((site) => covers(site, at) || covers(site.shownAt ?? site, at));
  const edges = source.edges.filter((edge) => edge.inCycle && isSite(edge.at));
  const hasSameLocks = edges.length > 0 && edges.every((edge) => locks.has(edge.from) && locks.has(edge.to));
  if (hasSameLocks && new Set(edges.map((edge) => edge.from)).size === locks.size) return true;
  return steps.every((step) => finding.sites.some((site) => isAt(site, step.nesting.inner.stack)));
}

/** One line may touch several variables, so a global's name has to agree where the lines leave a choice. */
function sameRaces(findings: Finding[], race: Race): Finding[] {
  const variable = race.subject.split("+")[0];
  const isNamesake = ({ subject }: Finding): boolean => subject.split(/[.[]/)[0] === variable;
  const hits = ({ sites }: Finding): number =>
    race.accesses.filter(({ stack }) => sites.some((site) => covers(site, rangeOf(stack)))).length;
  const atBoth = findings.filter((finding) => hits(finding) === race.accesses.length);
  const named = (atBoth.length > 0 ? atBoth : findings.filter(hits)).filter(isNamesake);
  return named.length > 0 ? named : atBoth;
}

export function withTraces(inputs: JoinInputs): Joined {
  const ranges = [...inputs.findings.flatMap(({ sites }) => sites), ...inputs.graph.edges.map(({ at }) => at)];
  const evidence = new Evidence(inputs, [...new Set(ranges.map(({ file }) => file))]);
  const joined = new JoinedGraph(inputs.graph, evidence);
  const current = new Map(inputs.findings.map((finding) => [finding, finding]));
  const withCode = (code: Code): Finding[] => inputs.findings.filter((finding) => finding.code === code);
  const confirm = (findings: Finding[], confidence: Confidence): boolean => {
    for (const finding of findings) {
      const isStronger = CERTAINTY.indexOf(confidence) > CERTAINTY.indexOf(current.get(finding)!.confidence);
      if (isStronger) current.set(finding, withConfidence(finding, confidence));
    }
    return findings.length > 0;
  };

  const newCycles = evidence.predictions.filter((prediction) => {
    joined.markCycle(prediction.steps.map((step) => joined.endsOf(step)));
    const same = withCode("lock-order").filter((finding) => isSameCycle(finding, prediction, joined, inputs.graph));
    return !confirm(same, prediction.confidence);
  });
  const newRelocks = evidence.selfDeadlocks().filter(({ sites: [second] }) => {
    const isSame = ({ sites: [site] }: Finding): boolean =>
      covers(site, second) && (!site.shownAt || second.calls.some((call) => covers(site.shownAt!, call)));
    return !confirm(withCode("self-deadlock").filter(isSame), "confirmed");
  });
  const newRaces = evidence.races.filter((race) => !confirm(sameRaces(withCode("data-race"), race), "confirmed"));

  const added = [
    ...newCycles.map((prediction) => evidence.describer.cycle(prediction)),
    ...joined.mixedCycles(),
    ...newRelocks,
    ...raceFindings(newRaces),
  ];
  const placed = added.filter(({ sites }) => sites[0].line > 0);
  if (placed.length < added.length) {
    evidence.note(
      `the runs show ${added.length - placed.length} more without a source line; \`locksight trace\` lists them`,
    );
  }
  const findings = [
    ...[...current].map(([from, finding]) => ({ finding, from })),
    ...placed.map((finding) => ({ finding })),
  ];
  return { findings, graph: joined.graph(), notes: evidence.notes };
}
