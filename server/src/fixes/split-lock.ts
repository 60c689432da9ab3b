/** Gives each independent group of a coarse lock's sections a lock of its own, and none to the sections that need none. */
import { counted, listOf } from "../../../shared/src/words";
import { groupBy } from "../../../shared/src/collections";
import type { Group } from "../analysis";
import { nameOf } from "../frontend/program";
import type { Attempt, Draft, Task } from "./fix";
import { allocationOf, type Mention, mentionsOf, removeMention, textOfLock } from "./mentions";
import { refuse } from "./refusal";
import { redeclare, renamed } from "./text/declarations";
import { Patch } from "./text/patch";
import { lockName, stemsOf } from "./text/spelling";

export function splitLock(task: Task): Attempt[] {
  return [() => split(task)];
}

function split(task: Task): Draft {
  const { sources, defect } = task;
  const { groups, isolated } = allocationOf(task);
  const { declarations, mentions } = textOfLock(task);
  const names: string[] = [];
  for (const group of groups) names.push(sources.freshName(lockName(themeOf(group), defect.subject), names));

  const patch = new Patch();
  const done = new Map<Mention, string | undefined>();
  const parts = [
    ...groups.map(({ vertices }, index) => ({ vertices, name: names[index] })),
    { vertices: isolated, name: undefined },
  ];
  for (const { vertices, name } of parts) {
    for (const mention of vertices.flatMap((vertex) => mentionsOf(task, vertex, mentions))) {
      if (done.has(mention) && done.get(mention) !== name)
        refuse(`two groups share the call at ${mention.source.where(mention)}`);
      done.set(mention, name);
      if (name) patch.replace(mention.source.file, mention, name);
      else removeMention(task, patch, mention);
    }
  }
  for (const mention of mentions.filter((each) => !done.has(each))) repeat(patch, mention, names);
  for (const declaration of declarations) {
    const lines = names.map((name) => renamed(declaration, name));
    redeclare(patch, declaration, lines);
  }
  const spare = isolated.length > 0 ? `, and drop it from ${counted(isolated.length, "section")}` : "";
  return patch.finish(`Split ${defect.subject} into ${listOf(names)}${spare}`);
}

/** Its one datum, or else the word that most often occurs in the names of its data and functions. */
function themeOf({ data, vertices }: Group): string {
  const own = new Set(data.flatMap(stemsOf));
  const words = [...data, ...vertices.map(({ owner }) => nameOf(owner))].flatMap(stemsOf);
  const repeated = [...groupBy(words, (word) => word).values()].filter((same) => same.length > 1 && own.has(same[0]));
  const [commonest] = repeated.sort((a, b) => b.length - a.length);
  return (data.length > 1 && commonest?.[0]) || data[0] || "output";
}

/** Repeats the statement that initialises or destroys the lock, with its handling of errors, for each new one. */
function repeat(patch: Patch, mention: Mention, names: string[]): void {
  const { source, statement, life } = mention;
  const { file } = source;
  const isRepeatable =
    statement.kind === "if"
      ? statement.children.length === 1
      : statement.kind === "simple" && !file.spelling(statement).includes("=");
  if (!life || !isRepeatable) refuse(`the use at ${source.where(mention)} belongs to no one group`);
  const [head, tail] = [file.text.slice(statement.start, mention.start), file.text.slice(mention.end, statement.end)];
  const copies = names.map((name) => head + name + tail);
  patch.instead(source, statement, copies);
}
