/**
 * Replaces each call of a platform's function by its steps, after linking. What a step does may depend on the whole
 * program, such as on whether a handle is a mutex; afterwards each call has a plain row, and no later stage needs to
 * know a platform.
 */
import { append, groupBy, obtain, sameItems, unique } from "../../../../shared/src/collections";
import type { Cfg, Instruction, Place, SymbolId } from "../../frontend/cfg";
import { type FunctionDefinition, nameOf, type Program, type VariableDefinition } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { libraryName } from "../../model/model";
import type { DeclaredModel } from "../../model/operations";
import { LIBRARIES, platformsNamed } from "../../model/platforms/platforms";
import { type Platform, roleIn, type Step } from "../../model/steps";
import { type Call, calleeOf, callsIn } from "../adoption/lock-wrappers";
import { Additions, callOfFunction, functionNamed } from "./additions";
import { Callbacks } from "./callbacks";
import { type Declaration, PlatformCall } from "./calls";
import { CfgWriter } from "./cfg-writer";
import { withExitHandlers } from "./exits";
import { addressOf, bare, UNKNOWN } from "./expressions";
import { type Handler, HandlerSearch, type Mention } from "./handlers";
import { Origins } from "./origins";
import { callsOfWrapper, startsByName } from "./registrars";
import { stable } from "./stable";
import { StartUp } from "./start-up";
import { StepWriter, type Surroundings } from "./step-writer";
import { withThreadEnds } from "./thread-ends";

/** By function: its callees that have the name of a function of these platforms. */
const suspects = new WeakMap<Cfg, { platforms: Platform[]; callees: SymbolId[] }>();

function startsScheduler({ declaration }: PlatformCall): boolean {
  return declaration.steps.some(({ kind }) => kind === "start-scheduler");
}

function ownValue<Value>(table: Record<string, Value> | undefined, key: string): Value | undefined {
  return table && Object.hasOwn(table, key) ? table[key] : undefined;
}

function stepsOf({ functions }: Platform, name: string): Step[] | undefined {
  return ownValue(functions, name) ?? ownValue(functions, libraryName(name) ?? name);
}

/** `included` names the platforms whose headers the program's units ask for. */
export function withPlatforms(program: Program, included: string[], declared: DeclaredModel | undefined): Program {
  const platforms = [declared?.platform ?? [], platformsNamed(included)].flat();
  return withExitHandlers(new Lowering(withThreadEnds(program), platforms, declared).run());
}

class Lowering {
  private readonly declarations = new Map<SymbolId, Declaration | undefined>();
  private readonly knownNames = new Map<SymbolId, boolean>();
  private readonly calls = new Map<Instruction, PlatformCall>();
  /** By function: the calls that it makes before its own first step. */
  private readonly preludes = new Map<SymbolId, PlatformCall[]>();
  /** By instruction: the calls that follow it, since it hands a routine over. */
  private readonly sequels = new Map<Instruction, PlatformCall[]>();
  /** Calls of unseen code, without the handlers that they are given, which would else also run in an unknown role. */
  private readonly stripped = new Map<Instruction, Call>();
  private origins?: Origins;

  constructor(
    private readonly program: Program,
    private readonly platforms: Platform[],
    private readonly declared: DeclaredModel | undefined,
  ) {}

