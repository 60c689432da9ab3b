/** Half-typed and hostile code costs as little as possible, and is always reported. */
import assert from "node:assert/strict";
import { compileC, compileUnits } from "../support/compile";
import { randomSource } from "../support/random";
import { brokenPromises } from "./invariants";
import { printCfg } from "./print";
import { SAMPLE } from "./sample";

async function read(source: string) {
  const [unit] = await compileUnits(source);
  assert.deepEqual(brokenPromises(unit), [], source);
  const cfgs = Object.fromEntries(unit.functions.map(({ cfg }) => [cfg.name, printCfg(cfg)]));
  return { cfgs, unread: unit.unread, notes: unit.notes.map(({ message }) => message) };
}

describe("half-typed code", () => {
  async function costsOnly(name: string | undefined, source: string) {
    const whole = await read(SAMPLE);
    const { cfgs, unread } = await read(source);
    for (const other of ["first", "middle", "last"].filter((other) => other !== name)) {
      assert.deepEqual(cfgs[other], whole.cfgs[other], `${other} in\n${source}`);
    }
    if (name) assert.deepEqual([name in cfgs, unread], [true, []], source);
  }

  it("costs no function while statements are typed", async () => {
    const typed = 'if (pool[0].next) { while (total > (1)) { lock(&guard); } } else { char *s = "}"; }';
    for (const place of ["    lock(&guard);", "  return sum;"]) {
      for (let length = 1; length <= typed.length; length++) {
        await costsOnly("middle", SAMPLE.replace(place, `  ${typed.slice(0, length)}\n${place}`));
      }
    }
  });

  it("costs no function when any one bracket or semicolon is deleted", async () => {
    const start = SAMPLE.indexOf("  int sizes");
    for (let at = start; at < SAMPLE.indexOf("struct pair {"); at++) {
      if (/[(){}[\];]/.test(SAMPLE[at])) await costsOnly("middle", SAMPLE.slice(0, at) + SAMPLE.slice(at + 1));
    }
  });

  it("costs nothing else while a new declaration is typed", async () => {
    for (const typed of [
      "static node *added(int a, char *b) {\n  return 0;\n}",
      "struct added { int a; } list[2] = { { 1 } };",
    ]) {
      for (const place of ["static int guard", "int middle", "struct pair {", "long last"]) {
        for (let length = 1; length <= typed.length; length++) {
          await costsOnly(undefined, SAMPLE.replace(place, `${typed.slice(0, length)}\n\n${place}`));
        }
      }
    }
  });

  it("lists a function whose head cannot be read, with the place and the cause", async () => {
    const source = "void f(int a,\n  int b) 1 { }\nint main(void) { f(1, 2); }";
    const { unread } = await read(source);
    assert.deepEqual(
      unread.map(({ name, range, cause, reason }) => [name, range.line, cause.line, reason]),
      [["f", 1, 2, "expected '{' before '1'"]],
    );
    const program = await compileC(source, { allowUnread: true });
    assert.deepEqual([[...program.unread], [...program.functions.keys()]], [["f"], ["main"]]);
  });

  it("lets no record contain itself", async () => {
    const { records } = await compileC("struct a { struct b b[2]; } v; struct b { struct a a; struct b self; };");
    assert.deepEqual(
      records.get("struct b")!.fields.map(({ type }) => type.kind),
      ["integer", "integer"],
    );
  });

  it("keeps the other members of a record", async () => {
    const { cfgs, notes } = await read(
      "struct s { int a\n int b; long (; int c; } v;\nint f(void) { return v.a + v.b; }",
    );
    assert.deepEqual(cfgs.f, ["return (v.a + v.b)"]);
    assert.equal(notes[0], "a ';' is missing after this member");
  });
});

describe("code whose headers are missing", () => {
  it("is read, with a note for each unknown name", async () => {
    const { cfgs, notes } = await read(`int g; API int f(handle *h, mode m) {
      item *i = (item *)h->first; switch (m) { case FAST: g = i->size; } log(NAME " failed"); return (count)g; }`);
    assert.match(cfgs.f.join("\n"), /g = unknown/);
    assert.deepEqual(
      notes.map((note) => /'(\w+)'/.exec(note)![1]),
      ["API", "handle", "mode", "item", "FAST", "count"],
    );
  });
});

describe("extreme code", () => {
  const nested = (open: string, core: string, close: string, depth = 20_000) =>
    open.repeat(depth) + core + close.repeat(depth);
  const bodies = {
    parentheses: `g = ${nested("(", "1", ")")};`,
    blocks: nested("{", "", "}"),
    operators: `g = ${nested("- ", "g", "")};`,
    conditions: nested("if (g) ", ";", ""),
    "statement expressions": `${nested("({", "1;", "});", 3000).slice(0, -1)};`,
    initialisers: `int a = ${nested("{", "1", "}", 3000)};`,
    declarators: `int ${nested("(", "a", ")")};`,
    records: nested("struct { ", "int a;", " } a;", 3000),
  };
  for (const [name, body] of Object.entries(bodies)) {
    it(`refuses deeply nested ${name}, and reads on`, async () => {
      const { cfgs, unread } = await read(`int g; void f(void) { ${body} }\nvoid h(void) {}`);
      assert.deepEqual([Object.keys(cfgs), unread.map(({ reason }) => reason)], [["h"], ["it is nested too deeply"]]);
    });
  }

  it("finds a definition after thousands of calls that a broken head spills into the file", async () => {
    const { cfgs } = await read(`${"f(x + y);\n".repeat(5000)}int f(int n) { return n; }`);
    assert.deepEqual(cfgs.f, ["return n"]);
  });

  it("reads long chains", async () => {
    const many = (count: number, text: (index: number) => string) =>
      Array.from({ length: count }, (_, index) => text(index)).join("");
    const { unread } = await read(`int g; void f(void) { switch (g) { ${many(5000, (n) => `case ${n}: `)} g++; }
      ${many(800, (n) => `if (g == ${n}) g--; else `)} g = 0 ${many(500, () => "+ g")}; }`);
    assert.deepEqual(unread, []);
  });

  it("survives random cuts and changes", async () => {
    const { below, pick } = randomSource(Number(process.env.SEED ?? 1));
    const words = SAMPLE.match(/\w+|\s+|\.\.\.|./g)!;
    const others =
      "_Generic __attribute__ asm sizeof typedef extern enum union void float __builtin_offsetof && ? : '".split(" ");
    for (let round = 0; round < Number(process.env.ROUNDS ?? 600); round++) {
      const changed = [...words];
      for (let count = 1 + below(3); count > 0; count--) {
        changed.splice(
          below(changed.length),
          pick([0, 1, 1, below(30)]),
          ` ${pick([pick(words), pick(words), pick(others), ""])} `,
        );
      }
      await read(changed.join(""));
    }
  });
});
