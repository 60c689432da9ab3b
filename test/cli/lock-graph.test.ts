import assert from "node:assert/strict";
import { outlineOf } from "../../shared/src/lock-graph-outline";
import { renderLockGraph } from "../../shared/src/lock-graph-svg";

const at = { file: "a.c", line: 1, column: 1, endLine: 1, endColumn: 2 };
const edge = (from, to, inCycle = false) => ({ from: `${from}`, to: `${to}`, at, threads: [], inCycle });
const locks = Array.from({ length: 8 }, (_, index) => ({ id: `${index}`, name: `lock<${index}>` }));
/** Each lock is held around every later one. */
const ladder = locks.flatMap((_, from) => locks.slice(from + 1).map(({ id }) => edge(from, id)));

describe("the picture of the lock order", () => {
  it("leaves out implied arrows, but not those of a reported cycle", () => {
    const edges = [...ladder.filter(({ from, to }) => from + to !== "57"), edge(5, 7, true), edge(7, 7)];
    const kept = outlineOf({ locks, edges }).edges.map(({ from, to }) => from + to);
    assert.deepEqual(kept, ["01", "12", "23", "34", "45", "56", "67", "57", "77"]);
  });

  it("keeps every arrow on the page, and names as text", () => {
    const svg = renderLockGraph({ locks, edges: [...ladder, edge(7, 0), edge(3, 3)] });
    const [width, height] = /viewBox="0 0 (\d+) (\d+)"/.exec(svg).slice(1).map(Number);
    const points = [...svg.matchAll(/(-?[\d.]+),(-?[\d.]+)/g)].map((match) => match.slice(1).map(Number));
    assert(points.length > 100 && points.every(([x, y]) => x >= 0 && x <= width && y >= 0 && y <= height));
    assert(svg.includes("lock&#60;3&#62;") && !svg.includes("lock<"));
  });
});
