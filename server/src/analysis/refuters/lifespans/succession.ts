/** A create that is reached again and again seems to have many threads at once. Mostly each is over before the next. */
import { comparesText, readsOptions } from "../../../model/configuring";
import { accessesAt } from "../../body/addresses";
import type { Event, Loop, SpawnEvent } from "../../body/body";
import { decidingEdges, dominates } from "../../body/dominance";
import type { Moment } from "../../contexts/context";
import { positionsOf, type Step } from "../../contexts/paths";
import { isSeveral, type Thread } from "../../contexts/thread";
import type { ProgramView } from "../../races/refuter";
import { baseOf, contains, mentions, parameter, rootOf, type Term, variableIndices } from "../../terms";
import { derive, type Derived } from "../../tracking";
import { handleAt } from "./handles";
import type { Stages } from "./stages";
import { joinsOf } from "./stops";

export class Succession {
  private readonly known = new Map<Thread, Derived<boolean>>();
  private readonly firstHandles = new Map<Thread, Derived<Term | undefined>>();

  constructor(
    private readonly view: ProgramView,
    private readonly stages: Stages,
  ) {}

  /** Its handle has one place, in a variable or in an object of which there is one at a time. */
  isOneAtATime(thread: Thread): boolean {
    return derive(this.known, thread, () => {
      if (thread.kind === "thread" && thread.creations.every(isForOption)) return true;
      const [handle, ...others] = thread.kind === "thread" ? thread.creations.map(handleOf) : [];
      if (!handle || others.some((other) => other !== handle)) return false;
      if (handle.ground) return baseOf(handle).kind !== "hidden";
      const isJoined = joinsOf(this.view, thread).length > 0;
      return isJoined && thread.creations.every((each) => this.hasOneHolder(each, handle, thread));
    });
  }

  areRunsOfOneThread(a: Thread, b: Thread): boolean {
    if (a.routine !== b.routine || !this.isOneAtATime(a) || !this.isOneAtATime(b)) return false;
    return this.firstHandleOf(a) === this.firstHandleOf(b);
  }

  private firstHandleOf(thread: Thread): Term | undefined {
    return derive(this.firstHandles, thread, () => handleOf(thread.creations[0]));
  }

  private hasOneHolder(creation: Moment, handle: Term, thread: Thread): boolean {
    const steps = positionsOf(creation);
    if (handle.kind === "local") return !steps.map(loopOf).find(Boolean)?.counter;
    const holder = rootOf(handle);
    if (variableIndices(handle).length > 0 || holder.kind !== "result" || isSeveral(thread.parent)) return false;
    const birth = steps.findIndex(({ context }) => context.frame.body.sites.has(holder));
    if (birth < 0) return false;
    const { block } = steps[birth].context.frame.body.sites.get(holder)!;
    const outer = [{ ...steps[birth], block }, ...steps.slice(birth + 1)].find(loopOf);
    return !outer || this.stages.endsEachTurn(outer, loopOf(outer)!, thread);
  }
}

/** Nothing repeats the create but the loop over the command line, where its option is meant to stand once. */
function isForOption(creation: Moment): boolean {
  const loops = positionsOf(creation).filter(loopOf);
  return creation.context.thread.kind === "main" && loops.length === 1 && picksOptions(loops[0]);
}

function picksOptions(step: Step): boolean {
  const { body, close } = step.context.frame;
  const loop = loopOf(step)!;
  if (loop.parent) return false;
  const isChosen = decidingEdges(body, step.block).some(({ from }) => from !== loop.header && loop.blocks.has(from));
  const { exit } = body.blocks[loop.header];
  const countsArguments = exit.kind === "branch" && contains(close(exit.condition), parameter("main", 0));
  const picksOne = countsArguments ? comparesText : readsOptions;
  const isPicking = (event: Event): boolean =>
    event.kind === "access" && loop.blocks.has(event.block) && event.by !== undefined && picksOne(event.by);
  return isChosen && body.events.some(isPicking);
}

function loopOf({ context, block }: Step): Loop | undefined {
  return context.frame.body.blocks[block].loop;
}

/** Undefined where a loop around the create or its wrapper may overwrite it. */
function handleOf(creation: Moment<SpawnEvent>): Term | undefined {
  const { frame } = creation.context;
  const handle = handleAt(creation);
  const isLooped = frame.body.blocks[creation.event.block].loop !== undefined || (handle?.swept && handle.counter);
  const isOnePlace = handle !== undefined && variableIndices(handle.address).length === 0 && isGuarded(creation);
  return isLooped && !isOnePlace ? undefined : handle?.address;
}

/** The create is made only if a flag says that there is no thread yet, which it then changes. */
function isGuarded({ context: { frame }, event }: Moment<SpawnEvent>): boolean {
  const { body } = frame;
  const edge = decidingEdges(body, event.block).at(0);
  if (!edge || body.blocks[edge.from].loop?.header === edge.from) return false;
  const isChanged = (flag: Term): boolean =>
    accessesAt(body, flag).some(({ write, block }) => write && dominates(body, edge.to, block));
  const { exit } = body.blocks[edge.from];
  return exit.kind === "branch" && mentions(exit.condition, (part) => part.kind === "load" && isChanged(part.base));
}
