/**
 * What a callee is told of its arguments and of its caller's locks. The less that is, the more calls share an activation,
 * so a function with many callers is told only what can change a verdict.
 */
import type { Local, SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent } from "../body/body";
import { obtain, unique } from "../../../../shared/src/collections";
import { keyOfChildren } from "../flow/children";
import type { Flow } from "../flow/flow";
import type { Hold } from "../flow/state";
import { lockOf } from "../names/locks";
import { type ParameterOwners, recordPointedTo } from "../pointers/owners";
import type { Callee } from "../pointers/pointers";
import type { Ownership } from "../pointers/privacy";
import * as terms from "../terms";
import { type Term, UNKNOWN } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { type Bindings, NOTHING } from "./entry";
import type { Frame } from "./frame";
import { Annex } from "../annex";

const MAX_BOUND_DEPTH = 10;

export interface Needs {
  /** It starts threads whose routine, argument or handle its caller chooses. */
  adopts: boolean;
  /** The parameters that decide which locks it holds or whom it calls, or that pick one of its jobs in a switch. */
  deciding: Set<number>;
  /** The parameters that it branches on, if it also calls something. */
  tested: Set<number>;
  /** The parameters that point to what it accesses atomically. */
  atomics: Set<number>;
}

const needs = new Annex<Flow, Needs>();

export function needsOf(flow: Flow): Needs {
  return needs.get(flow) ?? obtain(needs, flow, () => findNeeds(flow));
}

/** Equal for two flows of a function that its callers enter alike. */
export function keyOfNeeds(flow: Flow): string {
  const { adopts, deciding, tested, atomics } = needsOf(flow);
  const { locals, parameterCount } = flow.body.cfg;
  const parameters = locals.slice(0, parameterCount).map(({ type }) => type.kind);
  const children = flow.effect.outcomes.map((outcome) => keyOfChildren(outcome.children)).filter(Boolean);
  return JSON.stringify([adopts, [...deciding].sort(), [...tested].sort(), [...atomics].sort(), parameters, children]);
}

export function takesCallback({ cfg }: Body, index: number): boolean {
  const { type } = cfg.locals[index];
  return type.kind === "pointer" && type.target.kind === "function";
}

function findNeeds({ body, before, atEnd }: Flow): Needs {
  const found: Needs = { adopts: false, deciding: new Set(), tested: new Set(), atomics: new Set() };
  for (const event of body.events) {
    if (event.kind === "access" && event.atomic && event.type && event.address.kind === "parameter")
      found.atomics.add(event.address.index);
  }
  for (const { exit } of body.blocks) {
    if (exit.kind === "switch" && exit.value.kind === "parameter") found.deciding.add(exit.value.index);
  }
  for (const { exit } of body.sites.size > 0 ? body.blocks : []) {
    if (exit.kind !== "branch") continue;
    const tested = exit.condition.kind === "operation" ? exit.condition.left : exit.condition;
    if (tested.kind === "parameter") found.tested.add(tested.index);
  }
  for (let index = 0; index < body.cfg.parameterCount; index++)
    if (takesCallback(body, index)) found.deciding.add(index);
  const note = (part: Term): boolean => {
    if (part.kind === "parameter") found.deciding.add(part.index);
    return false;
  };
  for (const states of new Set([...before, ...atEnd])) {
    for (const { children, facts, held } of states ?? []) {
      found.adopts ||= children.started.some((child) => child.open);
      if (states!.length === 1 && held.length === 0) continue;
      for (const term of facts.keys()) if (term.open) terms.mentions(term, note);
    }
  }
  return found;
}

/** The arguments of one call in one frame. */
export class Passing {
  private readonly values: Term[];
  private readonly symbol: SymbolId;
  private readonly locals: Local[];

  constructor(
    private readonly summaries: Summaries,
    private readonly frame: Frame,
    private readonly event: CallEvent,
    private readonly callee: Callee,
    /** See `Entry.exact`. */
    private readonly exact: boolean,
  ) {
    this.symbol = callee.symbol;
    const { parameterCount, locals } = summaries.bodies.get(callee.symbol)!.cfg;
    this.locals = locals;
    const passed =
      callee.arguments.length > parameterCount ? callee.arguments.slice(0, parameterCount) : callee.arguments;
    this.values = passed.map(callee.deferred?.length ? terms.given : frame.close);
  }

  /** `outer` is the ownership of the caller's own parameters. */
  ownership(outer: readonly Ownership[]): readonly Ownership[] {
    const { summaries, event, callee, locals } = this;
    const all = this.values.map((_, index): Ownership => {
      const value = callee.arguments[index];
      const isFixed = value.ground && (callee.deferred || terms.baseOf(value).kind !== "load");
      if (isFixed || locals[index].type.kind !== "pointer") return "shared";
      // The argument of an event's callback belongs to the loop that runs it.
      if (callee.deferred) return event.loop ? "taken" : "shared";
      return summaries.privacyOf(this.frame.body).ownership(value, event, outer);
    });
    return all.every((each) => each === "shared") ? NOTHING : all;
  }

