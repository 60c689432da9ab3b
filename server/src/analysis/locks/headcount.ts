/** How many threads a role stands for at most, where the loops that start them say so. */
import type { Counter } from "../body/body";
import type { Context } from "../contexts/context";
import type { Thread } from "../contexts/thread";
import type { Term } from "../terms";

/** A number, or a value of the program plus a number. */
export interface Amount {
  term?: Term;
  plus: number;
}

const ONE: Amount = { plus: 1 };

export function amountOf(term: Term): Amount {
  if (term.kind === "constant") return { plus: term.value };
  const isSum = term.kind === "operation" && term.operator === "+";
  return isSum && term.right.kind === "constant" ? { term: term.left, plus: term.right.value } : { term, plus: 0 };
}

export function sumOf(a: Amount | undefined, b: Amount | undefined): Amount | undefined {
  return a && b && !(a.term && b.term) ? { term: a.term ?? b.term, plus: a.plus + b.plus } : undefined;
}

function productOf(a: Amount | undefined, b: Amount | undefined): Amount | undefined {
  if (!a || !b) return undefined;
  if (!a.term && !b.term) return { plus: a.plus * b.plus };
  const isOne = ({ term, plus }: Amount): boolean => !term && plus === 1;
  if (isOne(a)) return b;
  return isOne(b) ? a : undefined;
}

/** Undefined if that is not known. */
export function mostInstancesOf(thread: Thread): Amount | undefined {
  if (thread.kind === "main") return ONE;
  const [creation, ...others] = thread.creations;
  if (thread.kind !== "thread" || thread.hasOtherParents || !creation) return undefined;
  if (others.some(({ context, event }) => context !== creation.context || event !== creation.event)) return undefined;
  return productOf(mostInstancesOf(creation.context.thread), mostRunsOf(creation.context, creation.event.block));
}

/** How often one thread can run a block. */
function mostRunsOf(context: Context, block: number): Amount | undefined {
  const { frame, via, callsIn } = context;
  if (!context.entry.exact || callsIn.length > (via ? 1 : 0)) return undefined;
  let runs = via ? mostRunsOf(via.context, via.call.event.block) : ONE;
  for (let { loop } = frame.body.blocks[block]; loop; loop = loop.parent) {
    runs = productOf(runs, loop.counter && turnsOf(loop.counter, frame.close));
  }
  return runs;
}

function turnsOf({ start, step, comparison, bound }: Counter, close: (term: Term) => Term): Amount | undefined {
  const first = close(start);
  if (step !== 1 || first.kind !== "constant" || (comparison !== "<" && comparison !== "<=")) return undefined;
  return sumOf(amountOf(close(bound)), { plus: Number(comparison === "<=") - first.value });
}
