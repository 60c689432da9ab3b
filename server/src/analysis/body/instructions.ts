/** What a call's instruction says that its event has lost. */
import { type Cfg, type Instruction, type Span, successorsOf } from "../../frontend/cfg";

type Call = Extract<Instruction, { kind: "call" }>;

export function callAt({ blocks }: Cfg, { first, last }: Span): { call: Call; block: number } | undefined {
  for (const [block, { instructions }] of blocks.entries()) {
    const call = instructions.findLast((each) => each.kind === "call" && each.first === first && each.last === last);
    if (call?.kind === "call") return { call, block };
  }
  return undefined;
}

/** The call's result is thrown away, or one way out of the branch that follows it ends the process. */
export function ignoresOrDies(cfg: Cfg, span: Span): boolean {
  const found = callAt(cfg, span);
  if (found?.call.result === undefined) return true;
  const dies = (block: number): boolean => cfg.blocks[block].terminator.kind === "unreachable";
  return successorsOf(cfg.blocks[found.block].terminator).some(dies);
}
