/** A library runs a callback only after the call that asks for it: its registration, a push, or the end of a task. */
import { sameItems, unique } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import type { Registration } from "../body/body";
import type { Context } from "../contexts/context";
import { callersOf } from "../contexts/paths";
import { isSeveral } from "../contexts/thread";
import type { Access } from "../races/accesses";
import type { ProgramView } from "../races/refuter";
import { baseOf, type Term } from "../terms";
import { derive, type Derived } from "../tracking";
import { type EventMark, objectOf, operationsIn, Timelines } from "./timelines";

/** The callback of an event loop that a context lies in, if nothing else leads to it. */
function callbackAround(context: Context): Context | undefined {
  for (const each of callersOf(context)) {
    if (each.callsIn.length > 0 && each.callsIn.every(({ event }) => event.loop)) return each;
    if (each.callsIn.some(({ caller }) => caller !== each.via?.context)) return undefined;
  }
  return undefined;
}

export class Triggers {
  private readonly timelines = new Timelines<EventMark>();
  private readonly registrations = new Map<SymbolId, Derived<Registration[]>>();

  constructor(private readonly view: ProgramView) {}

  /** Why `first` is over when the callback that makes `second` starts. */
  precedes(first: Access, second: Access): string | undefined {
    const callback = callbackAround(second.context);
    const registrations = callback ? this.registrationsOf(callback.entry.symbol) : [];
    if (registrations.length > 0 && registrations.every((each) => this.completes(each, first, second)))
      return "the callback runs after the task has returned";
    const channels = callback ? registrations.map(({ channel }) => channel) : this.poolsOf(second);
    const isSentLater =
      channels.length > 0 && channels.every((channel) => channel && this.isBeforeSends(first, channel));
    return isSentLater ? "it is done before the callback is asked for" : undefined;
  }

  private registrationsOf(symbol: SymbolId): Registration[] {
    const { summaries, walk } = this.view;
    const runsIt = ({ routine }: Registration): boolean => summaries.pointers.routines(routine).includes(symbol);
    const find = (): Registration[] => unique(walk.frames.flatMap(({ body }) => body.registrations)).filter(runsIt);
    return derive(this.registrations, symbol, find, sameItems);
  }

  /** The pools whose items a thread works on. Each is the handle that its own call returns. */
  private poolsOf({ thread }: Access): (Term | undefined)[] {
    return thread.creations.map(({ event }) =>
      event.arguments[0]?.kind === "load" && event.arguments[0].base === event.site ? event.site : undefined,
    );
  }

  /** With several requests under way, only a request's own memory is ordered. */
  private completes({ task }: Registration, work: Access, after: Access): boolean {
    const { thread } = work;
    if (!task || thread.creations.length === 0 || !thread.creations.every(({ event }) => event.site === task))
      return false;
    const isOfRequest = ({ event }: Access): boolean =>
      !event.address.ground && baseOf(event.address).kind !== "global";
    return !isSeveral(thread) || (isOfRequest(work) && isOfRequest(after));
  }

  private isBeforeSends(access: Access, channel: Term): boolean {
    const { walk, summaries } = this.view;
    const isOnChannel = (object: Term): boolean =>
      object === channel || (channel.kind !== "function" && summaries.pointers.mayAlias(object, channel));
    const listSends = (): EventMark[] =>
      operationsIn(walk, "send").filter((mark) => isOnChannel(mark.event.object) || isOnChannel(objectOf(mark)));
    const sends = listSends();
    const isOwn = sends.every(({ frame }) => frame.contexts.every(({ thread }) => thread === access.thread));
    if (sends.length === 0 || !isOwn || isSeveral(access.thread)) return false;
    return this.timelines.before(access, channel, listSends).marks.length === 0;
  }
}
