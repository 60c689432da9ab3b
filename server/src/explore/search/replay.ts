/** Repeats a schedule, and shrinks one to few context switches while it still shows its fault. */
import { append } from "../../../../shared/src/collections";
import type { Machine } from "../interpreter/machine";
import type { Event, Fault, Thread } from "../interpreter/state";
import { keyOf } from "./faults";
import { inTurnAfter, LONGEST_STREAK, Run, type Schedule, type Scheduler, type Subject, type Turn } from "./run";
import type { Sighting } from "./search";

/** A run that was stopped at its fault. */
export interface Replay {
  fault: Fault;
  schedule: Schedule;
  machine: Machine;
}

/** Gives each thread its recorded choices, and after the last turn switches only where it must. */
class Follower implements Scheduler {
  private readonly options = new Map<string, number[]>();
  private streak = 0;

  constructor({ choices }: Schedule) {
    for (const { thread, option } of choices.toReversed()) append(this.options, thread, option);
  }

  choose(run: Run, count: number): number {
    return (this.options.get(run.current.lineage)?.pop() ?? 0) % count;
  }

  pick({ machine, current }: Run, enabled: Thread[]): Thread {
    if (enabled.includes(current) && !machine.isWaiting(current) && ++this.streak < LONGEST_STREAK) return current;
    this.streak = 0;
    return inTurnAfter(machine, current, enabled)[0];
  }
}

/** A turn whose thread cannot run is passed over, so any schedule can be tried. */
function attempt(
  subject: Subject,
  wanted: Sighting,
  schedule: Schedule,
  trace?: Event[],
): [Replay | undefined, number] {
  let replay: Replay | undefined;
  const onFault = (run: Run, fault: Fault): void => {
    const { machine } = run;
    if (replay || keyOf(fault) !== wanted.key || (machine.guessed && !wanted.guessed)) return;
    replay = { fault, schedule: run.schedule(), machine };
    machine.limit = 0;
  };
  const run = new Run(subject, new Follower(schedule), onFault, 2 * wanted.cost + 1000, trace);
  for (const { thread: lineage, until } of schedule.turns) {
    const thread = run.machine.threads.find((candidate) => candidate.lineage === lineage);
    if (thread && thread.steps < until && run.machine.isEnabled(thread) && !run.isCut) run.give(thread, until, false);
  }
  run.finish();
  return [replay, run.machine.cost];
}

export function replay(subject: Subject, sighting: Sighting, trace?: Event[]): Replay | undefined {
  return attempt(subject, sighting, sighting.schedule, trace)[0];
}

/** Schedules with fewer turns, the boldest first. */
function* simplifications(turns: Turn[]): Generator<Turn[]> {
  yield [];
  const lastTurns = new Map(turns.map((turn) => [turn.thread, turn]));
  yield [...lastTurns.values()];
  for (const thread of lastTurns.keys()) yield turns.filter((turn) => turn.thread !== thread);
  for (let length = turns.length >> 1; length > 1; length >>= 1) {
    for (let start = 0; start < turns.length; start += length) yield turns.toSpliced(start, length);
  }
  for (const [index, turn] of turns.entries()) {
    // Dropping a turn leaves its steps to the thread's next one; the other way is to bring that one forward.
    yield turns.toSpliced(index, 1);
    const next = turns.find((later, position) => position > index && later.thread === turn.thread);
    if (next) yield turns.with(index, next);
  }
}

/** Gives the sighting with the simplest schedule found within the budget. */
export function shrink(subject: Subject, sighting: Sighting, budget: number): { shrunk: Sighting; cost: number } {
  let best = sighting.schedule;
  let spent = 0;
  for (let improved = true; improved;) {
    improved = false;
    for (const turns of simplifications(best.turns)) {
      if (spent + sighting.cost > budget) break;
      const [result, cost] = attempt(subject, sighting, { turns, choices: best.choices });
      spent += cost;
      if (!result || result.schedule.turns.length >= best.turns.length) continue;
      best = result.schedule;
      improved = true;
      break;
    }
  }
  return { shrunk: { ...sighting, schedule: best }, cost: spent };
}
