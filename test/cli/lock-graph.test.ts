import assert from "node:assert/strict";
import { formatDot } from "../../server/src/cli/formats/dot";
import { mergeLockGraphs } from "../../server/src/workspace/lock-graphs";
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

  const explained = {
    locks: locks.slice(0, 2),
    edges: [edge(0, 1)],
    tries: [edge(1, 0)],
    unreported: [{ locks: ["0", "1"], at, harmless: true, reason: 'it is "tried"' }],
    waits: [{ name: "wait on c", at, threads: ["main"], held: ["0"], needs: ["1"], reported: false }],
  };

  it("explains an unreported cycle, and draws trylocks and waits apart from nestings", () => {
    const svg = renderLockGraph(explained);
    const classes = [...svg.matchAll(/<g class="([^"]*)"/g)].map((match) => match[1]);
    assert.deepEqual(classes, [
      "edge excused",
      "edge try excused",
      "edge wait",
      "edge wait",
      "lock",
      "lock",
      "lock wait",
    ]);
    assert(svg.includes("(a.c:1) is harmless: it is &#34;tried&#34;"));
    const dot = formatDot(explained);
    assert(dot.includes('is harmless: it is \\"tried\\"\\l"'));
    assert.match(dot, /"lock<0>" -> "wait on c" \[label="a.c:1", style=dashed\]/);
  });

  it("keeps waits and explanations when the graphs of programs are merged", () => {
    const { locks: merged, unreported, waits, tries } = mergeLockGraphs([explained, explained]);
    const [first, second] = merged.map(({ id }) => id);
    assert.deepEqual(
      [unreported.map((cycle) => cycle.locks), waits.map(({ held, needs }) => [held, needs]), tries.length],
      [[[first, second]], [[[first], [second]]], 1],
    );
  });

  it("keeps every arrow on the page, and names as text", () => {
    const svg = renderLockGraph({ locks, edges: [...ladder, edge(7, 0), edge(3, 3)] });
    const [width, height] = /viewBox="0 0 (\d+) (\d+)"/.exec(svg).slice(1).map(Number);
    const points = [...svg.matchAll(/(-?[\d.]+),(-?[\d.]+)/g)].map((match) => match.slice(1).map(Number));
    assert(points.length > 100 && points.every(([x, y]) => x >= 0 && x <= width && y >= 0 && y <= height));
    assert(svg.includes("lock&#60;3&#62;") && !svg.includes("lock<"));
  });
});
