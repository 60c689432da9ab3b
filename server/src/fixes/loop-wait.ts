/** Turns the `if` around a wait into a `while`. */
import { eventsIn } from "./events";
import type { Attempt, Draft, Task } from "./fix";
import { refuse } from "./refusal";
import { spotOf } from "./sites";
import { Patch } from "./text/patch";
import { contains } from "./text/source-file";
import { descendants, isJump, lineage } from "./text/statements";

export function loopWait(task: Task): Attempt[] {
  return [() => loop(task)];
}

function loop(task: Task): Draft {
  const [wait, test] = task.defect.sites.slice(0, 2).map((site) => spotOf(task, site));
  const { source } = wait;
  const { file } = source;
  const branch = lineage(wait.statement).find((each) => each === test.statement && each.kind === "if");
  if (!branch || !contains(branch.children[0], wait.statement)) refuse("no if stands around the wait");
  const at = source.where(branch);
  if (branch.children.length > 1) refuse(`the if at ${at} has an else`);
  if (descendants(branch.children).some((each) => isJump(each) && each.kind !== "return" && each.kind !== "goto"))
    refuse(`a break or continue in the if at ${at} would belong to the new loop`);
  if (
    eventsIn(task.analysis.summaries, source, branch.condition!).some((event) => event.kind === "access" && event.write)
  )
    refuse(`the test at ${at} changes what it tests`);
  const patch = new Patch();
  patch.replace(file, file.tokensIn(branch)[0], "while");
  return patch.finish("Wait in a loop that tests again");
}
