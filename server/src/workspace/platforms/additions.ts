/** What a platform adds to a program: its own locks and objects, and the locks that its callbacks run under. */
import { obtain } from "../../../../shared/src/collections";
import type { Block, Cfg, Expression, Instruction, Place, Span, SymbolId } from "../../frontend/cfg";
import { type FunctionDefinition, nameOf, type Program, type Variable } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { functionOf, pointerTo, VOID, VOID_POINTER } from "../../frontend/typing/basic";
import type { Row } from "../../model/operations";
import { rowOfStep, symbolOfRow } from "../../model/step-rows";
import { type Platform, type Role, ROLE_LOCK, type Step } from "../../model/steps";
import { type Call, calleeOf, callsIn } from "../adoption/lock-wrappers";
import { addressOf, load } from "./expressions";

const SOME_FUNCTION = pointerTo(functionOf(VOID, [], false, false));

/** Later stages cache by a variable's identity. */
const madeVariables = new Map<string, Variable>();

export function functionNamed(symbol: SymbolId): Expression {
  return { kind: "function", symbol, type: SOME_FUNCTION };
}

export function callOfFunction(symbol: SymbolId, values: Expression[], { first, last }: Span): Call {
  return { kind: "call", callee: functionNamed(symbol), arguments: values, first, last };
}

export function callOfRow(name: string, row: Row, values: Expression[], span: Span): Call {
  return callOfFunction(symbolOfRow(name, row), values, span);
}

function locksNamedIn({ functions }: Platform): Step["lock"][] {
  return Object.values(functions).flatMap((steps) => steps.map(({ lock }) => lock));
}

export class Additions {
  readonly variables: Program["variables"];
  /** By the symbol that is started: the routine, and the lock that it runs under. */
  readonly guarded = new Map<SymbolId, { routine: SymbolId; lock: string }>();
  private called?: Set<SymbolId>;
  private takenByCode?: Set<unknown>;

  constructor(
    private readonly program: Program,
    private readonly platforms: Platform[],
  ) {
    this.variables = new Map(program.variables);
  }

  /** A variable of the platform's own. The name of the first function that uses it stands for its declaration. */
  variable(symbol: SymbolId, user: FunctionDefinition, span: Span, type: Type = VOID_POINTER): Place {
    if (!this.variables.has(symbol)) {
      const { first, last } = user.cfg;
      const made = {
        symbol,
        name: nameOf(symbol),
        type,
        threadLocal: false,
        defined: true,
        initializer: [],
        first,
        last,
      };
      const variable = obtain(madeVariables, JSON.stringify(made), () => made);
      this.variables.set(symbol, { variable, placement: user.placement, exported: false, system: true });
    }
    return { kind: "global", symbol, type, first: span.first, last: span.last };
  }

  /** What to start for a routine in this role. Its direct callers must not take the lock, so they keep the original. */
  startedAs(routine: SymbolId, { holding, serial }: Role): SymbolId {
    const name = holding ?? (serial ? `the turn of ${nameOf(routine)}` : undefined);
    if (name === undefined) return routine;
    this.takenByCode ??= new Set(this.platforms.flatMap(locksNamedIn));
    const lock = this.takenByCode.has(name) ? name : name + ROLE_LOCK;
    this.called ??= new Set([...this.program.functions.values()].flatMap(({ cfg }) => callsIn(cfg).map(calleeOf)));
    const isTaken = this.called.has(routine) || (this.guarded.get(routine)?.lock ?? lock) !== lock;
    const symbol = isTaken ? `${routine}@under ${lock}` : routine;
    this.guarded.set(symbol, { routine, lock });
    return symbol;
  }

  /** The function, holding the lock from its first step to its last. */
  underLock(definition: FunctionDefinition, symbol: SymbolId, lock: string): Cfg {
    const { cfg } = definition;
    const locals = [...cfg.locals];
    const operate = (step: Step, span: Span): Instruction =>
      callOfRow(
        cfg.name,
        { ...rowOfStep(step, () => 0), isOfRole: true },
        [addressOf(this.variable(lock, definition, span))],
        span,
      );
    const blocks = cfg.blocks.map(({ instructions: own, terminator }, index): Block => {
      const instructions = index === 0 ? [operate({ kind: "lock", recursive: true }, cfg), ...own] : [...own];
      if (terminator.kind !== "return") return { instructions, terminator };
      const { first, last, value } = terminator;
      let result: Expression | undefined;
      if (value) {
        const { type } = value;
        const target: Place = {
          kind: "local",
          index: locals.push({ name: "", type, first, last }) - 1,
          type,
          first,
          last,
        };
        instructions.push({ kind: "assign", target, value, first, last });
        result = load(target);
      }
      instructions.push(operate({ kind: "unlock" }, terminator));
      return { instructions, terminator: { ...terminator, value: result } };
    });
    return { ...cfg, symbol, locals, blocks };
  }
}
