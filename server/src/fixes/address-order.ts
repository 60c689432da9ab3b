/** Takes the locks of two objects of one type in the order of their addresses, so that all threads agree on it. */
import { lockOf, type Summaries } from "../analysis";
import { ADDRESS_INTEGER } from "../model/spellings";
import type { Attempt, Draft, Task } from "./fix";
import { nestingsOf, type Pair, pairAt } from "./nestings";
import { Irrelevant } from "./refusal";
import { include } from "./text/includes";
import { braced, Patch } from "./text/patch";
import type { Lines } from "./text/printer";
import { ifHeader } from "./text/spelling";

export function addressOrder(task: Task): Attempt[] {
  const { summaries } = task.analysis;
  const pairs = nestingsOf(task).map((nesting) => pairAt(task, nesting));
  if (!pairs.every((pair): pair is Pair => pair !== undefined && isOfOneType(summaries, pair))) {
    throw new Irrelevant("the locks are not two of one type, taken in adjacent statements");
  }
  return [() => order(task, pairs)];
}

function isOfOneType(summaries: Summaries, { sections, calls }: Pair): boolean {
  const [one, other] = sections.map(({ hold }) => hold.names[0]);
  const isSameKind = !(one.ground && other.ground) && lockOf(summaries, one).family === lockOf(summaries, other).family;
  const isSameField = one.kind === "field" && other.kind === "field" && one.field === other.field;
  const areParameters = one.kind === "parameter" && other.kind === "parameter";
  return (isSameKind || isSameField || areParameters) && calls.every((call) => call.arguments.length === 1);
}

function asInteger(pointer: string): string {
  const isOperand = /^&?[\w.[\]]+(->\w+)*$/.test(pointer);
  return `(${ADDRESS_INTEGER.type})${isOperand ? pointer : `(${pointer})`}`;
}

/** What to compare: two indices of one array, two objects with the same member, or else the two arguments. */
function comparison(locks: string[]): { text: string; casts: boolean } {
  const elements = locks.map((text) => /^&(?<array>\w+)\[(?<index>\w+)\][.\w]*$/.exec(text)?.groups);
  if (elements[0] && elements[0].array === elements[1]?.array) {
    return { text: `${elements[0].index} < ${elements[1].index}`, casts: false };
  }
  const [one, other] = locks.map((text) => /^&(?<object>\w+)->(?<member>[.\w]+)$/.exec(text)?.groups);
  const operands = one && one.member === other?.member ? [one.object, other.object] : locks;
  return { text: operands.map(asInteger).join(" < "), casts: true };
}

function order({ sources }: Task, pairs: Pair[]): Draft {
  const patch = new Patch();
  for (const { source, statements, calls } of pairs) {
    const { file } = source;
    const { text, casts } = comparison(calls.map((call) => call.arguments[0]));
    const takings: Lines = statements.map((statement) => file.slice(statement));
    const then = braced(file, ifHeader(file, text), takings);
    const otherwise = braced(file, file.layout.braceOnOwnLine ? "else" : `${then.pop()} else`, takings.toReversed());
    patch.instead(source, statements[0], [...then, ...otherwise]);
    patch.instead(source, statements[1], []);
    if (casts) include(patch, sources, file, ADDRESS_INTEGER.header, source.start);
  }
  return patch.finish("Take the two locks in address order");
}
