/** Draws the lock order of each project. Edges and locks lead to their source lines. */
import type { Range } from "../../../shared/src/findings";
import type { LockGraph } from "../../../shared/src/insights";
import { type Arrow, type Figure, figureOf, liesOn } from "../../../shared/src/lock-graph-figure";
import { outlineOf } from "../../../shared/src/lock-graph-outline";
import { renderFigure } from "../../../shared/src/lock-graph-svg";
import type { LockGraphs } from "../../../shared/src/requests";
import { count, fileName, placeName } from "../words";
import { button, element, onContent, reveal } from "./page";

const ZOOM_STEP = 1.25;
/** In pixels: leaves room for a scroll bar. */
const MARGIN = 20;

let graphs: LockGraphs = [];
let onlyCycles = false;
let everyArrow = false;
/** Undefined shows each picture whole. */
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
const legend = element(
  "p",
  "details",
  "A → B: B is taken while A is held. Dotted: only tried. Dashed: a wait under a lock, and a lock that its waker needs. Click for the line.",
);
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
  const excused = graphs.flatMap(({ graph }) => graph.unreported ?? []).length;
  const reported = inCycles > 0 ? `${inCycles} in a cycle` : "no cycle reported";
  const cycles = excused > 0 ? `${reported}, ${count(excused, "cycle")} explained below` : reported;
  summary.textContent =
    locks === 0 ? "No locks were found" : `${count(locks, "lock")}, ${count(edges.length, "nesting")}, ${cycles}`;
  filter.disabled = inCycles + excused === 0;
  onlyCycles &&= !filter.disabled;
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
    const figure = figureOf(onlyCycles ? cyclesOf(graph) : unfiltered);
    main.append(cycleList(graph), picture(figure), noteList(figure));
  }
  resize(zoom);
  main.scrollTo(scrollLeft, scrollTop);
}

function cyclesOf({ locks, edges, tries = [], unreported = [] }: LockGraph): LockGraph {
  const kept = edges.filter((edge) => edge.inCycle || liesOn(unreported, edge));
  const ends = new Set([...kept, ...tries].flatMap(({ from, to }) => [from, to]));
  return { edges: kept, tries, unreported, locks: locks.filter(({ id }) => ends.has(id)) };
}

function noteList({ notes }: Figure): HTMLElement {
  const rows = notes.map(({ cycle, text, at }) =>
    element(
      "li",
      "",
      button(cycle, () => reveal(at), "link"),
      element("span", "details", `${text} (${placeName(at)})`),
    ),
  );
  return element("ul", "notes", ...rows);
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

function picture(figure: Figure): Element {
  const text = renderFigure({ ...figure, notes: [] }, fileName, false);
  const svg = new DOMParser().parseFromString(text, "image/svg+xml").documentElement;
  const edgeShapes = [...svg.querySelectorAll<SVGElement>(".edge")];
  const edgeOf = (shape: SVGElement): Arrow => figure.arrows[Number(shape.dataset.edge)];
  for (const shape of edgeShapes) {
    // A thin line is hard to hit, so an invisible wide one lies over it.
    const target = shape.querySelector("path")!.cloneNode() as SVGElement;
    target.classList.add("target");
    shape.append(target);
    link(shape, edgeOf(shape).at);
  }
  for (const shape of svg.querySelectorAll<SVGElement>(".lock")) {
    const { id, at } = figure.boxes[Number(shape.dataset.lock)];
    if (at) link(shape, at);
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
  const fits = pictures().flatMap((svg) => {
    const { width, height } = svg.viewBox.baseVal;
    const above = svg.previousElementSibling?.clientHeight ?? 0;
    // A long list of cycles must not squeeze the picture to nothing.
    const room = Math.max(main.offsetHeight - above - MARGIN, main.offsetHeight / 2);
    return [(main.offsetWidth - MARGIN) / width, room / height];
  });
  return Math.min(ZOOM_STEP, ...fits);
}

function resize(newZoom: number | undefined): void {
  zoom = newZoom;
  const scale = zoom ?? fittingZoom();
  for (const svg of pictures()) {
    svg.setAttribute("width", String(svg.viewBox.baseVal.width * scale));
    svg.setAttribute("height", String(svg.viewBox.baseVal.height * scale));
  }
}
