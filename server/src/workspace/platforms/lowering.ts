/**
 * Replaces each call of a platform's function by its steps, after linking. What a step does may depend on the whole
 * program, such as on whether a handle is a mutex; afterwards each call has a plain row, and no later stage needs to
 * know a platform.
 */
import { groupBy, obtain } from "../../analysis/collections";
import type { Cfg, Span, SymbolId } from "../../frontend/cfg";
import { type FunctionDefinition, nameOf, type Program, type VariableDefinition } from "../../frontend/program";
import { VOID } from "../../frontend/typing/basic";
import { libraryName } from "../../model/model";
import type { DeclaredModel } from "../../model/operations";
import { LIBRARIES, platformsNamed } from "../../model/platforms/platforms";
import { ENTRY_POINT } from "../../model/runtime/runtime";
import type { Platform } from "../../model/steps";
import { type Call, calleeOf, callsIn } from "../adoption/lock-wrappers";
import { Additions, functionNamed } from "./additions";
import { Callbacks } from "./callbacks";
import { type Declaration, PlatformCall } from "./calls";
import { CfgWriter } from "./cfg-writer";
import { withExitHandlers } from "./exits";
import { addressOf } from "./expressions";
import { Origins } from "./origins";
import { stable } from "./stable";
import { StepWriter, type Surroundings } from "./step-writer";

const calleesByCfg = new WeakMap<Cfg, SymbolId[]>();

function calleesOf(cfg: Cfg): SymbolId[] {
  return obtain(calleesByCfg, cfg, () => [...new Set(callsIn(cfg).map(calleeOf))]);
}

function functionOfCalls(symbol: SymbolId, { first, last }: Span, instructions: Call[]): Cfg {
  const blocks = [{ instructions, terminator: { kind: "return" as const, first, last } }];
  return {
    symbol,
    name: nameOf(symbol),
    locals: [],
    parameterCount: 0,
    variadic: false,
    resultType: VOID,
    blocks,
    first,
    last,
  };
}

function matches(pattern: string, name: string): boolean {
  const parts = pattern.split("*").map((part) => part.replace(/\W/g, "\\$&"));
  return new RegExp(`^${parts.join(".*")}$`).test(name);
}

function ownValue<Value>(table: Record<string, Value> | undefined, key: string): Value | undefined {
  return table && Object.hasOwn(table, key) ? table[key] : undefined;
}

/** `included` names the platforms whose headers the program's units ask for. */
export function withPlatforms(program: Program, included: string[], declared: DeclaredModel | undefined): Program {
  const platforms = [declared?.platform ?? [], platformsNamed(included)].flat();
  return withExitHandlers(new Lowering(program, platforms, declared).run());
}

class Lowering {
  private readonly declarations = new Map<SymbolId, Declaration | undefined>();
  private readonly calls = new Map<Call, PlatformCall>();
  /** By function: the calls that it makes before its own first step. */
  private readonly preludes = new Map<SymbolId, PlatformCall[]>();
  private readonly added = new Map<SymbolId, FunctionDefinition>();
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
    this.addMain();
    for (const definition of program.variables.values()) this.noteObject(definition);

    const calls = [...[...this.preludes.values()].flat(), ...this.calls.values()];
    const schedulers = calls.filter(({ declaration }) =>
      declaration.steps.some(({ kind }) => kind === "start-scheduler"),
    );
    const handlers = this.handlers();
    const [handler] = schedulers.length === 0 ? handlers : [];
    const opening = handler && this.atStart(program.functions.get(handler.routine)!, handler.declaration);
    const additions = new Additions(program);
    const surroundings = { program, additions, callbacks: new Callbacks(calls), handlers };

