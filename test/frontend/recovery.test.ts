/** A broken statement costs that statement. */
import assert from "node:assert/strict";
import { compileUnits, Project } from "../support/compile";
import { locksight, project } from "../support/product";
import { brokenPromises } from "./invariants";
import { printCfg } from "./print";

const PRELUDE = `struct mutex { int word; };
struct conn { int n; struct mutex lock; } c;
int g, h; void before(void), after(void), inner(void), unlock(struct mutex *); int try(struct mutex *);
`;

/** The function's graph on one line, and the notes with their lines, counted from the first of `lines`. */
async function read(...lines: string[]) {
  const [unit] = await compileUnits(`${PRELUDE}void f(void) {\n${lines.map((line) => `  ${line}\n`).join("")}}\n`);
  assert.deepEqual([brokenPromises(unit), unit.unread], [[], []], lines.join("\n"));
  return {
    graph: printCfg(unit.functions[0].cfg).join("; "),
    notes: unit.notes.filter(({ gap }) => gap?.statement).map(({ range, message }) => `${range!.line - 4}: ${message}`),
  };
}

describe("a statement that lacks a ';' or a bracket", () => {
  const MENDED = [
    [["int a, b@", "b = g;"], ";", "1: a ';' is missing after this statement"],
    [["g = 1@", "h = 2;"], ";", "1: a ';' is missing after this statement"],
    [["g = 1@ h = 2;"], ";", "1: a ';' is missing after this statement"],
    [["int n@", "after();"], ";", "1: a ';' is missing after this statement"],
    [["if (g) goto out@", "after();", "out: ;"], ";", "1: a ';' is missing after this statement"],
    [["if (g) inner()@", "else after();"], ";", "1: a ';' is missing after this statement"],
    [["inner()@", "{ after(); }"], ";", "1: a ';' is missing after this statement"],
    [["do inner(); while (g)@", "after();"], ";", "1: a ';' is missing after this statement"],
    [["if (try(&c.lock) == 0@ {", "  inner();", "}", "after();"], ")", "1: a ')' is missing after 'if'"],
    [["while (g) {", "  if (h) {", "    inner();", "  @", "  before();", "}"], "}", "2: this '{' is not closed"],
    [["if (g &&", "    h) {", "  inner();", "@ else {", "  before();", "}"], "}", "2: this '{' is not closed"],
    [["switch (g) {", "case 1:", "  inner();", "case 2:", "  h++;", "@", "after();"], "}", "1: this '{' is not closed"],
  ] as const;
  for (const [lines, missing, note] of MENDED) {
    it(`is read as it was meant: ${lines.join(" ")}`, async () => {
      const whole = await read(...lines.map((line) => line.replace("@", missing)));
      const broken = await read(...lines.map((line) => line.replace("@ else", "else").replace("@", "")));
      assert.deepEqual(broken, { graph: whole.graph, notes: [note] });
    });
  }

  it("keeps its block if a '}' is too many", async () => {
    const whole = await read("if (g) {", "  inner();", "  h++;", "}", "after();");
    const broken = await read("if (g) {", "  inner(); }", "  h++;", "}", "after();");
    assert.deepEqual(broken, { graph: whole.graph, notes: ["2: this '}' closes nothing"] });
  });
});

describe("a statement that cannot be read", () => {
  const SAVED = {
    "unlock(&c.lock": "skipped; unlock(&c.lock)",
    "unlock(&c": "skipped; unlock(unknown)",
    "unlock(&c.": "skipped; unlock(unknown)",
    "c.": "skipped",
    "unlock(": "skipped; unlock(unknown)",
    'unlock("text': "skipped; unlock(unknown)",
    "g = h +": "skipped; g = unknown",
    "h[1] = try(&c.lock) + ;": "skipped; $0 = try(&c.lock)",
    "char *": "skipped",
    sizeof: "skipped",
  };
  for (const [text, saved] of Object.entries(SAVED)) {
    it(`keeps its calls and its target, and its neighbours stand: ${text}`, async () => {
      const { graph, notes } = await read("before();", text, "g = 3;", "after();");
      assert.equal(graph.replace(/\$\d+/g, "$0"), `before(); ${saved}; g = 3; after(); return`);
      assert.match(notes.join("\n"), /^2: a statement is skipped: [^\n]*$/);
    });
  }

  it("still declares its variable", async () => {
    assert.equal((await read("int g = 1 +;", "h = g;")).graph, "skipped; g = unknown; h = g; return");
    const [unit] = await compileUnits("int g; void f(void) { int g = 1 +; g++; }");
    assert.deepEqual(unit.functions[0].cfg.locals.filter(({ name }) => name).length, 1);
  });

  it("leaves both ways open if it is a condition", async () => {
    const { graph } = await read("if (g >) inner();", "while (1", "after();");
    assert.equal(graph.match(/if unknown/g)?.length, 2, graph);
    assert.match(graph, /inner\(\).*after\(\)/);
  });

  it("may be a nested function, or a jump that leads nowhere", async () => {
    const { graph, notes } = await read(
      "int twice(int n) { return 2 * n; }",
      "break;",
      "if (g) goto gone;",
      "after();",
    );
    assert.match(graph, /after\(\)/);
    assert.deepEqual(
      notes.map((note) => note[0]),
      ["1", "2", "3"],
    );
  });
});

describe("a block that is typed into the first column", () => {
  it("ends with its line", async () => {
    const source = (end: string) => `int g, h;\nvoid f(void) {\n  if (h) {\nif (g) { g++; ${end}\n    h++;\n  }\n}\n`;
    const [[whole], [broken]] = [await compileUnits(source("}")), await compileUnits(source(""))];
    assert.deepEqual(printCfg(broken.functions[0].cfg), printCfg(whole.functions[0].cfg));
    assert.deepEqual(
      broken.notes.map(({ range }) => range!.line),
      [4],
    );
  });
});

describe("recovery after edits", () => {
  it("gives what a fresh reading gives when only the indentation changes", async () => {
    const source = (indent: string) => `int g, h;\nvoid f(void) {\n  if (g) {\n${indent}h++;\n}\n`;
    const edited = await Project.create(source("  "));
    const graphOf = (each: Project) => printCfg(each.units()[0].functions[0].cfg);
    const outside = graphOf(edited);
    const inside = graphOf(edited.write(source("    ")));
    assert.notDeepEqual(inside, outside);
    assert.deepEqual(inside, graphOf(await Project.create(source("    "))));
  });
});

describe("the command line on a missing ';'", () => {
  it("finds the race, and says where it guessed", () => {
    const source = `#include <pthread.h>
static int n;
static void *w(void *p) { n++; return p; }
int main(void) {
    pthread_t a, b
    pthread_create(&a, 0, w, 0);
    pthread_create(&b, 0, w, 0);
    pthread_join(a, 0); pthread_join(b, 0);
}`;
    const { status, stdout, stderr } = locksight(project({ "a.c": source }), ["check", "a.c"]);
    assert.equal(status, 1);
    assert.match(stdout, /a\.c:3:\d+.*data-race/);
    assert.match(stdout + stderr, /a\.c:5\b.*a ';' is missing after this statement/);
  });
});
