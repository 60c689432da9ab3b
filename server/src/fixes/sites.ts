/** A finding's sites as the user sees them, and the statements that take and release locks there. */
import type { Event, OperationEvent, Section } from "../analysis";
import type { DefectSite } from "../checks/defect";
import type { Operation } from "../model/operations";
import { eventsOf } from "./events";
import type { Task } from "./fix";
import { plainStatement } from "./lock-calls";
import { refuse } from "./refusal";
import type { FunctionSource, Statement } from "./text/function-source";
import type { Call } from "./text/statements";

export interface Spot {
  source: FunctionSource;
  statement: Statement;
  events: Event[];
}

/** A statement that does nothing but take or release a lock. */
export interface LockStatement {
  statement: Statement;
  call: Call;
}

export function spotOf({ analysis, sources }: Task, { point, shownAt }: DefectSite): Spot {
  const shown = shownAt ?? point;
  const source = sources.functionOf(shown.owner);
  const events = eventsOf(analysis.summaries, source).filter(
    ({ first, last }) => first === shown.first && last === shown.last,
  );
  return { source, statement: source.statementAt(shown), events };
}

export function requirePlain({ analysis }: Task, source: FunctionSource, event: Event): LockStatement {
  return (
    plainStatement(analysis.summaries, source, event) ??
    refuse(`the statement at ${source.whereIs(event)} does more than use the lock`)
  );
}

/** The statement that takes a section's lock, and those that release it. */
export function endsOf(
  task: Task,
  source: FunctionSource,
  section: Section,
): { lock: LockStatement; unlocks: LockStatement[] } {
  return {
    lock: requirePlain(task, source, section.acquisition),
    unlocks: section.releases.map((event) => requirePlain(task, source, event)),
  };
}

export function does(event: Event, kind: Operation["kind"]): event is OperationEvent {
  return event.kind === "operation" && event.operation.kind === kind;
}
