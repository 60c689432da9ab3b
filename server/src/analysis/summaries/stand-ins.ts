/**
 * Most keystrokes leave a function the same to the analysis: they fall in a statement that cannot be read yet. The
 * version that was analysed then stands in for the new one, so that all that was concluded from it stays.
 */
import type { Span, SymbolId } from "../../frontend/cfg";
import type { Placement, Point, Program } from "../../frontend/program";
import { POSITION_SLOTS } from "../../frontend/tokens";
import { obtain } from "../../../../shared/src/collections";
import { bodyOf, rowLookup } from "../body/bodies";
import type { Body } from "../body/body";
import { keyOfSpan, type Renumbering, renumberingOf } from "../body/likeness";
import { replacedIn } from "./edit";
import type { Summaries } from "./summaries";

/** By the new body, and then by the old. */
const renumberings = new WeakMap<Body, WeakMap<Body, Renumbering | null>>();

export class StandIns {
  /** The program to analyse. Its stand-ins are placed where their successors stand. */
  readonly program: Program;
  private readonly tokens = new Map<SymbolId, Renumbering>();

  constructor(summaries: Summaries, program: Program) {
    const rowOf = rowLookup(program, summaries.declared);
    const known = summaries.program.functions;
    let { functions } = program;
    for (const definition of replacedIn(known, program.functions)) {
      const { cfg, placement } = definition;
      const { symbol } = cfg;
      const old = known.get(symbol);
      if (!old || old.cfg === cfg || placement.included) continue;
      const [before, after] = [summaries.bodies.get(symbol)!, bodyOf(cfg, rowOf)];
      const byOld = obtain(renumberings, after, () => new WeakMap());
      const tokens = obtain(byOld, before, () => renumberingOf(before, after) ?? null);
      if (!tokens) continue;
      if (functions === program.functions) functions = new Map(functions);
      functions.set(symbol, { ...definition, cfg: old.cfg, placement: placementOfOld(placement, tokens) });
      this.tokens.set(symbol, tokens);
    }
    this.program = this.tokens.size > 0 ? { ...program, functions } : program;
  }

  get symbols(): SymbolId[] {
    return [...this.tokens.keys()];
  }

  /** The same point in today's version. Undefined if that has no such span. */
  today(point: Point): Point | undefined {
    const tokens = this.tokens.get(point.owner);
    if (!tokens) return point;
    const span = tokens.spans.get(keyOfSpan(point));
    return span && { ...point, ...span };
  }
}

/** A token of the old version starts where the new version's span starts, and ends where that ends. */
function placementOfOld({ file, positions }: Placement, tokens: Renumbering): Placement {
  const old = [...tokens.first.keys(), ...tokens.last.keys()];
  const moved = new Int32Array((old.reduce((a, b) => Math.max(a, b)) + 1) * POSITION_SLOTS);
  const slotOf = (token: number, end: keyof Span): number =>
    (tokens[end].get(token) ?? tokens[end === "first" ? "last" : "first"].get(token)!) * POSITION_SLOTS;
  for (const token of old) {
    const [start, end] = [slotOf(token, "first"), slotOf(token, "last")];
    moved.set(positions.subarray(start, start + POSITION_SLOTS), token * POSITION_SLOTS);
    moved.set(positions.subarray(end + 2, end + 4), token * POSITION_SLOTS + 2);
  }
  return { file, positions: moved };
}
