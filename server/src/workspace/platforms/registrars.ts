/** A project's own functions that register the callback which they are given. */
import type { Cfg, Expression, SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import type { Operand, Step } from "../../model/steps";
import { type Call, calleeOf, callsIn } from "../adoption/lock-wrappers";
import { bare, UNKNOWN } from "./expressions";

/** A call of a wrapper, with the arguments that the wrapper passes on, as its caller would write them. */
export interface WrapperCall {
  caller: SymbolId;
  site: Call;
  values: Expression[];
}

/** Only a routine that is known by name can be given a lock to run under. */
export function startsByName({ kind, holding, serial }: Step): boolean {
  return kind === "submit-task" && (holding !== undefined || Boolean(serial));
}

function parameterIn(cfg: Cfg, written: Expression | undefined): number | undefined {
  const value = written && bare(written);
  const isLocal = value?.kind === "load" && value.place.kind === "local";
  return isLocal && value.place.kind === "local" && value.place.index < cfg.parameterCount
    ? value.place.index
    : undefined;
}

/** Empty unless the routine of `inner` is a parameter of its function. */
export function callsOfWrapper(program: Program, wrapper: Cfg, inner: Call, routine: Operand): WrapperCall[] {
  if (typeof routine !== "number" || parameterIn(wrapper, inner.arguments[routine - 1]) === undefined) return [];
  const passedBy = (site: Call, value: Expression): Expression => {
    const index = parameterIn(wrapper, value);
    if (index !== undefined) return site.arguments[index] ?? UNKNOWN;
    const plain = bare(value);
    return plain.kind === "address" && plain.place.kind === "global" ? value : UNKNOWN;
  };
  return [...program.functions.values()].flatMap(({ cfg }) =>
    callsIn(cfg)
      .filter((site) => calleeOf(site) === wrapper.symbol)
      .map((site) => ({ caller: cfg.symbol, site, values: inner.arguments.map((value) => passedBy(site, value)) })),
  );
}
