import type { FileInsights } from "../../shared/src/insights";
import type { Verdict } from "../../server/src/checks/verdict";

/** A file's insights as a user gets them who hovers over everything. */
export function wholeInsights(source: Pick<Verdict, "insights" | "wholeHover">, file: string): FileInsights {
  const insights = source.insights(file);
  const hovers = insights.hovers.map((hover) => (hover.isBrief ? source.wholeHover(hover.range)! : hover));
  return { ...insights, hovers };
}
