/** Draws the lock order of each project. Edges and locks lead to their source lines. */
import type { Range } from "../../../shared/src/findings";
import type { LockEdge, LockGraph } from "../../../shared/src/insights";
import { outlineOf } from "../../../shared/src/lock-graph-outline";
import { renderLockGraph } from "../../../shared/src/lock-graph-svg";
import type { LockGraphs } from "../../../shared/src/requests";
import { count, fileName, placeName } from "../words";
import { button, element, onContent, reveal } from "./page";

const ZOOM_STEP = 1.25;
/** Below this, fitting a graph to the page would make its names unreadable. */
const SMALLEST_FIT = 0.7;

let graphs: LockGraphs = [];
let onlyCycles = false;
let everyArrow = false;
/** Undefined fits the page. */
let zoom: number | undefined;

const main = element("main", "");
const summary = element("h1", "", "Waiting for the analysis");
const filter = button("Only cycles", () => {
  onlyCycles = !onlyCycles;
  draw();
});
const implied = button("", () => {
  everyArrow = !everyArrow;
  draw();
});
implied.title = "Also draw A → C where other arrows lead from A to C anyway";
const zoomButtons = [
  button("Zoom in", () => resize((zoom ?? fittingZoom()) * ZOOM_STEP)),
  button("Zoom out", () => resize((zoom ?? fittingZoom()) / ZOOM_STEP)),
  button("Fit", () => resize(undefined)),
];
const legend = element("p", "details", "A → B: B is taken while A is held. Click an arrow or a lock for its line.");
document.body.append(element("header", "", summary, legend, element("nav", "", filter, implied, ...zoomButtons)), main);
window.addEventListener("resize", () => resize(zoom));

onContent<LockGraphs>((content) => {
  graphs = content.filter(({ graph }) => graph.locks.length > 0);
  draw();
});

function draw(): void {
  const edges = graphs.flatMap(({ graph }) => graph.edges);
  const inCycles = edges.filter((edge) => edge.inCycle).length;
  const locks = graphs.reduce((sum, { graph }) => sum + graph.locks.length, 0);
  const cycles = inCycles > 0 ? `${inCycles} in a cycle` : "no cycle reported";
  summary.textContent =
    locks === 0 ? "No locks were found" : `${count(locks, "lock")}, ${count(edges.length, "nesting")}, ${cycles}`;
  onlyCycles &&= inCycles > 0;
  filter.disabled = inCycles === 0;
  filter.setAttribute("aria-pressed", String(onlyCycles));
  const outlines = graphs.map(({ graph }) => outlineOf(graph));
  const hidden = edges.length - outlines.flatMap((outline) => outline.edges).length;
  implied.hidden = hidden === 0;
  implied.textContent = `${everyArrow ? "Hide" : "Show"} ${count(hidden, "implied arrow")}`;

  const { scrollLeft, scrollTop } = main;
  main.replaceChildren();
  for (const [index, { project, graph }] of graphs.entries()) {
    if (graphs.length > 1) main.append(element("h2", "", project));
    const unfiltered = everyArrow ? graph : outlines[index];
    main.append(cycleList(graph), picture(onlyCycles ? cyclesOf(graph) : unfiltered));
  }
  resize(zoom);
  main.scrollTo(scrollLeft, scrollTop);
}

function cyclesOf({ locks, edges }: LockGraph): LockGraph {
  const kept = edges.filter((edge) => edge.inCycle);
  return { edges: kept, locks: locks.filter(({ id }) => kept.some((edge) => edge.from === id || edge.to === id)) };
}

function cycleList({ locks, edges }: LockGraph): HTMLElement {
  const names = new Map(locks.map((lock) => [lock.id, lock.name]));
  const rows = edges
    .filter((edge) => edge.inCycle)
    .map(({ from, to, at, threads }) => {
      const link = button(`${names.get(from)} → ${names.get(to)}`, () => reveal(at), "link");
      return element("li", "", link, element("span", "details", [placeName(at), ...threads].join(", ")));
    });
  return element("ul", "cycles", ...rows);
}

function picture(graph: LockGraph): Element {
  const svg = new DOMParser().parseFromString(renderLockGraph(graph, fileName), "image/svg+xml").documentElement;
  const edgeShapes = [...svg.querySelectorAll<SVGElement>(".edge")];
  const edgeOf = (shape: SVGElement): LockEdge => graph.edges[Number(shape.dataset.edge)];
  for (const shape of edgeShapes) {
    // A thin line is hard to hit, so an invisible wide one lies over it.
    const target = shape.querySelector("path")!.cloneNode() as SVGElement;
    target.classList.add("target");
    shape.append(target);
    link(shape, edgeOf(shape).at);
  }
  for (const shape of svg.querySelectorAll<SVGElement>(".lock")) {
    const { id, declaration, acquisitions } = graph.locks[Number(shape.dataset.lock)];
    const place = declaration ?? acquisitions?.[0];
    if (place) link(shape, place);
    const own = edgeShapes.filter((edge) => edgeOf(edge).from === id || edgeOf(edge).to === id);
    shape.addEventListener("mouseenter", () => own.forEach((edge) => edge.classList.add("near")));
    shape.addEventListener("mouseleave", () => own.forEach((edge) => edge.classList.remove("near")));
  }
  return svg;
}

function link(shape: SVGElement, at: Range): void {
  shape.setAttribute("tabindex", "0");
  shape.setAttribute("role", "link");
  shape.addEventListener("click", () => reveal(at));
  shape.addEventListener("keydown", (event) => {
    if (event.key === "Enter") reveal(at);
  });
}

function pictures(): SVGSVGElement[] {
  return [...main.querySelectorAll("svg")];
}

function fittingZoom(): number {
  const widest = Math.max(...pictures().map((svg) => svg.viewBox.baseVal.width));
  return Math.max(SMALLEST_FIT, Math.min(ZOOM_STEP, (main.clientWidth - 1) / widest));
}

function resize(newZoom: number | undefined): void {
  zoom = newZoom;
  const scale = zoom ?? fittingZoom();
  for (const svg of pictures()) {
    svg.setAttribute("width", String(svg.viewBox.baseVal.width * scale));
    svg.setAttribute("height", String(svg.viewBox.baseVal.height * scale));
  }
}