  run(): Program {
    const { program } = this;
    for (const { cfg } of program.functions.values()) this.noteCalls(cfg);
    if (this.calls.size === 0 && this.platforms.length === 0) return program;
    const startUp = new StartUp(program, this.platforms);
    if (this.platforms.some(({ objects }) => objects)) {
      for (const { cfg } of program.functions.values()) this.noteStores(cfg);
      for (const definition of program.variables.values()) this.noteObject(definition, startUp);
    }
    const handlers = this.noteHandlers();
    for (const call of [...this.calls.values()]) this.moveToCallers(call);
    const opening = [...this.calls.values()].some(startsScheduler) ? undefined : this.openingOf(startUp, handlers);
    if (opening) append(this.preludes, opening.owner, opening);

    const calls = [...[...this.preludes.values()].flat(), ...this.calls.values(), ...[...this.sequels.values()].flat()];
    const additions = new Additions(program, this.platforms);
    const surroundings = { program, additions, callbacks: new Callbacks(calls), handlers };
    const functions = new Map([...program.functions, ...startUp.added]);
    for (const [owner, own] of groupBy(calls, (call) => call.owner)) {
      const definition = functions.get(owner)!;
      const cfg = this.rewrite(definition, surroundings, own.some(startsScheduler));
      functions.set(owner, { ...definition, cfg: stable(definition.cfg, "steps", cfg) });
    }
    const unguarded = new Map(functions);
    for (const [symbol, { routine, lock }] of additions.guarded) {
      const definition = unguarded.get(routine)!;
      const cfg = stable(definition.cfg, symbol, additions.underLock(definition, symbol, lock));
      functions.set(symbol, { ...definition, cfg, exported: false });
    }
    return { ...program, functions, variables: additions.variables };
  }

  private rewrite(definition: FunctionDefinition, surroundings: Surroundings, defersCreates: boolean): Cfg {
    const out = new CfgWriter(definition.cfg);
    const writer = new StepWriter(surroundings, definition, out, defersCreates);
    for (const call of this.preludes.get(definition.cfg.symbol) ?? []) writer.write(call);
    return out.copy((instruction) => {
      const call = this.calls.get(instruction);
      if (call) writer.write(call);
      else out.emit(this.stripped.get(instruction) ?? instruction);
      for (const sequel of this.sequels.get(instruction) ?? []) writer.write(sequel);
    });
  }

  /** A wrapper that registers its parameter would start every caller's routine at each call. */
  private moveToCallers(call: PlatformCall): void {
    const { declaration, instruction, owner } = call;
    if (!declaration.steps.every(startsByName)) return;
    const { cfg } = this.program.functions.get(owner)!;
    const sites = callsOfWrapper(this.program, cfg, instruction, declaration.steps[0].routine!);
    if (sites.length === 0) return;
    this.calls.set(
      instruction,
      this.callOf({ ...declaration, steps: [{ kind: "opaque", success: "unknown" }] }, instruction, owner),
    );
    for (const { caller, site, values } of sites) {
      append(this.sequels, site, this.callOf(declaration, callOfFunction("", values, site), caller));
    }
  }

  /** Returns those that run from the start. */
  private noteHandlers(): Handler[] {
    if (!this.platforms.some(({ handlers }) => handlers)) return [];
    const handlers = new HandlerSearch(this.program, this.calls).find(this.platforms);
    for (const handler of handlers) for (const mention of handler.mentions) this.noteHandOver(handler, mention);
    return handlers.filter(({ mentions }) => mentions.length === 0);
  }

  private noteHandOver({ routine, role, platform }: Handler, { owner, instruction, position }: Mention): void {
    const values = [functionNamed(routine)];
    if (instruction.kind === "call" && bare(instruction.arguments[position]).kind === "function") {
      // By custom, a callback is followed by what it is to be given.
      const next = instruction.arguments.at(position + 1);
      if (next?.type.kind === "pointer") values.push(next);
      const call = this.stripped.get(instruction) ?? instruction;
      const isUnseen = call.callee.kind === "function" && !this.program.functions.has(call.callee.symbol);
      if (isUnseen) this.stripped.set(instruction, { ...call, arguments: call.arguments.with(position, UNKNOWN) });
    }
    const steps: Step[] = [{ kind: "submit-task", routine: 1, argument: 2, ...roleIn(role) }];
    const call = callOfFunction("", values, instruction);
    append(this.sequels, instruction, this.callOf({ name: nameOf(routine), steps, platform }, call, owner));
  }

  /** A platform's word counts over its own source in the tree. A library's yields to a namesake in a C file. */
  private declarationOf(symbol: SymbolId): Declaration | undefined {
    const name = nameOf(symbol);
    const isOverridden =
      ownValue(this.declared?.functions, name) && !ownValue(this.declared?.platform?.functions, name);
    if (isOverridden) return undefined;
    const definition = this.program.functions.get(symbol);
    const isOwn = this.program.unread.has(symbol) || (definition && !definition.placement.file.endsWith(".h"));
    for (const platform of isOwn ? this.platforms : [...this.platforms, LIBRARIES]) {
      const steps = stepsOf(platform, name);
      if (steps) return { name, steps, platform };
    }
    return undefined;
  }

