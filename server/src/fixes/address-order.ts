/** Takes the locks of two objects of one type in the order of their addresses, so that all threads agree on it. */
import { lockOf } from "../analysis/locks/identity";
import { ADDRESS_INTEGER } from "../model/spellings";
import type { Attempt, Draft, Task } from "./fix";
import { nestingsOf, type Pair, pairAt } from "./nestings";
import { Irrelevant } from "./refusal";
import { include } from "./text/declarations";
import { braced, type Lines, Patch } from "./text/patch";

export function addressOrder(task: Task): Attempt[] {
  const { world } = task.analysis;
  const pairs = nestingsOf(task).map((nesting) => pairAt(task, nesting));
  const isOfOneType = (pair: Pair | undefined): pair is Pair => {
    if (!pair) return false;
    const [one, other] = pair.sections.map(({ hold }) => hold.names[0]);
    const isSameKind = !(one.ground && other.ground) && lockOf(world, one).family === lockOf(world, other).family;
    const isSameField = one.kind === "field" && other.kind === "field" && one.field === other.field;
    const areParameters = one.kind === "parameter" && other.kind === "parameter";
    return (isSameKind || isSameField || areParameters) && pair.calls.every((call) => call.arguments.length === 1);
  };
  if (!pairs.every(isOfOneType))
    throw new Irrelevant("the locks are not two of one type, taken in adjacent statements");
  return [() => order(task, pairs)];
}

/** What to compare: two indices of one array, two objects with the same member, or else the two arguments. */
function comparison([one, other]: string[]): { text: string; casts: boolean } {
  const elements = [one, other].map((text) => /^&(\w+)\[(\w+)\]([.\w]*)$/.exec(text));
  if (elements[0] && elements[1] && elements[0][1] === elements[1][1])
    return { text: `${elements[0][2]} < ${elements[1][2]}`, casts: false };
  const members = [one, other].map((text) => /^&(\w+)(->[.\w]+)$/.exec(text));
  const operands =
    members[0] && members[1] && members[0][2] === members[1][2] ? [members[0][1], members[1][1]] : [one, other];
  const cast = (text: string): string =>
    `(${ADDRESS_INTEGER.type})${/^&?[\w.[\]]+(->\w+)*$/.test(text) ? text : `(${text})`}`;
  return { text: operands.map(cast).join(" < "), casts: true };
}

function order({ sources }: Task, pairs: Pair[]): Draft {
  const patch = new Patch();
  for (const { source, statements, calls } of pairs) {
    const { file } = source;
    const { text, casts } = comparison(calls.map((call) => call.arguments[0]));
    const takings: Lines = statements.map((statement) => file.slice(statement));
    const then = braced(file, `if${file.layout.afterKeyword}(${text})`, takings);
    const otherwise = braced(file, file.layout.braceOnOwnLine ? "else" : `${then.pop()} else`, takings.toReversed());
    patch.instead(source, statements[0], [...then, ...otherwise]);
    patch.instead(source, statements[1], []);
    if (casts) include(patch, sources, file, ADDRESS_INTEGER.header, source.start);
  }
  return patch.finish("Take the two locks in address order");
}
