/**
 * Tells which activations several roles share. A container that several roles use calls the callbacks of all of them,
 * as far as pointers tell, so such calls are only guesses.
 */
import { groupBy, obtain } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import type { ActivationGraph } from "./activation-graph";
import type { ThreadKind } from "./thread";

const FIRST_ROLE: ThreadKind = "main";
const CALLBACK_ROLE: ThreadKind = "callback";
/** The first thread does run most callbacks, unless this many roles share the call. */
const MANY_ROLES = 4;

/** A role's name, and the number of an activation that it starts in. */
export interface Start {
  role: string;
  activation: number;
}

/** By activation; each is 0 or 1. */
export interface Sharing {
  /** Its calls with several targets are guesses for all roles but the first thread. */
  isShared: Uint8Array;
  /** They are for that one too. */
  isCrowded: Uint8Array;
  /** Its function leads to very many others, and several roles run it. */
  isFarReaching: Uint8Array;
}

/** By activation: how many roles run it, up to `MANY_ROLES`, and the last of those that were counted. */
interface Roles {
  counts: Uint8Array;
  last: Int32Array;
}

/** `far` has the functions that lead to very many others. */
export function findSharing(graph: ActivationGraph, starts: Start[], far: ReadonlySet<SymbolId>): Sharing {
  const byRole = [...groupBy(starts, ({ role }) => role)];
  // Callbacks of unseen code come last, so that they count only where few others do.
  byRole.sort(([a], [b]) => Number(a === CALLBACK_ROLE) - Number(b === CALLBACK_ROLE));
  const roles: Roles = { counts: new Uint8Array(graph.size), last: new Int32Array(graph.size).fill(-1) };
  for (const [number, [role, entries]] of byRole.entries()) {
    spreadRole(graph, roles, number, entries, role === FIRST_ROLE);
  }
  const callbacks = byRole.findIndex(([role]) => role === CALLBACK_ROLE);
  return {
    isShared: roles.counts.map((count) => Number(count !== 1)),
    isCrowded: roles.counts.map((count, index) => Number(count >= MANY_ROLES && roles.last[index] !== callbacks)),
    isFarReaching: findFarReaching(graph, roles, far),
  };
}

function spreadRole(graph: ActivationGraph, roles: Roles, role: number, entries: Start[], isFirst: boolean): void {
  const { firstCall, callees, isAmbiguous } = graph;
  const { counts, last } = roles;
  const pending: number[] = [];
  const visit = (activation: number): void => {
    if (counts[activation] >= MANY_ROLES || last[activation] === role) return;
    counts[activation]++;
    last[activation] = role;
    pending.push(activation);
  };
  for (const { activation } of entries) visit(activation);
  for (const caller of pending) {
    const followsAll = isFirst || counts[caller] === 1;
    for (let call = firstCall[caller]; call < firstCall[caller + 1]; call++) {
      if (followsAll || !isAmbiguous[call]) visit(callees[call]);
    }
  }
}

function findFarReaching(graph: ActivationGraph, { counts, last }: Roles, far: ReadonlySet<SymbolId>): Uint8Array {
  const byFunction = new Map<SymbolId, number[]>();
  for (const [index, symbol] of graph.symbols.entries()) {
    if (far.has(symbol)) obtain(byFunction, symbol, () => []).push(index);
  }
  const isFarReaching = new Uint8Array(graph.size);
  for (const activations of byFunction.values()) {
    const run = activations.filter((index) => counts[index] > 0);
    if (!run.some((index) => counts[index] > 1 || last[index] !== last[run[0]])) continue;
    for (const index of activations) isFarReaching[index] = 1;
  }
  return isFarReaching;
}
