import { obtain } from "../../shared/src/collections";
import type { FileInsights, HoverInsight } from "../../shared/src/insights";
import type { Verdict } from "../../server/src/checks/verdict";

/** A file's insights as a user gets them who hovers over everything. */
export function wholeInsights(source: Pick<Verdict, "insights" | "wholeHover">, file: string): FileInsights {
  const insights = source.insights(file);
  // The accesses of a macro may be thousands, all in one range.
  const byRange = new Map<string, HoverInsight>();
  const whole = ({ range }: HoverInsight) => obtain(byRange, JSON.stringify(range), () => source.wholeHover(range)!);
  const hovers = insights.hovers.map((hover) => (hover.isBrief ? whole(hover) : hover));
  return { ...insights, hovers };
}
