/** Pairs the calls that start a timer or a work item with those that gave it its callback. */
import { append, unique } from "../../../../shared/src/collections";
import type { Instruction, SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import type { Step } from "../../model/steps";
import type { PlatformCall } from "./calls";
import { bare, rootOf } from "./expressions";

/** A `set-callback` step of one call. */
export interface Binding {
  call: PlatformCall;
  step: Step;
  routines: SymbolId[];
  /** The functions that start it. */
  starters: Set<SymbolId>;
}

export class Callbacks {
  private readonly byObject = new Map<unknown, Binding[]>();
  private readonly byCall = new Map<PlatformCall, Binding[]>();

  constructor(calls: PlatformCall[]) {
    const having = (kind: Step["kind"]): [PlatformCall, Step][] =>
      calls
        .filter((call) => call.declaration.steps.some((step) => step.kind === kind))
        .flatMap((call) =>
          call.steps.filter((step) => step.kind === kind).map((step): [PlatformCall, Step] => [call, step]),
        );
    for (const [call, step] of having("set-callback")) {
      const binding = { call, step, routines: call.routinesOf(step.routine!), starters: new Set<SymbolId>() };
      append(this.byCall, call, binding);
      for (const identity of call.identitiesOf(step.object ?? 1)) append(this.byObject, identity, binding);
    }
    for (const [call, step] of having("start-callback")) {
      for (const binding of this.startedBy(call, step)) binding.starters.add(call.owner);
    }
  }

  setBy(call: PlatformCall, step: Step): Binding {
    return this.byCall.get(call)!.find((binding) => binding.step === step)!;
  }

  startedBy(call: PlatformCall, step: Step): Binding[] {
    return unique(call.identitiesOf(step.object ?? 1).flatMap((identity) => this.byObject.get(identity) ?? []));
  }
}

/** The functions in the tables that the operand points to, and in the tables that those point to. */
export function routinesInTables(program: Program, call: PlatformCall, step: Step): SymbolId[] {
  const tables = new Set<SymbolId>();
  const routines = new Set<SymbolId>();
  for (const origin of call.originsOf(step.object ?? 1)) {
    const root = origin.kind === "address" ? rootOf(origin.place) : undefined;
    if (root?.kind === "global") tables.add(root.symbol);
  }
  for (const table of tables) {
    const initializer: Instruction[] = program.variables.get(table)?.variable.initializer ?? [];
    for (const value of initializer.flatMap((each) => (each.kind === "assign" ? bare(each.value) : []))) {
      if (value.kind === "function" && program.functions.has(value.symbol)) routines.add(value.symbol);
      if (value.kind === "address" && value.place.kind === "global") tables.add(value.place.symbol);
    }
  }
  return [...routines];
}
