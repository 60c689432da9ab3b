/**
 * Doubts the defects that a half-read call may have caused. Until `unlock(&conn->` is finished, nothing tells which lock
 * it releases, so what is found around it is only possible.
 */
import type { Defect, DefectSite } from "../checks/defect";
import type { Cfg, SymbolId } from "../frontend/cfg";
import { nameOf, type Program } from "../frontend/program";

/** Wrappers are common, so it goes by the words of a name and not by the model. */
const SYNCHRONISES =
  /(?<![bc])lock|mutex|mtx|sem|cond|wait|join|barrier|thread|thrd|critical|acquire|release|guard|atomic|once/i;

function synchronises(symbol: SymbolId): boolean {
  return SYNCHRONISES.test(nameOf(symbol));
}

function calls({ blocks }: Cfg, symbol: SymbolId): boolean {
  return blocks.some(({ instructions }) =>
    instructions.some(
      (step) => step.kind === "call" && step.callee.kind === "function" && step.callee.symbol === symbol,
    ),
  );
}

/** The functions with such a call, and the callers of those that are wrappers themselves. */
function doubtfulFunctions({ functions }: Program): Set<SymbolId> {
  const doubtful = new Set<SymbolId>();
  for (const [symbol, { cfg }] of functions) if (cfg.halfReadCalls?.some(synchronises)) doubtful.add(symbol);
  for (const wrapper of doubtful) {
    if (!synchronises(wrapper)) continue;
    for (const [symbol, { cfg }] of functions) if (calls(cfg, wrapper)) doubtful.add(symbol);
  }
  return doubtful;
}

export function doubtHalfRead(defects: Defect[], program: Program): Defect[] {
  const doubtful = doubtfulFunctions(program);
  const isAffected = (site: DefectSite): boolean =>
    [site.point, ...site.calls].some(({ owner }) => doubtful.has(owner));
  return defects.map((defect) =>
    defect.confidence === "likely" && defect.sites.some(isAffected) ? { ...defect, confidence: "possible" } : defect,
  );
}
