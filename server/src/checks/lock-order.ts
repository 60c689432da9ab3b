/** Threads can each hold one lock of a cycle and wait for the next. */
import { listOf } from "../../../shared/src/words";
import { uniqueBy } from "../analysis/collections";
import type { Cycle } from "../analysis/locks/cycles";
import { spell } from "../analysis/locks/identity";
import type { Nesting } from "../analysis/locks/nestings";
import { describeThread, nameOfThread } from "../analysis/names";
import type { World } from "../analysis/world";
import type { Defect } from "./defect";
import { keyOfSite, siteOfHold, siteOfUse } from "./lock-sites";

export function lockOrder(world: World, { edges, alternatives, likely }: Cycle): Defect {
  const outerName = (edge: Nesting): string => spell(world, edge.outer.names[0]);
  const story = (edge: Nesting): string =>
    `${edge.inner.action === "wait" ? "takes back" : "takes"} ${spell(world, edge.inner.term)} while holding ${outerName(edge)}`;
  const all = [...edges, ...alternatives];
  const inner = all.map((edge) =>
    siteOfUse(world, edge.inner, "inner", `${describeThread(edge.inner.context.thread)} ${story(edge)}`),
  );
  const outer = all.flatMap((edge) =>
    siteOfHold(
      world,
      edge.inner,
      edge.outer,
      `${nameOfThread(edge.inner.context.thread)} takes ${outerName(edge)} first`,
    ),
  );

  const names = edges.map((edge) => edge.from.name);
  const oneKind = edges[0].from === edges[0].to;
  const stories = edges.map((edge, index) => {
    const { thread } = edge.inner.context;
    const again = edges.slice(0, index).some((earlier) => earlier.inner.context.thread === thread);
    return `${again ? "another " : ""}${nameOfThread(thread)} ${story(edge)}`;
  });
  const message = oneKind
    ? `${stories[0]}, and nothing orders the two, so threads that take them in other orders can deadlock`
    : `${listOf(names, 8)} can deadlock: ${stories.join("; ")}`;
  return {
    code: "lock-order",
    confidence: likely ? "likely" : "possible",
    subject: (oneKind ? names : [...names, names[0]]).join(" -> "),
    message,
    sites: uniqueBy([...inner, ...outer], keyOfSite),
  };
}
