/**
 * Draws a lock graph as SVG. Colours are presentation attributes, so that a style sheet can override them by the
 * classes `lock`, `edge`, `wait`, `try`, `cycle` and `excused`; `data-lock` and `data-edge` hold indices into the figure.
 */
import { graphlib, layout } from "@dagrejs/dagre";
import type { Range } from "./findings";
import type { LockGraph } from "./insights";
import { type Arrow, type Box, type Emphasis, type Figure, figureOf } from "./lock-graph-figure";

interface Position {
  x: number;
  y: number;
}

/** `x` and `y` are the centre. */
interface Frame extends Position {
  width: number;
  height: number;
}

interface Drawing {
  width: number;
  height: number;
  boxes: Map<string, Frame>;
  /** By index into the graph's edges. */
  routes: Position[][];
}

const FONT_SIZE = 12;
const CHARACTER_WIDTH = 7.3;
const LONGEST_LABEL = 48;
const BOX_HEIGHT = 28;
const GAP = 16;
const NARROWEST_PAGE = 640;
const ARROW_LENGTH = 9;
const INK = "#24292f";
const LINE = "#6e7781";
const ALARM = "#cf222e";
const CAUTION = "#9a6700";
const LINE_HEIGHT = 18;
const DASHES = { nesting: "", try: ' stroke-dasharray="2 4"', wait: ' stroke-dasharray="7 4"' };
const LEGEND =
  "A → B: B is taken while A is held. Dotted: B is only tried. Dashed: a wait under a lock, and a lock that its waker needs.";

function escapeXml(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, "\uFFFD").replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
}

function labelOf(lock: Box): string {
  return lock.name.length > LONGEST_LABEL ? `${lock.name.slice(0, LONGEST_LABEL - 1)}…` : lock.name;
}

function widthOf(lock: Box): number {
  return Math.ceil(labelOf(lock).length * CHARACTER_WIDTH) + 20;
}

function coordinates({ x, y }: Position): string {
  return `${x.toFixed(1)},${y.toFixed(1)}`;
}

/** Outer locks stand to the left of the locks that are taken under them. */
function arrangeOrdered(locks: Box[], edges: Arrow[]): Drawing {
  if (locks.length === 0) return { width: 0, height: GAP, boxes: new Map(), routes: [] };
  const graph = new graphlib.Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: GAP, edgesep: 12, ranksep: 44, marginx: GAP, marginy: GAP });
  // Numbers name the nodes, because the layout library keeps them as keys of plain objects.
  const keys = new Map(locks.map((lock, index) => [lock.id, `n${index}`]));
  const ends = (edge: Arrow): [string, string] => [keys.get(edge.from)!, keys.get(edge.to)!];
  for (const lock of locks) graph.setNode(keys.get(lock.id)!, { width: widthOf(lock), height: BOX_HEIGHT });
  edges.forEach((edge, index) => graph.setEdge(...ends(edge), {}, `e${index}`));
  layout(graph);

  const boxes = new Map(locks.map((lock) => [lock.id, graph.node(keys.get(lock.id)!) as Frame]));
  const routes = edges.map((edge, index) =>
    edge.from === edge.to ? loopOver(boxes.get(edge.from)!) : (graph.edge(...ends(edge), `e${index}`).points ?? []),
  );
  return framed(boxes, routes);
}

/** Moves everything into view. The layout's own size counts only the boxes, and arrows bend around those. */
function framed(boxes: Drawing["boxes"], routes: Position[][]): Drawing {
  const corners = [...boxes.values()].flatMap(({ x, y, width, height }) =>
    [-0.5, 0.5].map((side) => ({ x: x + side * width, y: y + side * height })),
  );
  const points = [...corners, ...routes.flat()];
  const extreme = (pick: typeof Math.min, axis: keyof Position): number =>
    points.reduce((best, point) => pick(best, point[axis]), points[0][axis]);
  const [left, top] = [extreme(Math.min, "x") - GAP, extreme(Math.min, "y") - GAP];
  const moved = <Item extends Position>(item: Item): Item => ({ ...item, x: item.x - left, y: item.y - top });
  return {
    width: extreme(Math.max, "x") + GAP - left,
    height: extreme(Math.max, "y") + GAP - top,
    boxes: new Map([...boxes].map(([id, box]) => [id, moved(box)])),
    routes: routes.map((route) => route.map(moved)),
  };
}

function loopOver(box: Frame): Position[] {
  const bottom = box.y + box.height / 2;
  return [
    { x: box.x + 12, y: bottom },
    { x: box.x + 18, y: bottom + 20 },
    { x: box.x - 18, y: bottom + 20 },
    { x: box.x - 12, y: bottom },
  ];
}

/** Locks that never nest go in rows below the rest, not in one tall column beside it. */
function appendInRows(drawing: Drawing, locks: Box[]): void {
  const pageWidth = Math.max(drawing.width, NARROWEST_PAGE);
  let left = pageWidth;
  for (const lock of locks) {
    const width = widthOf(lock);
    if (left + width + GAP > pageWidth) {
      left = GAP;
      drawing.height += BOX_HEIGHT + GAP;
    }
    const y = drawing.height - GAP - BOX_HEIGHT / 2;
    drawing.boxes.set(lock.id, { x: left + width / 2, y, width, height: BOX_HEIGHT });
    left += width + GAP;
    drawing.width = Math.max(drawing.width, left);
  }
}

