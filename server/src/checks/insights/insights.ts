/** Hovers, lenses and inlay hints for one file. They are worked out when asked for, from what the check left. */
import type { Range } from "../../../../shared/src/findings";
import type { FileInsights, HoverInsight, LabelInsight } from "../../../../shared/src/insights";
import { listOf } from "../../../../shared/src/words";
import { type Analysis, describeThread, type Frame } from "../../analysis";
import { unique } from "../../../../shared/src/collections";
import { type FunctionDefinition, rangeOf } from "../../frontend/program";
import type { LockChecks } from "../lock-checks";
import { listHolds } from "../wording";
import { AccessHovers } from "./access-hovers";
import { LockInsights } from "./lock-insights";

export function insightsOf(analysis: Analysis, locks: LockChecks, file: string, checkpoint: () => void): FileInsights {
  const { summaries, walk } = analysis;
  const accesses = new AccessHovers(analysis);
  const aboutLocks = new LockInsights(analysis, locks);
  const insights: FileInsights = { ...aboutLocks.atDeclarations(file), inlays: [] };
  for (const [symbol, definition] of summaries.program.functions) {
    if (definition.placement.file !== file) continue;
    checkpoint();
    const frames = walk.framesOf(symbol);
    insights.hovers.push(...accesses.briefly(definition, frames), ...aboutLocks.atUses(definition, frames));
    if (frames.length === 0) continue;
    insights.lenses.push(lensOf(analysis, definition, frames));
    insights.inlays.push(...inlaysOf(analysis, definition, frames));
  }
  return insights;
}

export function wholeHoverAt(analysis: Analysis, range: Range): HoverInsight | undefined {
  for (const [symbol, definition] of analysis.summaries.program.functions) {
    if (definition.placement.file !== range.file) continue;
    const hover = new AccessHovers(analysis).wholly(definition, analysis.walk.framesOf(symbol), range);
    if (hover) return hover;
  }
  return undefined;
}

function lensOf({ summaries }: Analysis, { cfg, placement }: FunctionDefinition, frames: Frame[]): LabelInsight {
  const contexts = frames.flatMap((frame) => frame.contexts);
  const threads = unique(contexts.map(({ thread }) => describeThread(thread)));
  const held = unique(contexts.map(({ entry }) => listHolds(summaries, entry.situation.held)));
  const entered =
    held.length === 1 && contexts[0].entry.situation.held.length === 0
      ? ""
      : ` · entered holding ${held.slice(0, 3).join(", or ")}`;
  return { range: rangeOf(placement, cfg), text: `Run by ${listOf(threads)}${entered}` };
}

/** After each call that changes them, the locks that the function's first context holds. */
function inlaysOf({ summaries }: Analysis, { placement }: FunctionDefinition, [frame]: Frame[]): LabelInsight[] {
  const [context] = frame.contexts;
  const inlays: LabelInsight[] = [];
  for (const [block, { events }] of frame.body.blocks.entries()) {
    for (const [index, event] of events.entries()) {
      if (event.kind === "access") continue;
      const next = events.at(index + 1);
      const [before, after] = [frame.statesAt(event), next ? frame.statesAt(next) : frame.statesAtEnd(block)].map(
        (states) => unique(context.situationsIn(states).map(({ held }) => listHolds(summaries, held))).join(" or "),
      );
      if (after && before !== after) inlays.push({ range: rangeOf(placement, event), text: `holds ${after}` });
    }
  }
  return inlays;
}