  owners(ownership: readonly Ownership[]): ParameterOwners {
    const { summaries, frame, locals } = this;
    const all = this.values.map((value, index) => {
      const isGeneric =
        ownership[index] !== "private" && summaries.owners.isGeneric(recordPointedTo(locals[index].type));
      return isGeneric ? summaries.owners.ofPointee(value, frame.body, frame.owners) : undefined;
    });
    return all.some(Boolean) ? all : NOTHING;
  }

  bindings(ownership: readonly Ownership[], locked: boolean): Bindings {
    const { exact } = this;
    const { flows, pointers } = this.summaries;
    const { adopts, deciding, tested, atomics } = needsOf(flows.of(this.symbol));
    const all = this.values.map((value, index) => {
      if (value === UNKNOWN || value.depth > MAX_BOUND_DEPTH || (this.event.loop && !value.ground)) return undefined;
      // What is private now may be handed over inside the callee, which then has to know what it is.
      if (ownership[index] === "private")
        return (exact || adopts) && pointers.captures.get(this.symbol)?.kept.has(index) ? value : undefined;
      if (exact || adopts || (atomics.has(index) && value.kind === "field")) return value;
      const matters =
        value.kind === "constant" ? deciding.has(index) || (locked && tested.has(index)) : this.isTraceable(value);
      return matters ? value : undefined;
    });
    return all.some(Boolean) ? all : NOTHING;
  }

  private isTraceable(value: Term): boolean {
    const base = terms.baseOf(value);
    if (base.kind === "function" || base.kind === "given") return true;
    if (base.kind === "global")
      return value.ground && !this.summaries.program.variables.get(base.owner)?.variable.type.constant;
    if (base.kind !== "load" || !base.pointer || terms.variableIndices(base.base).length > 0) return false;
    const holder = terms.baseOf(base.base).kind;
    return holder === "global" || holder === "given";
  }

  /** A lock that the callee has no name for becomes "one of its kind", which many callers then have in common. */
  hold(hold: Hold, bindings: Bindings): Hold {
    const { values, exact, summaries } = this;
    if (isNamedAlikeEverywhere(hold)) return { ...hold, path: NOTHING };
    const [first] = hold.names;
    const nameless = { ...hold, names: [anyOfKind(summaries, first)], unnamed: true, path: NOTHING };
    if (!hold.sure && !exact) return nameless;
    const isKnown = (name: Term): boolean =>
      name.ground || bindings.some((each) => each && !each.ground && terms.contains(name, terms.baseOf(each)));
    const renamed = hold.names.flatMap((name) => {
      const index = values.findIndex(
        (value, at) => !bindings[at] && value.kind !== "constant" && value !== UNKNOWN && terms.contains(name, value),
      );
      return index < 0 ? [] : [terms.replaced(name, values[index], terms.parameter(this.symbol, index))];
    });
    const { single, family } = lockOf(summaries, first);
    const keepsFirst = exact || isKnown(first) || single !== undefined;
    const names = unique([...(keepsFirst ? [first] : []), ...hold.names.filter(isKnown), ...renamed]);
    if (names.length === 0) return nameless;
    // The callee's own name for it may not say what owns it.
    const isVaguer = lockOf(summaries, names[0]).family !== family;
    return { ...hold, names: isVaguer ? unique([...nameless.names, ...names]) : names, path: NOTHING };
  }
}

export function isNamedAlikeEverywhere({ names }: Hold): boolean {
  return names.length === 1 && (names[0].ground ? names[0].kind !== "element" : terms.contains(names[0], UNKNOWN));
}

function anyOfKind(summaries: Summaries, lock: Term): Term {
  if (lock.ground) return lock;
  if (lock.kind === "field") {
    const keepsHolder = lock.base.kind === "element" || summaries.owners.isGeneric(lock.field.record);
    const holder = keepsHolder ? anyOfKind(summaries, lock.base) : UNKNOWN;
    return terms.fieldOf(terms.hasBase(holder) || holder.ground ? holder : UNKNOWN, lock.field);
  }
  if (lock.kind === "given") return anyOfKind(summaries, lock.base);
  if (lock.kind === "element") return terms.elementOf(anyOfKind(summaries, lock.base), UNKNOWN, lock.scale);
  return lock.kind === "load" && lock.base.kind === "field"
    ? terms.loadOf(anyOfKind(summaries, lock.base), true)
    : lock;
}