/** A smooth line from the first point to the last, pulled towards those between. */
function curveAlong(points: Position[]): string {
  let path = `M${coordinates(points[0])}`;
  for (let index = 1; index < points.length - 1; index++) {
    const [bend, next] = [points[index], points[index + 1]];
    path += ` Q${coordinates(bend)} ${coordinates({ x: (bend.x + next.x) / 2, y: (bend.y + next.y) / 2 })}`;
  }
  return `${path} L${coordinates(points.at(-1)!)}`;
}

function arrowHead(points: Position[]): string {
  const [before, tip] = points.slice(-2);
  const angle = Math.atan2(tip.y - before.y, tip.x - before.x);
  const barb = (turn: number): Position => ({
    x: tip.x - ARROW_LENGTH * Math.cos(angle + turn),
    y: tip.y - ARROW_LENGTH * Math.sin(angle + turn),
  });
  return [tip, barb(0.4), barb(-0.4)].map(coordinates).join(" ");
}

function colourOf(emphasis: Emphasis): string {
  if (emphasis === undefined) return LINE;
  return emphasis === "cycle" ? ALARM : CAUTION;
}

function classesOf(...names: (string | undefined)[]): string {
  return [...new Set(names.filter(Boolean))].join(" ");
}

function drawArrow({ kind, emphasis }: Arrow, index: number, route: Position[], title: string): string {
  const colour = colourOf(emphasis);
  const stroke = `stroke="${colour}" stroke-width="${emphasis === "cycle" ? 2.5 : 1.2}"${DASHES[kind]}`;
  return (
    `<g class="${classesOf("edge", kind === "nesting" ? undefined : kind, emphasis)}" data-edge="${index}">` +
    `<title>${escapeXml(title)}</title><path d="${curveAlong(route)}" fill="none" ${stroke}/>` +
    `<polygon points="${arrowHead(route)}" fill="${colour}"/></g>`
  );
}

function drawBox(box: Box, index: number, { x, y, width, height }: Frame): string {
  const corner = `x="${(x - width / 2).toFixed(1)}" y="${(y - height / 2).toFixed(1)}"`;
  const centre = `x="${x.toFixed(1)}" y="${(y + FONT_SIZE / 3).toFixed(1)}"`;
  const paint = `fill="${box.emphasis ? "#ffebe9" : "#f6f8fa"}" stroke="${colourOf(box.emphasis)}"`;
  const outline = box.kind === "wait" ? `rx="${height / 2}"${DASHES.wait}` : 'rx="6"';
  return (
    `<g class="${classesOf("lock", box.kind, box.emphasis)}" data-lock="${index}"><title>${escapeXml(box.title)}</title>` +
    `<rect ${corner} width="${width}" height="${height}" ${outline} ${paint}/>` +
    `<text ${centre} text-anchor="middle" fill="${INK}">${escapeXml(labelOf(box))}</text></g>`
  );
}

function wrapped(text: string, columns: number): string[] {
  const lines = [""];
  for (const word of text.split(" ")) {
    const last = lines.at(-1)!;
    if (last.length + word.length < columns || last === "") lines[lines.length - 1] = `${last} ${word}`.trim();
    else lines.push(word);
  }
  return lines;
}

/** Lines of text below all else. */
function appendCaption(drawing: Drawing, paragraphs: { text: string; colour: string }[]): string[] {
  if (paragraphs.length > 0) drawing.width = Math.max(drawing.width, NARROWEST_PAGE);
  const columns = (drawing.width - 3 * GAP) / CHARACTER_WIDTH;
  const lines = paragraphs.flatMap(({ text, colour }) =>
    wrapped(text, columns).map((line, index) => {
      drawing.height += LINE_HEIGHT;
      const place = `x="${index === 0 ? GAP : 2 * GAP}" y="${Math.ceil(drawing.height)}"`;
      return `<text class="note" ${place} fill="${colour}">${escapeXml(line)}</text>`;
    }),
  );
  if (lines.length > 0) drawing.height += GAP;
  return lines;
}

/** `showPath` shortens file names. */
export function renderFigure(
  { boxes, arrows, notes }: Figure,
  showPath: (file: string) => string,
  hasLegend: boolean,
): string {
  const joined = new Set(arrows.flatMap(({ from, to }) => [from, to]));
  const drawing = arrangeOrdered(
    boxes.filter(({ id }) => joined.has(id)),
    arrows,
  );
  appendInRows(
    drawing,
    boxes.filter(({ id }) => !joined.has(id)),
  );
  const placeOf = ({ file, line }: Range): string => `${showPath(file)}:${line}`;
  const caption = appendCaption(drawing, [
    ...(hasLegend ? [{ text: LEGEND, colour: LINE }] : []),
    ...notes.map(({ cycle, text, at }) => ({ text: `${cycle} (${placeOf(at)}) is ${text}`, colour: CAUTION })),
  ]);

  const [width, height] = [Math.ceil(Math.max(drawing.width, GAP)), Math.ceil(drawing.height)];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"` +
      ` font-family="monospace" font-size="${FONT_SIZE}">`,
    `<rect class="background" width="100%" height="100%" fill="#ffffff"/>`,
    ...arrows.map((arrow, index) =>
      drawArrow(arrow, index, drawing.routes[index], `${arrow.title}, at ${placeOf(arrow.at)}`),
    ),
    ...boxes.map((box, index) => drawBox(box, index, drawing.boxes.get(box.id)!)),
    ...caption,
    "</svg>\n",
  ].join("\n");
}

/** A picture that stands alone, with its notes and what its kinds of arrow mean. */
export function renderLockGraph(graph: LockGraph, showPath = (file: string): string => file): string {
  const figure = figureOf(graph);
  return renderFigure(
    figure,
    showPath,
    figure.arrows.some(({ kind }) => kind !== "nesting"),
  );
}
