/**
 * Draws a lock graph as SVG. Colours are presentation attributes, so that a style sheet can override them by the
 * classes `lock`, `edge` and `cycle`; `data-lock` and `data-edge` hold indices into the graph's arrays.
 */
import { graphlib, layout } from "@dagrejs/dagre";
import type { LockEdge, LockGraph, LockNode } from "./insights";

interface Position {
  x: number;
  y: number;
}

/** `x` and `y` are the centre. */
interface Box extends Position {
  width: number;
  height: number;
}

interface Drawing {
  width: number;
  height: number;
  boxes: Map<string, Box>;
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

function escapeXml(text: string): string {
  return text.replace(/[\p{Cc}\p{Cs}\uFFFE\uFFFF]/gu, "\uFFFD").replace(/[&<>"']/g, (c) => `&#${c.charCodeAt(0)};`);
}

function labelOf(lock: LockNode): string {
  return lock.name.length > LONGEST_LABEL ? `${lock.name.slice(0, LONGEST_LABEL - 1)}…` : lock.name;
}

function widthOf(lock: LockNode): number {
  return Math.ceil(labelOf(lock).length * CHARACTER_WIDTH) + 20;
}

function coordinates({ x, y }: Position): string {
  return `${x.toFixed(1)},${y.toFixed(1)}`;
}

/** Outer locks stand to the left of the locks that are taken under them. */
function arrangeOrdered(locks: LockNode[], edges: LockEdge[]): Drawing {
  if (locks.length === 0) return { width: 0, height: GAP, boxes: new Map(), routes: [] };
  const graph = new graphlib.Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: 2 * GAP, edgesep: 12, ranksep: 56, marginx: GAP, marginy: GAP });
  // Numbers name the nodes, because the layout library keeps them as keys of plain objects.
  const keys = new Map(locks.map((lock, index) => [lock.id, `n${index}`]));
  const ends = (edge: LockEdge): [string, string] => [keys.get(edge.from)!, keys.get(edge.to)!];
  for (const lock of locks) graph.setNode(keys.get(lock.id)!, { width: widthOf(lock), height: BOX_HEIGHT });
  edges.forEach((edge, index) => graph.setEdge(...ends(edge), {}, `e${index}`));
  layout(graph);

  const boxes = new Map(locks.map((lock) => [lock.id, graph.node(keys.get(lock.id)!) as Box]));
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

function loopOver(box: Box): Position[] {
  const bottom = box.y + box.height / 2;
  return [
    { x: box.x + 12, y: bottom },
    { x: box.x + 18, y: bottom + 20 },
    { x: box.x - 18, y: bottom + 20 },
    { x: box.x - 12, y: bottom },
  ];
}

/** Locks that never nest go in rows below the rest, not in one tall column beside it. */
function appendInRows(drawing: Drawing, locks: LockNode[]): void {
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

function drawEdge(edge: LockEdge, index: number, route: Position[], title: string): string {
  const colour = edge.inCycle ? ALARM : LINE;
  return (
    `<g class="${edge.inCycle ? "edge cycle" : "edge"}" data-edge="${index}"><title>${escapeXml(title)}</title>` +
    `<path d="${curveAlong(route)}" fill="none" stroke="${colour}" stroke-width="${edge.inCycle ? 2.5 : 1.2}"/>` +
    `<polygon points="${arrowHead(route)}" fill="${colour}"/></g>`
  );
}

function drawLock(lock: LockNode, index: number, box: Box, inCycle: boolean): string {
  const corner = `x="${(box.x - box.width / 2).toFixed(1)}" y="${(box.y - box.height / 2).toFixed(1)}"`;
  const centre = `x="${box.x.toFixed(1)}" y="${(box.y + FONT_SIZE / 3).toFixed(1)}"`;
  const paint = inCycle ? `fill="#ffebe9" stroke="${ALARM}"` : `fill="#f6f8fa" stroke="${LINE}"`;
  return (
    `<g class="${inCycle ? "lock cycle" : "lock"}" data-lock="${index}"><title>${escapeXml(lock.name)}</title>` +
    `<rect ${corner} width="${box.width}" height="${box.height}" rx="6" ${paint}/>` +
    `<text ${centre} text-anchor="middle" fill="${INK}">${escapeXml(labelOf(lock))}</text></g>`
  );
}

/** `showPath` shortens the file names in the edges' tooltips. */
export function renderLockGraph(graph: LockGraph, showPath = (file: string): string => file): string {
  const endsOf = (edges: LockEdge[]): Set<string> => new Set(edges.flatMap((edge) => [edge.from, edge.to]));
  const nested = endsOf(graph.edges);
  const inCycle = endsOf(graph.edges.filter((edge) => edge.inCycle));
  const names = new Map(graph.locks.map((lock) => [lock.id, lock.name]));

  const ordered = graph.locks.filter((lock) => nested.has(lock.id));
  const apart = graph.locks.filter((lock) => !nested.has(lock.id));
  const drawing = arrangeOrdered(ordered, graph.edges);
  appendInRows(drawing, apart);

  const titleOf = ({ from, to, at }: LockEdge): string =>
    `${names.get(to)} is taken while ${names.get(from)} is held, at ${showPath(at.file)}:${at.line}`;
  const [width, height] = [Math.ceil(Math.max(drawing.width, GAP)), Math.ceil(drawing.height)];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"` +
      ` font-family="monospace" font-size="${FONT_SIZE}">`,
    `<rect class="background" width="100%" height="100%" fill="#ffffff"/>`,
    ...graph.edges.map((edge, index) => drawEdge(edge, index, drawing.routes[index], titleOf(edge))),
    ...graph.locks.map((lock, index) => drawLock(lock, index, drawing.boxes.get(lock.id)!, inCycle.has(lock.id))),
    "</svg>\n",
  ].join("\n");
}
