/** Removes a lock that nothing needs, or takes a coarse lock out of the sections that conflict with no other. */
import { counted } from "../../../shared/src/words";
import type { Vertex } from "../analysis";
import type { Attempt, Draft, Task } from "./fix";
import { allocationOf, mentionsOf, removeMention, textOfLock } from "./mentions";
import { Irrelevant } from "./refusal";
import { redeclare } from "./text/declarations";
import { Patch } from "./text/patch";

export function removeLock(task: Task): Attempt[] {
  if (task.defect.code === "needless-lock") return [() => removeEverywhere(task)];
  const { isolated } = allocationOf(task);
  if (isolated.length === 0) throw new Irrelevant("every section needs the lock");
  return [() => removeFrom(task, isolated)];
}

function removeEverywhere(task: Task): Draft {
  const { declarations, mentions } = textOfLock(task);
  const patch = new Patch();
  for (const mention of mentions) removeMention(task, patch, mention);
  for (const declaration of declarations) redeclare(patch, declaration, []);
  return patch.finish(`Remove unnecessary lock ${task.defect.subject}`);
}

function removeFrom(task: Task, isolated: Vertex[]): Draft {
  const { mentions } = textOfLock(task);
  const patch = new Patch();
  for (const mention of isolated.flatMap((vertex) => mentionsOf(task, vertex, mentions)))
    removeMention(task, patch, mention);
  const draft = patch.finish(
    `Remove unnecessary lock ${task.defect.subject} from ${counted(isolated.length, "section")}`,
  );
  return { ...draft, partial: true };
}