    const functions = new Map([...program.functions, ...this.added]);
    for (const [owner, own] of groupBy([...calls, opening ?? []].flat(), (call) => call.owner)) {
      const definition = functions.get(owner)!;
      const startsScheduler = own.some((call) => schedulers.includes(call));
      const cfg = this.rewrite(
        definition,
        surroundings,
        startsScheduler,
        opening?.owner === owner ? opening : undefined,
      );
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

  private rewrite(
    definition: FunctionDefinition,
    surroundings: Surroundings,
    startsScheduler: boolean,
    opening?: PlatformCall,
  ): Cfg {
    const out = new CfgWriter(definition.cfg);
    const writer = new StepWriter(surroundings, definition, out, startsScheduler);
    for (const call of this.preludes.get(definition.cfg.symbol) ?? []) writer.write(call);
    if (opening) writer.startHandlers(opening);
    return out.copy((instruction) => {
      const call = instruction.kind === "call" && this.calls.get(instruction);
      if (call) writer.write(call);
      else out.emit(instruction);
    });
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
      const steps = ownValue(platform.functions, name) ?? ownValue(platform.functions, libraryName(name) ?? name);
      if (steps) return { name, steps, platform };
    }
    return undefined;
  }

  private noteCalls(cfg: Cfg): void {
    const declarationOf = (symbol: SymbolId): Declaration | undefined => {
      if (!this.declarations.has(symbol)) this.declarations.set(symbol, this.declarationOf(symbol));
      return this.declarations.get(symbol);
    };
    if (!calleesOf(cfg).some(declarationOf)) return;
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

  private addMain(): void {
    const { functions, unread } = this.program;
    const entry = this.platforms.flatMap(({ main }) => main ?? []).flatMap((name) => functions.get(name) ?? [])[0];
    if (!entry || functions.has(ENTRY_POINT) || unread.has(ENTRY_POINT)) return;
    const { symbol, first, last } = entry.cfg;
    const call: Call = { kind: "call", callee: functionNamed(symbol), arguments: [], first, last };
    this.added.set(ENTRY_POINT, {
      ...entry,
      cfg: stable(entry.cfg, ENTRY_POINT, functionOfCalls(ENTRY_POINT, call, [call])),
    });
  }

  private noteObject(definition: VariableDefinition): void {
    const { type, symbol, defined, initializer } = definition.variable;
    if (type.kind !== "record" || !defined || initializer.length === 0) return;
    for (const platform of this.platforms) {
      const steps = ownValue(platform.objects, type.name);
      if (!steps) continue;
      const call = this.atStart(definition, { name: nameOf(symbol), steps, platform });
      const { first, last } = call.instruction;
      call.instruction.arguments.push(addressOf({ kind: "global", symbol, type, first, last }));
      obtain(this.preludes, call.owner, () => []).push(call);
    }
  }

  /** A call at the start of `main`. A library has none, so it gets a constructor where the cause is defined. */
  private atStart(cause: FunctionDefinition | VariableDefinition, declaration: Declaration): PlatformCall {
    let cfg = (this.program.functions.get(ENTRY_POINT) ?? this.added.get(ENTRY_POINT))?.cfg;
    if (!cfg) {
      const source = "cfg" in cause ? cause.cfg : cause.variable;
      const empty = functionOfCalls(`${source.symbol}@set-up`, source, []);
      cfg = stable(source, "set-up", { ...empty, runs: "constructor" });
      this.added.set(cfg.symbol, { cfg, placement: cause.placement, exported: true, system: false });
    }
    const { first, last } = cfg;
    return this.callOf(
      declaration,
      { kind: "call", callee: functionNamed(""), arguments: [], first, last },
      cfg.symbol,
    );
  }

  private handlers(): (Surroundings["handlers"][number] & { declaration: Declaration })[] {
    return this.platforms.flatMap((platform) =>
      (platform.handlers ?? []).flatMap((role) =>
        [...this.program.functions.keys()]
          .filter((routine) => matches(role.name, nameOf(routine)))
          .map((routine) => ({ routine, role, declaration: { name: nameOf(routine), steps: [], platform } })),
      ),
    );
  }
}
