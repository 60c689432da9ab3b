/**
 * Predicts deadlocks from runs that did not hit them, after Agarwal et al., "Detection of deadlock potentials in
 * multithreaded programs" (2010): a filtered graph of the locks of each run, and one graph of lock groups for all.
 */
import type { Confidence } from "../../../shared/src/findings";
import { compareText, groupBy } from "../../../shared/src/collections";
import { cyclicEdges, type Edge, findCycles } from "./cycles";
import type { Group, Groups } from "./groups";
import type { Hold, Lock, Nesting, Run } from "./run";
import { SegmentOrder } from "./segments";

/** One edge of a run's lock graph. */
export interface Step extends Edge<Lock> {
  run: Run;
  nesting: Nesting;
  outer: Hold;
}

/** The steps of all runs that differ only in their threads and objects. */
export interface GroupEdge extends Edge<Group> {
  steps: Step[];
  /** The held locks that can keep another thread out. */
  gates: { lock: Group; shared: boolean }[];
}

export interface Prediction {
  /** `ordered` is a cycle that a run had and its filters dismissed. A mixture nests two locks of one group. */
  kind: "one-run" | "groups" | "ordered" | "mixture";
  confidence: Confidence;
  steps: Step[];
}

/** A hold whose stack was cut from the trace starts no edge, but is still a gate. */
function stepsOf(run: Run): Step[] {
  return run.nestings.flatMap((nesting) =>
    nesting.held
      .filter(({ stack }) => stack.length > 0)
      .map((outer) => ({ from: outer.lock, to: nesting.inner.lock, run, nesting, outer })),
  );
}

/** Two readers neither keep each other out nor wait for each other. */
export function shareGate<Held extends { lock: unknown; shared: boolean }>(a: Held[], b: Held[]): boolean {
  return a.some((one) => b.some((other) => one.lock === other.lock && !(one.shared && other.shared)));
}

export function blocks(waiting: Step, holding: Step): boolean {
  return !(waiting.nesting.inner.shared && holding.outer.shared);
}

/** One helper may nest many pairs of variables, each a fault of its own. For objects of one type it is one fault. */
function labelOf(step: Step, groups: Groups): string {
  const named = ({ variable }: Lock): string => (variable && variable.within === undefined ? variable.name : "");
  return [groups.siteOf(step.nesting.inner.stack), named(step.from), named(step.to)].join("\0");
}

export function groupEdgesOf(runs: Run[], groups: Groups): GroupEdge[] {
  const gatesOf = ({ nesting }: Step): GroupEdge["gates"] =>
    nesting.held.map(({ lock, shared }) => ({ lock: groups.of(lock), shared })).filter(({ lock }) => lock.single);
  const signature = (step: Step): string => {
    const { inner } = step.nesting;
    const gates = gatesOf(step).map(({ lock, shared }) => `${lock.id} ${shared}`);
    const ends = [groups.of(step.from).id, step.outer.shared, groups.of(step.to).id, inner.shared];
    return [...ends, ...gates, groups.siteOf(inner.stack)].join();
  };
  return [...groupBy(runs.flatMap(stepsOf), signature)]
    .sort(([a], [b]) => compareText(a, b))
    .map(([, steps]) => ({
      from: groups.of(steps[0].from),
      to: groups.of(steps[0].to),
      steps,
      gates: gatesOf(steps[0]),
    }));
}

/** Whether one run had this cycle between its own locks, so that the filters have judged it. */
function wasJudged(cycle: GroupEdge[]): boolean {
  const cyclic = new Set(cyclicEdges(cycle.flatMap((edge) => edge.steps)));
  const runsOfEdges = cycle.map(({ steps }) => new Set(steps.filter((step) => cyclic.has(step)).map(({ run }) => run)));
  return [...runsOfEdges[0]].some((run) => runsOfEdges.every((runs) => runs.has(run)));
}

export class Predictor {
  readonly predictions: Prediction[] = [];
  /** False if a search ran out of steps. */
  exhaustive = true;
  private readonly known = new Set<string>();
  private readonly order = new SegmentOrder();

  constructor(
    runs: Run[],
    private readonly groups: Groups,
  ) {
    for (const run of runs) this.searchRun(run);
    // Within one program and its forks, the run itself says best which locks meet.
    const confidence = new Set(runs.map((run) => run.family)).size > 1 ? "likely" : "possible";
    const edges = groupEdgesOf(runs, groups);
    this.searchGroups(edges, confidence);
    this.searchMixtures(edges, confidence);
  }

  private add(prediction: Prediction): void {
    const setOf = (keyOf: (step: Step) => string): string =>
      [...new Set(prediction.steps.map(keyOf))].sort().join("\n");
    const code = setOf((step) => labelOf(step, this.groups));
    const locks = setOf(({ from, to }) => `${this.groups.of(from).id} ${this.groups.of(to).id}`);
    if (!this.known.has(code) && !this.known.has(locks)) this.predictions.push(prediction);
    this.known.add(code).add(locks);
  }

  /** The three filters: different threads, no gate lock, and no order by creates and joins. */
  private canMeet(a: Step, b: Step): boolean {
    const endsBefore = (first: Step, second: Step): boolean =>
      this.order.isBefore(
        first.nesting.thread,
        first.nesting.inner.segment,
        second.nesting.thread,
        second.outer.segment,
      );
    return (
      a.nesting.thread !== b.nesting.thread &&
      !shareGate(a.nesting.held, b.nesting.held) &&
      !endsBefore(a, b) &&
      !endsBefore(b, a)
    );
  }

  private searchRun(run: Run): void {
    const { cycles, exhaustive } = findCycles(stepsOf(run), {
      together: (a, b) => this.canMeet(a, b),
      blocks,
      label: (step) => labelOf(step, this.groups),
    });
    this.exhaustive &&= exhaustive;
    for (const steps of cycles) this.add({ kind: "one-run", confidence: "confirmed", steps });
  }

  private searchGroups(edges: GroupEdge[], confidence: Confidence): void {
    for (const kind of ["groups", "ordered"] as const) {
      const { cycles, exhaustive } = findCycles(edges, {
        together: (a, b) => !shareGate(a.gates, b.gates),
        blocks: (waiting, holding) => blocks(waiting.steps[0], holding.steps[0]),
        label: (edge) => labelOf(edge.steps[0], this.groups),
        accepts: (cycle) => wasJudged(cycle) === (kind === "ordered"),
      });
      this.exhaustive &&= exhaustive;
      for (const cycle of cycles) {
        const steps = cycle.map((edge) => edge.steps[0]);
        this.add({ kind, confidence: kind === "ordered" ? "possible" : confidence, steps });
      }
    }
  }

  /** A mixture is a cycle of one edge, taken twice. */
  private searchMixtures(edges: GroupEdge[], confidence: Confidence): void {
    for (const { from, to, gates, steps } of edges) {
      if (from !== to || shareGate(gates, gates) || !blocks(steps[0], steps[0])) continue;
      this.add({ kind: "mixture", confidence, steps: [steps[0]] });
    }
  }
}
