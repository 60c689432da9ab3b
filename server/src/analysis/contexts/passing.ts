/**
 * What a callee is told of its arguments and of its caller's locks. The less that is, the more calls share a context,
 * so a large program passes on only what can change a verdict.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Body, CallEvent } from "../body/body";
import { obtain, unique } from "../collections";
import { keyOfChildren } from "../flow/children";
import type { Flow } from "../flow/flow";
import type { Hold } from "../flow/state";
import type { Callee } from "../pointers/pointers";
import type { Ownership } from "../pointers/privacy";
import * as terms from "../terms";
import { type Term, UNKNOWN } from "../terms";
import type { World } from "../world";
import type { Bindings, Frame } from "./frame";

const MAX_BOUND_DEPTH = 10;
export const NOTHING: readonly never[] = [];

export interface Needs {
  /** It starts threads whose routine, argument or handle its caller chooses. */
  adopts: boolean;
  /** It starts or joins threads, as far as can be seen. */
  managesThreads: boolean;
  /** The parameters that decide which locks it holds, or whom it calls. */
  deciding: Set<number>;
  /** The parameters that it branches on, if it also calls something. */
  tested: Set<number>;
}

const needs = new WeakMap<Flow, Needs>();

export function needsOf(flow: Flow): Needs {
  return needs.get(flow) ?? obtain(needs, flow, () => findNeeds(flow));
}

/** Equal for two flows of a function that its callers enter alike. */
export function keyOfNeeds(flow: Flow): string {
  const { adopts, managesThreads, deciding, tested } = needsOf(flow);
  const { locals, parameterCount } = flow.body.cfg;
  const parameters = locals.slice(0, parameterCount).map(({ type }) => type.kind);
  const children = flow.effect.outcomes.map((outcome) => keyOfChildren(outcome.children)).filter(Boolean);
  return JSON.stringify([adopts, managesThreads, [...deciding].sort(), [...tested].sort(), parameters, children]);
}

export function takesCallback({ cfg }: Body, index: number): boolean {
  const { type } = cfg.locals[index];
  return type.kind === "pointer" && type.target.kind === "function";
}

function findNeeds({ body, before, atEnd, effect: { outcomes } }: Flow): Needs {
  const managesThreads = outcomes.length === 0 || outcomes.some(({ children }) => keyOfChildren(children) !== "");
  const found: Needs = { adopts: false, managesThreads, deciding: new Set(), tested: new Set() };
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

  constructor(
    private readonly world: World,
    private readonly frame: Frame,
    private readonly event: CallEvent,
    private readonly callee: Callee,
  ) {
    this.symbol = callee.symbol;
    const passed = callee.arguments.slice(0, world.bodies.get(callee.symbol)!.cfg.parameterCount);
    this.values = passed.map(callee.deferred?.length ? terms.given : frame.close);
  }

  /** `outer` is the ownership of the caller's own parameters. */
  ownership(outer: readonly Ownership[]): readonly Ownership[] {
    const { world, event, callee } = this;
    const { locals } = world.bodies.get(this.symbol)!.cfg;
    const all = this.values.map((_, index): Ownership => {
      const value = callee.arguments[index];
      if (value.ground || locals[index].type.kind !== "pointer") return "shared";
      // The argument of an event's callback belongs to the loop that runs it.
      if (callee.deferred) return event.loop ? "taken" : "shared";
      return world.privacyOf(this.frame.body).ownership(value, event, outer);
    });
    return all.every((each) => each === "shared") ? NOTHING : all;
  }

  bindings(ownership: readonly Ownership[], locked: boolean): Bindings {
    const { small, flows, pointers } = this.world;
    const { adopts, deciding, tested } = needsOf(flows.of(this.symbol));
    const all = this.values.map((value, index) => {
      if (value === UNKNOWN || value.depth > MAX_BOUND_DEPTH || (this.event.loop && !value.ground)) return undefined;
      // What is private now may be handed over inside the callee, which then has to know what it is.
      if (ownership[index] === "private")
        return small && pointers.captures.get(this.symbol)?.kept.has(index) ? value : undefined;
      if (small || adopts) return value;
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
      return value.ground && !this.world.program.variables.get(base.owner)?.variable.type.constant;
    if (base.kind !== "load" || !base.pointer || terms.variableIndices(base.base).length > 0) return false;
    const holder = terms.baseOf(base.base).kind;
    return holder === "global" || holder === "given";
  }

  /** A lock that the callee has no name for becomes "one of its kind", which many callers then have in common. */
  hold(hold: Hold, bindings: Bindings): Hold {
    const { small, pointers } = this.world;
    const { values } = this;
    if (isNamedAlikeEverywhere(hold)) return { ...hold, path: NOTHING };
    const [first] = hold.names;
    const nameless = { ...hold, names: [anyOfKind(first)], blurred: true, path: NOTHING };
    if (!hold.sure && !small) return nameless;
    const isKnown = (name: Term): boolean =>
      name.ground || bindings.some((each) => each && !each.ground && terms.contains(name, terms.baseOf(each)));
    const renamed = hold.names.flatMap((name) => {
      const index = values.findIndex(
        (value, at) => !bindings[at] && value.kind !== "constant" && value !== UNKNOWN && terms.contains(name, value),
      );
      return index < 0 ? [] : [terms.replaced(name, values[index], terms.parameter(this.symbol, index))];
    });
    const keepsFirst = small || isKnown(first) || pointers.exactly(first) !== undefined;
    const names = unique([...(keepsFirst ? [first] : []), ...hold.names.filter(isKnown), ...renamed]);
    return names.length > 0 ? { ...hold, names, path: NOTHING } : nameless;
  }
}

export function isNamedAlikeEverywhere({ names }: Hold): boolean {
  return names.length === 1 && (names[0].ground ? names[0].kind !== "element" : terms.contains(names[0], UNKNOWN));
}

function anyOfKind(lock: Term): Term {
  if (lock.ground) return lock;
  if (lock.kind === "field")
    return terms.fieldOf(lock.base.kind === "element" ? anyOfKind(lock.base) : UNKNOWN, lock.field);
  if (lock.kind === "element") return terms.elementOf(anyOfKind(lock.base), UNKNOWN, lock.scale);
  return lock.kind === "load" && lock.base.kind === "field" ? terms.loadOf(anyOfKind(lock.base), true) : lock;
}
