/** Finds out with a short search whether the explorer can run a program as far as its second thread. */
import type { Cfg } from "../frontend/cfg";
import type { Program } from "../frontend/program";
import { Image } from "./interpreter/image";
import { entryOf } from "./interpreter/life";
import type { SearchOptions } from "./options";
import { Readings } from "./readings";
import { shortfallOf } from "./report/outcomes";
import { Search } from "./search/search";

const STEPS = 50_000;

interface Attempt {
  declared: SearchOptions["declared"];
  readings: Readings;
  /** Unset if it met no obstacle. */
  stuck: Search | undefined;
}

/** By `main`. Most edits are in code that start-up does not run. */
const attempts = new WeakMap<Cfg, Attempt>();

function attempt(program: Program, { declared, checkpoint }: SearchOptions): Attempt {
  const readings = new Readings(program);
  const hasStarted = ({ mostThreads }: Search): boolean => mostThreads > 1;
  const subject = { image: new Image(readings.program, declared), checkpoint };
  const search = new Search(subject, { steps: STEPS, isDone: hasStarted }).run();
  return { declared, readings, stuck: search.obstacle && !hasStarted(search) ? search : undefined };
}

/** Why it cannot. A start-up that is merely long is no obstacle, since a whole search has more steps. */
export function startUpObstacle(program: Program, options: SearchOptions): string | undefined {
  const entry = entryOf(program);
  if (!entry) return "the code has no entry point to run it from";
  let last = attempts.get(entry);
  if (!last || last.declared !== options.declared || !last.readings.holdFor(program)) {
    last = attempt(program, options);
    attempts.set(entry, last);
  }
  return last.stuck && shortfallOf(last.stuck, program);
}
