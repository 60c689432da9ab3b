/** A task of a work queue starts after it is submitted, and runs once for each submission. */
import type { Context } from "../contexts/context";
import { callersOf } from "../contexts/paths";
import { isSeveral, type Thread } from "../contexts/thread";
import type { Submission } from "../pointers/tasks";
import type { Access } from "../races/accesses";
import type { Refuter, ProgramView } from "../races/refuter";
import { baseOf, given, variableIndices } from "../terms";
import { type EventMark, Timelines } from "./timelines";
import { Triggers } from "./triggers";

/** The submissions of the task that a context lies in. */
export function submissionsOf(context: Context): Submission[] | undefined {
  for (let { via } = context; via; via = via.context.via) if (via.call.deferred?.length) return via.call.deferred;
  return undefined;
}

/** A loop calls each function of a table and takes none out, so every thread that comes by runs it. */
function isHook(context: Context): boolean {
  const via = [...callersOf(context)].find((each) => each.via?.call.deferred?.length)?.via;
  const callee = via?.call.event.callee;
  if (!via || callee?.kind !== "load" || baseOf(callee.base).kind !== "global") return false;
  return variableIndices(callee.base).some((index) =>
    via.context.frame.body.loops.some(({ counter }) => counter?.term === index),
  );
}

export class Tasks implements Refuter {
  private readonly timelines = new Timelines<EventMark>();
  private readonly triggers: Triggers;

  constructor(private readonly view: ProgramView) {
    this.triggers = new Triggers(view);
  }

  refute(a: Access, b: Access): string | undefined {
    const [mine, theirs] = [submissionsOf(a.context), submissionsOf(b.context)];
    if (mine?.length === 1 && theirs?.length === 1 && mine[0] === theirs[0]) {
      if (this.isMadeOnce(mine[0]) && !isHook(a.context) && this.hasOneWayIn(a) && this.hasOneWayIn(b))
        return "the task is submitted only once";
      if (this.getsOwnElement(mine[0], a) && this.getsOwnElement(mine[0], b))
        return "each task is given an element of its own";
    }
    const early = (theirs && this.precedes(a, b, theirs)) || (mine && this.precedes(b, a, mine));
    if (early) return "it is ready before the task is submitted";
    return this.triggers.precedes(a, b) ?? this.triggers.precedes(b, a);
  }

  /** Other tasks that call the same function with the same arguments would share the context. */
  private hasOneWayIn({ context, ref }: Access): boolean {
    const { graph } = this.view.summaries;
    if (ref.roots.some(({ kind }) => kind === "given")) return true;
    for (let inner = context; inner.via && !inner.via.call.deferred; inner = inner.via.context) {
      if (graph.callersOf(inner.entry.symbol).length > 1) return false;
    }
    return true;
  }

  private isMadeOnce({ owner, site }: Submission): boolean {
    const { bodies, graph } = this.view.summaries;
    const body = bodies.get(owner);
    if (!body || !site) return false;
    const call = body.sites.get(site);
    return call !== undefined && !body.blocks[call.block].loop && graph.runsOnce(owner);
  }

  private getsOwnElement({ owner, argument }: Submission, { ref }: Access): boolean {
    const loops = this.view.summaries.bodies.get(owner)?.loops ?? [];
    const isCounted = variableIndices(argument).some((index) => loops.some(({ counter }) => counter?.term === index));
    return isCounted && baseOf(ref.address) === given(argument) && !ref.leavesElement;
  }

  private precedes(access: Access, task: Access, submissions: Submission[]): boolean {
    const listMarks = (): EventMark[] => submissions.flatMap((submission) => this.callsOf(submission));
    const marks = listMarks();
    const isOwn = (thread: Thread): boolean => thread === access.thread;
    if (marks.length === 0 || isSeveral(access.thread) || !this.hasOneWayIn(task)) return false;
    if (
      !submissions.every(({ site }) => site) ||
      !marks.every(({ frame }) => frame.contexts.every(({ thread }) => isOwn(thread)))
    )
      return false;
    if (this.timelines.before(access, submissions, listMarks).marks.length === 0) return true;
    // In the loop that submits them, an element is filled just before its own task gets it.
    return submissions.every((submission, index) => {
      const { frame, event } = marks[index];
      const inTurn =
        access.ref.frame === frame && access.event.block <= event.block && access.event.index < event.index;
      const picks = variableIndices(submission.argument);
      const same = picks.length > 0 ? variableIndices(access.ref.address).some((each) => picks.includes(each)) : false;
      return inTurn && same && this.getsOwnElement(submission, task);
    });
  }

  private callsOf({ owner, site }: Submission): EventMark[] {
    return this.view.walk.framesOf(owner).flatMap((frame) => {
      const event = site && frame.body.sites.get(site);
      return event ? [{ frame, event }] : [];
    });
  }
}
