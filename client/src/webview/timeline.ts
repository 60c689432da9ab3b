/** Draws a schedule with one lane per thread. Time runs down the page. */
import type { Witness, WitnessStep } from "../../../shared/src/findings";
import { placeName } from "../words";
import type { TimelineContent } from "./messages";
import { button, element, onContent, reveal } from "./page";

let steps: WitnessStep[] = [];
let rows: HTMLElement[] = [];
let current = 0;

const counter = element("span", "counter");
const previous = button("Previous", () => select(current - 1));
const next = button("Next", () => select(current + 1));
const toFault = button("Go to the fault", () => select(steps.findLastIndex((step) => step.fault)));

onContent<TimelineContent>(({ message, witness, stale }) => {
  const header = element("header", "", element("h1", "", message));
  if (stale) header.append(element("p", "stale", "The source has changed since this schedule was found."));
  header.append(element("nav", "", previous, next, toFault, counter));
  steps = witness.steps;
  rows = steps.map((_, index) => drawRow(witness, index));
  toFault.hidden = !steps.some((step) => step.fault);

  const lanes = witness.threads.map((thread) => element("th", "", thread));
  const head = element("thead", "", element("tr", "", element("th", "number"), ...lanes));
  document.body.replaceChildren(
    header,
    element("main", "", element("table", "timeline", head, element("tbody", "", ...rows))),
  );
  if (stale) mark(current);
  else select(0);
});

window.addEventListener("keydown", (event) => {
  const targets: Record<string, number> = {
    ArrowUp: current - 1,
    ArrowLeft: current - 1,
    ArrowDown: current + 1,
    ArrowRight: current + 1,
    Home: 0,
    End: steps.length - 1,
  };
  if (!(event.key in targets) || event.ctrlKey || event.altKey || event.metaKey) return;
  event.preventDefault();
  select(targets[event.key]);
});

function drawRow(witness: Witness, index: number): HTMLElement {
  const step = steps[index];
  const cells = witness.threads.map((_, thread) => {
    const latest = steps.findLast((other, at) => at <= index && other.thread === thread);
    const lane = element("td", latest?.held.length ? "lane holding" : "lane");
    if (latest?.held.length) lane.title = `${witness.threads[thread]} holds ${latest.held.join(", ")}`;
    if (thread === step.thread) lane.append(drawStep(step));
    return lane;
  });
  const row = element("tr", "", element("td", "number", String(index + 1)), ...cells);
  row.addEventListener("click", () => select(index));
  return row;
}

function drawStep({ action, at, held, values, fault }: WitnessStep): HTMLElement {
  const details = element("div", "details", element("span", "place", placeName(at)));
  if (held.length > 0) details.append(element("span", "held", `holds ${held.join(", ")}`));
  details.append(...values.map(({ name, value }) => element("span", "value", `${name} = ${value}`)));
  return element("div", fault ? "step fault" : "step", element("div", "action", action), details);
}

function select(index: number): void {
  if (index < 0 || index >= steps.length) return;
  mark(index);
  reveal(steps[index].at);
}

function mark(index: number): void {
  current = index;
  rows.forEach((row, at) => row.classList.toggle("current", at === index));
  rows[index]?.scrollIntoView({ block: "nearest" });
  counter.textContent = `Step ${index + 1} of ${steps.length}`;
  previous.disabled = index === 0;
  next.disabled = index === steps.length - 1;
}
