/** Follows one thread through the activations, and tells each how it got there. */
import type { SymbolId } from "../../frontend/cfg";
import { groupBy, obtain, unique } from "../../../../shared/src/collections";
import { type Children, NO_CHILDREN } from "../flow/children";
import type { Activation, CallEdge } from "./activation";
import { NOTHING } from "./entry";
import { eitherPhase, phaseAfter } from "./phases";
import { isAssumed, type Thread, type ThreadKind } from "./thread";

let passes = 0;

const FIRST_ROLE: ThreadKind = "main";
const CALLBACK_ROLE: ThreadKind = "callback";
/** The first thread does run most callbacks, unless this many roles share the call. */
const MANY_ROLES = 4;

/**
 * A container that several roles use calls the callbacks of all of them, as far as pointers tell. Marks such calls as
 * guesses. `starts` are the first activations of the roles, with a name for each role.
 */
export function markGuesses(all: Activation[], starts: [Activation, string][], far: ReadonlySet<SymbolId>): void {
  spreadRoles(all, starts);
  const isShared = ({ scratch }: Activation): boolean => scratch.roles.length !== 1;
  const rolesOfFar = new Map<SymbolId, Set<string>>();
  for (const { entry, scratch } of all.filter((each) => far.has(each.entry.symbol))) {
    for (const role of scratch.roles) obtain(rolesOfFar, entry.symbol, () => new Set()).add(role);
  }
  for (const activation of all) {
    const { calls, scratch, entry } = activation;
    scratch.isFarReaching = rolesOfFar.has(entry.symbol) && rolesOfFar.get(entry.symbol)!.size > 1;
    const isCrowded = scratch.roles.length >= MANY_ROLES && !scratch.roles.includes(CALLBACK_ROLE);
    for (const edge of calls!) {
      edge.isGuess = edge.isAmbiguous && isShared(activation);
      edge.isGuessForMain = edge.isAmbiguous && isCrowded;
    }
  }
}

/** Tells each activation a few of the roles that run it. */
function spreadRoles(all: Activation[], starts: [Activation, string][]): void {
  for (const { scratch } of all) scratch.roles = NOTHING;
  const byRole = [...groupBy(starts, ([, role]) => role)];
  // Callbacks of unseen code come last, so that they count only where few others do.
  byRole.sort(([a], [b]) => Number(a === CALLBACK_ROLE) - Number(b === CALLBACK_ROLE));
  for (const [role, entries] of byRole) {
    const pending: Activation[] = [];
    const extended = new Map<readonly string[], readonly string[]>();
    const visit = (activation: Activation): void => {
      const { roles } = activation.scratch;
      if (roles.length >= MANY_ROLES || roles.at(-1) === role) return;
      activation.scratch.roles = extended.get(roles) ?? obtain(extended, roles, () => [...roles, role]);
      pending.push(activation);
    };
    for (const [entry] of entries) visit(entry);
    for (const { calls, scratch } of pending) {
      const follows = role === FIRST_ROLE || scratch.roles.length === 1;
      for (const edge of calls!) if (follows || !edge.isAmbiguous) visit(edge.callee!);
    }
  }
}

/** Returns the activations that the thread runs, those that it surely does first. Each is told of its arrival. */
export function follow(thread: Thread, entries: Activation[]): Activation[] {
  const isSure = thread.kind === "main" ? ({ isGuessForMain }: CallEdge): boolean => !isGuessForMain : isSureForChild;
  const pass = ++passes;
  const reached = unique(entries);
  for (const activation of reached) enter(activation, pass, undefined, false);
  spread(reached, pass, isSure, false);
  const sure = reached.slice();
  spread(reached, pass, () => true, true);

  // Several of an assumed role run beside all their children anyway.
  if (!isAssumed(thread) && sure.some(({ callsBesideChildren }) => callsBesideChildren)) {
    const atGuesses = spreadPhases(sure, entries, isSure);
    for (const { scratch } of reached.slice(sure.length)) scratch.phase = atGuesses;
    preferBusyWays(entries, isSure);
  }
  for (const activation of reached) {
    const { phase, guessed, way } = activation.scratch;
    activation.arrive(thread.presence(phase, guessed), way);
  }
  return reached;
}

/**
 * A thread that borrows a far-reaching function from another role is kept out of most of it by tests that are not
 * followed. It is believed to get through this many such functions.
 */
const BORROWED_DEPTH = 2;

function isSureForChild({ isGuess, caller }: CallEdge): boolean {
  return !isGuess && caller.scratch.depth <= BORROWED_DEPTH;
}

function enter({ scratch }: Activation, pass: number, way: CallEdge | undefined, guessed: boolean): void {
  scratch.pass = pass;
  scratch.way = way;
  scratch.depth = (way?.caller.scratch.depth ?? 0) + Number(scratch.isFarReaching);
  scratch.guessed = guessed;
  scratch.phase = NO_CHILDREN;
}

/** Breadth first; `reached` is also the queue. */
function spread(reached: Activation[], pass: number, admits: (edge: CallEdge) => boolean, guessed: boolean): void {
  for (const { calls } of reached) {
    for (const edge of calls!) {
      const callee = edge.callee!;
      if (callee.scratch.pass === pass || !admits(edge)) continue;
      enter(callee, pass, edge, guessed);
      reached.push(callee);
    }
  }
}

function phaseAt({ caller, phase }: CallEdge): Children {
  return phaseAfter(caller.scratch.phase, phase, caller.pointers);
}

/**
 * Tells each activation which children its callers may have started, and returns those at the calls that are guesses.
 * Depth first and from the last call, which has the most children, so that few activations are visited twice.
 */
function spreadPhases(sure: Activation[], entries: Activation[], isSure: (edge: CallEdge) => boolean): Children {
  const pass = ++passes;
  const pending = [...entries];
  for (const { scratch } of pending) scratch.pass = pass;
  for (let caller = pending.pop(); caller; caller = pending.pop()) {
    for (const edge of caller.calls!) {
      if (!isSure(edge)) continue;
      const { scratch } = edge.callee!;
      const incoming = phaseAt(edge);
      const isKnown = scratch.pass === pass;
      const merged = isKnown && scratch.phase !== incoming ? eitherPhase(scratch.phase, incoming) : incoming;
      if (isKnown && merged === scratch.phase) continue;
      scratch.pass = pass;
      scratch.phase = merged;
      pending.push(edge.callee!);
    }
  }
  const guesses = sure.flatMap(({ calls }) => calls!.filter((edge) => !isSure(edge)));
  return guesses.map(phaseAt).reduce(eitherPhase, NO_CHILDREN);
}

/** A call path in a report should be one on which the other threads are running: the shortest of those. */
function preferBusyWays(entries: Activation[], isSure: (edge: CallEdge) => boolean): void {
  const pass = ++passes;
  const counts = new Map<Children, number>();
  const count = (phase: Children): number => counts.get(phase) ?? obtain(counts, phase, () => running(phase));
  const reached = [...entries];
  for (const { scratch } of reached) scratch.pass = pass;
  for (const { calls } of reached) {
    for (const edge of calls!) {
      const { scratch } = edge.callee!;
      if (scratch.pass === pass || !isSure(edge)) continue;
      const incoming = phaseAt(edge);
      if (incoming !== scratch.phase && count(incoming) < count(scratch.phase)) continue;
      scratch.pass = pass;
      scratch.way = edge;
      reached.push(edge.callee!);
    }
  }
}

function running({ started, forked }: Children): number {
  return forked ? -1 : started.filter((child) => child.running && child.handle).length;
}
