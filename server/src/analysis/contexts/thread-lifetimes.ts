/** Works out whether two of a thread can run at once, and whether its parent can end while it runs. */
import { sequence } from "../flow/children";
import type { Pointers } from "../pointers/pointers";
import type { Situation } from "./context";
import { isRunning, type Survey, type Thread } from "./thread";

/** The thread's parent must be up to date. */
export function settleLifetime(thread: Thread, survey: Survey, pointers: Pointers): void {
  for (const creation of survey.creations)
    creation.phase = sequence(creation.context.inherited, creation.phase, pointers);
  const findsItRunning = ({ phase }: Situation): boolean => isRunning(phase, thread);
  survey.repeated ||= thread.kind === "thread" && survey.creations.some(findsItRunning);
  if (thread.parent) survey.outlivesParent ||= endsOf(thread.parent).some(findsItRunning);
}

function endsOf(thread: Thread): Situation[] {
  const returns = thread.entries.flatMap((context) => {
    const { frame } = context;
    const states = frame.body.blocks.flatMap(({ exit }, block) =>
      exit.kind === "return" ? frame.statesAtEnd(block) : [],
    );
    return context.situationsIn(states);
  });
  const exits = (thread.parent ? thread.activeFrames : []).flatMap((frame) => {
    const events = frame.operations.filter(({ operation }) => operation.kind === "exit-thread");
    const contexts = events.length > 0 ? thread.contexts.filter((context) => context.frame === frame) : [];
    return contexts.flatMap((context) => events.flatMap((event) => context.situationsAt(event)));
  });
  return [...returns, ...exits];
}
