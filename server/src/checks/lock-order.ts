/** Threads can each hold one lock of a cycle and wait for the next. */
import { listOf } from "../../../shared/src/words";
import { unique, uniqueBy } from "../../../shared/src/collections";
import { type Cycle, describeRole, nameOfRival, nameOfRole, type Nesting, spell, type Summaries } from "../analysis";
import type { Defect } from "./defect";
import { keyOfSite, siteOfHold, siteOfUse } from "./lock-sites";

export function lockOrder(summaries: Summaries, { edges, alternatives, likely }: Cycle): Defect {
  const outerName = (edge: Nesting): string => spell(summaries, edge.outer.names[0]);
  const story = (edge: Nesting): string =>
    `${edge.inner.action === "wait" ? "takes back" : "takes"} ${spell(summaries, edge.inner.term)} while holding ${outerName(edge)}`;
  const all = [...edges, ...alternatives];
  const inner = all.map((edge) =>
    siteOfUse(summaries, edge.inner, "inner", `${describeRole(edge.inner.context)} ${story(edge)}`),
  );
  const outer = all.flatMap((edge) =>
    siteOfHold(summaries, edge.inner, edge.outer, `${nameOfRole(edge.inner.context)} takes ${outerName(edge)} first`),
  );

  const names = edges.map((edge) => edge.from.name);
  const oneKind = edges[0].from === edges[0].to;
  const stories = edges.map((edge, index) => {
    const { context } = edge.inner;
    const twin = edges.slice(0, index).find((earlier) => nameOfRole(earlier.inner.context) === nameOfRole(context));
    return `${twin ? nameOfRival(twin.inner.context, context) : nameOfRole(context)} ${story(edge)}`;
  });
  const message = oneKind
    ? `${stories[0]}, and nothing orders the two, so threads that take them in other orders can deadlock`
    : `${listOf(unique(names).length === names.length ? names : edges.map(outerName), 8)} can deadlock: ${stories.join("; ")}`;
  return {
    code: "lock-order",
    confidence: likely ? "likely" : "possible",
    subject: (oneKind ? names : [...names, names[0]]).join(" -> "),
    message,
    sites: uniqueBy([...inner, ...outer], keyOfSite),
  };
}
