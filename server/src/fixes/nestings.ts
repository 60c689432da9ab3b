/** The places in the text at which a thread takes one lock, or waits, while it holds another. */
import { type Event, lockOf, type Section, sectionsOf, type Summaries } from "../analysis";
import { uniqueBy } from "../../../shared/src/collections";
import type { DefectSite } from "../checks/defect";
import type { Point } from "../frontend/program";
import { sectionsIn } from "./events";
import type { Task } from "./fix";
import { plainStatement } from "./lock-calls";
import { refuse } from "./refusal";
import type { FunctionSource, Statement } from "./text/function-source";
import { type Call, neighbour } from "./text/statements";

/** The section of an outer lock. */
export interface Nesting {
  source: FunctionSource;
  outer: Section;
  /** The calls of the same function, made inside the section, that lead to an inner acquisition or to the wait. */
  inner: Event[];
}

/** Two statements in a row that each take a lock. */
export interface Pair {
  source: FunctionSource;
  statements: [Statement, Statement];
  calls: [Call, Call];
  sections: [Section, Section];
}

function isAt(point: Point, owner: string, { first, last }: Event): boolean {
  return point.owner === owner && point.first === first && point.last === last;
}

export function nestingsOf({ defect, analysis: { summaries }, sources }: Task): Nesting[] {
  const withRole = (role: DefectSite["role"]): DefectSite[] => defect.sites.filter((site) => site.role === role);
  const innerPoints = [...withRole("inner"), ...withRole("wait")].flatMap(({ point, calls }) => [point, ...calls]);
  const nestings = withRole("outer").map((site): Nesting => {
    const taken = site.shownAt ?? site.point;
    const { owner } = taken;
    const flow = summaries.flows.of(owner);
    const source = sources.functionOf(owner);
    const outer = sectionsOf(summaries, flow).find(({ acquisition }) => isAt(taken, owner, acquisition));
    if (!outer) return refuse(`the lock at ${source.whereIs(taken)} is not followed to its release`);
    const isInside = (event: Event): boolean =>
      flow.before[event.index]?.some(({ held }) => held.some(({ path }) => path[0] === outer.hold.path[0])) ?? false;
    const inner = flow.body.events.filter(
      (event) => isInside(event) && innerPoints.some((point) => isAt(point, owner, event)),
    );
    return { source, outer, inner };
  });
  if (nestings.length === 0) refuse("the places that take the outer locks are not known");
  return uniqueBy(nestings, ({ source, outer }) => source.statementAt(outer.acquisition));
}

export function pairAt({ analysis: { summaries } }: Task, { source, outer, inner }: Nesting): Pair | undefined {
  const sections = sectionsIn(summaries, source.cfg.symbol);
  const second = sections.find(({ acquisition }) => inner.some(({ first }) => first === acquisition.first));
  const [one, other] = [outer, second].map((each) => each && plainStatement(summaries, source, each.acquisition));
  if (!one || !other || neighbour(one.statement, 1) !== other.statement) return undefined;
  return {
    source,
    statements: [one.statement, other.statement],
    calls: [one.call, other.call],
    sections: [outer, second!],
  };
}

/** The places that take a lock of one family while their function holds one of the other. */
export function countNestings(summaries: Summaries, outer: string, inner: string): number {
  const isOf = (family: string, { names }: Section["hold"]): boolean => lockOf(summaries, names[0]).family === family;
  return [...summaries.bodies.keys()].flatMap((symbol) => {
    const flow = summaries.flows.of(symbol);
    return sectionsOf(summaries, flow).filter(
      ({ hold, acquisition }) =>
        isOf(inner, hold) && flow.before[acquisition.index]?.some(({ held }) => held.some((each) => isOf(outer, each))),
    );
  }).length;
}
