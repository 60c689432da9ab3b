/**
 * A function as the analyses see it: blocks of events over terms, with its scalar locals gone. A body depends on
 * nothing but the function's CFG and the model's rows.
 */
import { obtain } from "../../../../shared/src/collections";
import type { Cfg, Comparison, Expression, Place, Span, SwitchCase, SymbolId } from "../../frontend/cfg";
import type { Type } from "../../frontend/types";
import type { Operation, Row } from "../../model/operations";
import type { Leaf, Term } from "../terms";

interface EventBase extends Span {
  /** Position in the body's `events`. Within a block, later events have greater ones. */
  index: number;
  block: number;
}

export interface AccessEvent extends EventBase {
  kind: "access";
  address: Term;
  /** In bytes; Infinity when a library function touches an unknown amount. */
  size: number;
  write: boolean;
  atomic: boolean;
  /** Unset for what a library function touches. */
  type?: Type;
  /** What a plain write stores. For a record, the address of the record that is copied. */
  value?: Term;
  /** For messages: the place in the source, or the argument through which a library function gets to it. */
  source?: Place | Expression;
  /** The library function that makes the access. */
  by?: string;
  /** The write starts or ends the life of a lock or of a heap block. */
  life?: "init" | "destroy" | "free";
}

interface Invocation extends EventBase {
  arguments: Term[];
  /** Stands for the result, and names the call. */
  site: Leaf;
}

export interface CallEvent extends Invocation {
  kind: "call";
  callee: Term;
  /** No argument is a pointer or a record. */
  onlyNumbers?: boolean;
  /** The call runs the callbacks of this event loop; `callee` is then unknown. */
  loop?: Term;
}

export interface OperationEvent extends Invocation {
  kind: "operation";
  operation: Operation;
  row: Row;
  /** The lock, condition, semaphore, barrier, handle or atomic that it works on. For a wait, the lock. */
  object: Term;
  /** Done once for each turn of this loop, and accounted for where the loop ends. */
  sweep?: Loop;
  /** Where a call of a wrapper stands for it: the calls inside the wrappers, down to the library's function. */
  wrapped?: Leaf[];
}

export interface SpawnEvent extends Invocation {
  kind: "spawn";
  /** A `pool` runs the routine on any number of the library's threads. */
  as: "thread" | "pool" | "signal";
  routine: Term;
  /** Where the thread's handle is stored. */
  handle?: Term;
  /** How a platform runs the routine. */
  role?: Row["role"];
  /** The platform's function that starts it. */
  api?: string;
}

export type Event = AccessEvent | CallEvent | OperationEvent | SpawnEvent;

export type Exit = Span &
  (
    | { kind: "jump" }
    /** The first successor is taken when the condition holds. */
    | { kind: "branch"; condition: Term }
    /** Case targets and `otherwise` are blocks of the body. */
    | { kind: "switch"; value: Term; cases: SwitchCase[]; otherwise: number }
    | { kind: "return"; value?: Term }
    | { kind: "stop" }
  );

export interface Merge {
  term: Leaf;
  block: number;
  pointer: boolean;
  /** By predecessor block. */
  sources: Map<number, Term>;
}

/** `for (term = start; term comparison bound; term += step)` */
export interface Counter {
  term: Leaf;
  start: Term;
  step: number;
  comparison: Comparison;
  bound: Term;
  /** The block whose branch tests the bound. */
  test: number;
}

export interface Loop {
  header: number;
  blocks: Set<number>;
  parent?: Loop;
  counter?: Counter;
}

export interface BodyBlock {
  events: Event[];
  exit: Exit;
  successors: number[];
  predecessors: number[];
  merges: Merge[];
  /** The innermost loop. */
  loop?: Loop;
}

/** A callback that waits on an event loop. */
export interface Registration {
  routine: Term;
  arguments: Term[];
  loop?: Term;
  source?: Term;
  /** It runs only after a send on this channel. For most, the call that registers it is that send. */
  channel?: Term;
  /** It runs only after the task that this call starts has returned. */
  task?: Leaf;
}

export interface Body {
  cfg: Cfg;
  symbol: SymbolId;
  /** The reachable blocks in reverse postorder: an edge to the same or an earlier block closes a loop. */
  blocks: BodyBlock[];
  events: Event[];
  merges: Map<Term, Merge>;
  loops: Loop[];
  /** The locals that live in memory, with their indices in the CFG. */
  locals: Map<Term, number>;
  /** Calls of all kinds, by their `site`. */
  sites: Map<Term, CallEvent | OperationEvent | SpawnEvent>;
  /** For each call that returns a pointer, what the function takes it to point to. */
  pointees: Map<Term, Type>;
  /** The variable that a result was first assigned to. */
  resultNames: Map<Term, string>;
  /** For a pointer that is kept in a local of its own: that local. */
  aliases: Map<Term, string>;
  /** Results of library functions that point to the library's own memory. */
  foreign: Set<Term>;
  registrations: Registration[];
  attachments: { source: Term; loop: Term }[];
  /** Copies of memory whose type is not known here. */
  copies: { from: Term; to: Term }[];
  /** Calls of library functions that do input or output, or that the model does not know. */
  opaqueCalls: (EventBase & { name: string; arguments: Term[]; known: boolean })[];
  /** The row, or its absence, that each callee had when this was built. */
  rows: Map<SymbolId, Row | undefined>;
}

/** The row that stands for a function; undefined if the program's own definition does. */
export type RowLookup = (symbol: SymbolId) => Row | undefined;

/** The row of a function that is neither defined nor modelled. */
export const UNKNOWN_ROW: Row = {};

export function isLockOperation(event: Event): boolean {
  const kind = event.kind === "operation" && event.operation.kind;
  return kind === "acquire" || kind === "wait" || kind === "release";
}

/** The function only takes, or only lets go of, the lock that it is given. */
export function isLockHook({ events }: Body): boolean {
  const steps = events.filter((event) => event.kind !== "access");
  const allAre = (kind: Operation["kind"]): boolean =>
    steps.every((step) => step.kind === "operation" && step.operation.kind === kind && step.object.open);
  return steps.length > 0 && (allAre("acquire") || allAre("release"));
}

const results = new WeakMap<Body, Term[]>();

/** Of a body that is finished. */
export function returnsOf(body: Body): Term[] {
  const find = (): Term[] =>
    body.blocks.flatMap(({ exit }) => (exit.kind === "return" && exit.value ? [exit.value] : []));
  return results.get(body) ?? obtain(results, body, find);
}

/** The values that a term may stand for, looking through merges. */
export function sourcesOf(body: Body, term: Term): Term[] {
  if (term.kind !== "merge") return [term];
  const seen = new Set<Term>([term]);
  const sources: Term[] = [];
  for (const each of seen) {
    const merge = body.merges.get(each);
    if (!merge) sources.push(each);
    else for (const source of merge.sources.values()) seen.add(source);
  }
  return sources;
}

/** The blocks that can run after `start` ends, without entering `barrier`. */
export function blocksAfter(body: Body, start: number, barrier = -1): Set<number> {
  const reached = new Set(body.blocks[start].successors);
  for (const block of reached) {
    if (block !== barrier) for (const next of body.blocks[block].successors) reached.add(next);
  }
  return reached;
}
