/** Draws the sides of a finding next to each other, each as the calls that lead to it. */
import type { CallPath } from "../../../shared/src/requests";
import { placeName } from "../words";
import type { CallPathsContent } from "./messages";
import { button, element, onContent, reveal } from "./page";

onContent<CallPathsContent>(({ message, confidence, reason, paths }) => {
  const mark = confidence === "confirmed" ? [] : [element("strong", "unconfirmed", "Unconfirmed."), " "];
  document.body.replaceChildren(
    element("header", "", element("h1", "", message), element("p", "", ...mark, reason)),
    element("main", "paths", ...paths.map(drawPath)),
  );
});

function drawPath({ message, steps }: CallPath): HTMLElement {
  const rows = steps.map((step, index) => {
    const link = button(step.function ?? "a call", () => reveal(step), "link");
    const row = element("li", "step", link, element("span", "place", placeName(step)));
    if (index === steps.length - 1) {
      row.classList.add("fault");
      row.append(element("div", "action", message));
    }
    return row;
  });
  return element("ol", "path", ...rows);
}
