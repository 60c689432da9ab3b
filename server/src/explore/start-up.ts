/** Finds out with a short search whether the explorer can run a program as far as its second thread. */
import type { Program } from "../frontend/program";
import { Image } from "./interpreter/image";
import { entryOf } from "./interpreter/life";
import type { SearchOptions } from "./options";
import { shortfallOf } from "./report/outcomes";
import { Search } from "./search/search";

const STEPS = 50_000;

/** Why it cannot. A start-up that is merely long is no obstacle, since a whole search has more steps. */
export function startUpObstacle(program: Program, { declared, checkpoint }: SearchOptions): string | undefined {
  if (!entryOf(program)) return "the code has no entry point to run it from";
  const hasStarted = ({ mostThreads }: Search): boolean => mostThreads > 1;
  const subject = { image: new Image(program, declared), checkpoint };
  const search = new Search(subject, { steps: STEPS, isDone: hasStarted }).run();
  return search.obstacle && !hasStarted(search) ? shortfallOf(search) : undefined;
}