  private suspectsIn(cfg: Cfg): SymbolId[] {
    const { platforms } = this;
    const known = suspects.get(cfg);
    if (known && sameItems(known.platforms, platforms)) return known.callees;
    const isKnown = (symbol: SymbolId): boolean =>
      obtain(this.knownNames, symbol, () =>
        [...platforms, LIBRARIES].some((platform) => stepsOf(platform, nameOf(symbol))),
      );
    const callees = unique(callsIn(cfg).map(calleeOf)).filter(isKnown);
    suspects.set(cfg, { platforms, callees });
    return callees;
  }

  private noteCalls(cfg: Cfg): void {
    const declarationOf = (symbol: SymbolId): Declaration | undefined => {
      if (!this.declarations.has(symbol)) this.declarations.set(symbol, this.declarationOf(symbol));
      return this.declarations.get(symbol);
    };
    if (!this.suspectsIn(cfg).some(declarationOf)) return;
    for (const instruction of callsIn(cfg)) {
      const declaration = declarationOf(calleeOf(instruction));
      if (declaration) this.calls.set(instruction, this.callOf(declaration, instruction, cfg.symbol));
    }
  }

  private callOf(declaration: Declaration, instruction: Call, owner: SymbolId): PlatformCall {
    const origins = (): Origins =>
      (this.origins ??= new Origins(this.program, (call) => this.calls.get(call)?.products));
    return new PlatformCall(this.program, origins, declaration, instruction, owner);
  }

  /** Code may also give an object its callback by storing that in the member which `objects` names. */
  private noteStores(cfg: Cfg): void {
    for (const store of cfg.blocks.flatMap(({ instructions }) => instructions)) {
      if (store.kind !== "assign" || store.target.kind !== "field" || bare(store.value).kind !== "function") continue;
      const { name } = store.target.field;
      const fills = ({ kind, routine }: Step): boolean =>
        kind === "set-callback" && typeof routine === "object" && "member" in routine && routine.member === name;
      // The outermost object wins, since that is what a start names.
      for (let place: Place = store.target; place.kind === "field"; place = place.base) {
        for (const declaration of this.declarationsOfObject(place.base.type, name)) {
          const steps = declaration.steps.filter(fills).map((step) => ({ ...step, routine: 2 }));
          const call = callOfFunction("", [addressOf(place.base), store.value], store);
          if (steps.length > 0) this.sequels.set(store, [this.callOf({ ...declaration, steps }, call, cfg.symbol)]);
        }
      }
    }
  }

  private declarationsOfObject(type: Type, name: string): Declaration[] {
    return this.platforms.flatMap((platform) => {
      const steps = type.kind === "record" ? ownValue(platform.objects, type.name) : undefined;
      return steps ? [{ name, steps, platform }] : [];
    });
  }

  private noteObject(definition: VariableDefinition, startUp: StartUp): void {
    const { type, symbol, defined, initializer } = definition.variable;
    if (!defined || initializer.length === 0) return;
    for (const declaration of this.declarationsOfObject(type, nameOf(symbol))) {
      const cfg = startUp.functionFor(definition);
      const object = addressOf({ kind: "global", symbol, type, first: cfg.first, last: cfg.last });
      append(this.preludes, cfg.symbol, this.callOf(declaration, callOfFunction("", [object], cfg), cfg.symbol));
    }
  }

  /** Stands for the start of the scheduler in a program that has no such call. */
  private openingOf(startUp: StartUp, [handler]: Handler[]): PlatformCall | undefined {
    if (!handler) return undefined;
    const cfg = startUp.functionFor(this.program.functions.get(handler.routine)!);
    const declaration = {
      name: nameOf(handler.routine),
      steps: [{ kind: "start-scheduler" as const }],
      platform: handler.platform,
    };
    return this.callOf(declaration, callOfFunction("", [], cfg), cfg.symbol);
  }
}
