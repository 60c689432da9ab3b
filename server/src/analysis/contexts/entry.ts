/** One way into a function: all that its callers tell it. It says nothing of the thread, so all threads share it. */
import type { SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent } from "../body/body";
import { mixHashes, obtain } from "../../../../shared/src/collections";
import { hashOfName } from "../name-hash";
import { type Children, keyOfChildren, NO_CHILDREN } from "../flow/children";
import { type Hold, keyOfHold } from "../flow/state";
import type { ParameterOwners } from "../pointers/owners";
import type { Ownership } from "../pointers/privacy";
import { idsOf, type Term } from "../terms";

/** The locks that a thread holds, and the threads that it has started. */
export interface Situation {
  held: readonly Hold[];
  phase: Children;
  /** Equal for equal situations. */
  key: string;
}

/** A call through which a function that starts threads for its callers was entered. */
export interface Adoption {
  call: CallEvent;
  caller: Body;
  callee: SymbolId;
  arguments: Term[];
}

/** By parameter: its value in terms that mean the same in the callee, or undefined where it is left open. */
export type Bindings = readonly (Term | undefined)[];

/** For a trampoline, by field: what its thread was started with. */
export type Launch = ReadonlyMap<string, Term>;

export interface Entry {
  symbol: SymbolId;
  bindings: Bindings;
  owners: ParameterOwners;
  ownership: readonly Ownership[];
  situation: Situation;
  /** Innermost first. */
  adoptions: readonly Adoption[];
  launch: Launch | undefined;
  /** It is a wrapper, whose operation counts as its caller's. */
  isUnwrapped: boolean;
  /** Few call paths lead here, and each brings all its arguments. */
  exact: boolean;
  /** Equal for the entries of one function that share a frame. */
  frameKey: string;
  /** Unique within a function. */
  key: string;
}

export const NOTHING: readonly never[] = [];

export function situationOf(held: readonly Hold[], phase: Children): Situation {
  if (held.length === 0 && phase === NO_CHILDREN) return { held, phase, key: "|" };
  return { held, phase, key: `${held.map(keyOfHold).join(";")}|${keyOfChildren(phase)}` };
}

export const AT_START = situationOf([], NO_CHILDREN);

const bodyNumbers = new WeakMap<Body, number>();
let bodyCount = 0;

/** An adoption holds events of its caller, so it must not outlast an edit of that. */
function keyOfAdoption({ call, caller, arguments: values }: Adoption): string {
  return `${obtain(bodyNumbers, caller, () => ++bodyCount)}:${idsOf([call.site, ...values])}`;
}

export function keyOfOwners(owners: ParameterOwners): string {
  return owners.length === 0 ? "" : owners.map((owner) => owner?.key).join();
}

export function makeEntry(symbol: SymbolId, details: Partial<Entry> = {}): Entry {
  const { bindings = NOTHING, owners = NOTHING, ownership = NOTHING, situation = AT_START } = details;
  const { adoptions = NOTHING, launch, isUnwrapped = false, exact = false } = details;
  const launched = launch ? `${[...launch.keys()].join()}${idsOf([...launch.values()])}` : "";
  const manner = 2 * Number(exact) + Number(isUnwrapped);
  // Most entries say next to nothing. Their keys are single digits, which take neither room nor time.
  const isPlain = bindings.length + owners.length === 0 && !launch;
  const frameKey = isPlain ? String(manner) : `${idsOf(bindings)}|${keyOfOwners(owners)}|${launched}|${manner}`;
  const isBare = ownership.length + adoptions.length === 0 && situation.key === AT_START.key;
  const key = isBare
    ? frameKey
    : `${frameKey}|${ownership.join()}|${situation.key}|${adoptions.map(keyOfAdoption).join()}`;
  return { symbol, bindings, owners, ownership, situation, adoptions, launch, isUnwrapped, exact, frameKey, key };
}

/** Unlike the key, it does not depend on history. It must tell apart the entries that the key does, or ties would show that. */
export function hashOfEntry({
  symbol,
  bindings,
  owners,
  ownership,
  situation,
  adoptions,
  launch,
  isUnwrapped,
  exact,
}: Entry): number {
  const manner = situation.held.map(
    ({ mode, sure, unnamed, unsureReturns }) => `${mode}${sure}${unnamed}${(sure && unsureReturns) || ""}`,
  );
  const terms = [
    ...bindings,
    ...situation.held.flatMap(({ names }) => names),
    ...adoptions.map(({ call }) => call.site),
    ...(launch?.values() ?? []),
  ];
  const start = hashOfName(`${symbol} ${exact} ${keyOfOwners(owners)} ${ownership.join()} ${manner.join()}`);
  return 2 * terms.reduce((hash, term) => mixHashes(hash, term?.hash ?? 1), start) + Number(isUnwrapped);
}
