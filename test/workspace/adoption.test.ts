import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import Ajv from "ajv";
import { CONFIGURATION_KEYS } from "../../server/src/workspace/adoption/configuration";
import { PRIMITIVE_KINDS } from "../../server/src/workspace/adoption/primitives";
import { Workspace } from "../../server/src/workspace/workspace";
import { CODES } from "../../shared/src/findings";
import { CYCLE, RACY, SAFE, SPLIT } from "../lsp/programs";
import { project, repository } from "../support/product";

const schema = JSON.parse(readFileSync(join(repository, "schemas/locksight.schema.json"), "utf8"));
const IGNORE = "// locksight: ignore data-race -- only an estimate";

async function check(files) {
  const { findings, notes, coverage } = await (await Workspace.open({ root: project(files) })).check();
  const defects = findings.filter(({ severity }) => severity !== "hint");
  const found = defects.map(({ code, subject }) => (code === "data-race" ? subject : code));
  return { found, defects, coverage, notes: notes.map(({ message }) => message).join("\n") };
}

/** Two threads run `body`. */
const twice = (declarations, body) => `#include <pthread.h>
${declarations}
void *work(void *unused) {
${body}
    return 0;
}
int main(void) {
    pthread_t one, two;
    pthread_create(&one, 0, work, 0);
    pthread_create(&two, 0, work, 0);
}
`;

describe("suppression comments", () => {
  const silenced = {
    "beside the access": RACY.replace("hits = 0;", `hits = 0; ${IGNORE}`),
    "above the access": RACY.replace("hits = 0;", `${IGNORE}\n    hits = 0;`),
    "on the declaration": RACY.replace("int hits;", `int hits; ${IGNORE}`),
    "in a block comment": RACY.replace("hits = 0;", "hits = 0; /* locksight: ignore lock-leak, data-race */"),
    "after other words": RACY.replace("hits = 0;", "hits = 0; // Start again. locksight: ignore data-race"),
    "within a long comment": RACY.replace(
      "hits = 0;",
      "/*\n * Start again.\n * locksight: ignore data-race\n */\nhits = 0;",
    ),
    "in a file with a huge string and comment": `${RACY.replace("hits = 0;", `hits = 0; ${IGNORE}`)}
#if 0
"資${"x".repeat(12e6)}" // ${"x".repeat(12e6)}
#endif`,
    "on one side of a cycle": CYCLE.replace("// second of kant", "// locksight: ignore lock-order -- never together"),
  };
  for (const [place, text] of Object.entries(silenced)) {
    it(`work ${place}`, async () => {
      const { found, notes } = await check({ "a.c": text });
      assert.deepEqual([found, notes], [[], ""]);
    });
  }

  it("work on an extern declaration in a header", async () => {
    const header = SPLIT["shared.h"].replace("int hits;", `int hits; ${IGNORE}`);
    assert.deepEqual((await check({ ...SPLIT, "shared.h": header })).found, []);
  });

  it("silence one member, and not its namesake in another struct", async () => {
    const declarations = `struct a {\n int n; ${IGNORE}\n int m;\n} a;\nstruct b {\n int n;\n} b;`;
    assert.deepEqual((await check({ "a.c": twice(declarations, "a.n++;\na.m++;\nb.n++;") })).found, ["a.m", "b.n"]);
  });

  it("leave the other accesses of the variable racing", async () => {
    const { defects } = await check({ "a.c": twice("int n;", `n = 1; ${IGNORE}\nn = 2;`) });
    assert.deepEqual(
      defects[0].sites.map(({ line, blamed }) => `${line} ${blamed}`),
      ["5 true", "4 false"],
    );
  });

  it("are reported when unused, misspelt or misplaced", async () => {
    assert.match((await check({ "a.c": SAFE.replace("hits++;", `hits++; ${IGNORE}`) })).notes, /unused suppression/);
    const misspelt = await check({ "a.c": RACY.replace("hits = 0;", "hits = 0; // locksight: ignore race") });
    assert.deepEqual(misspelt.found, ["hits"]);
    assert.match(misspelt.notes, /"race" is not a finding code/);
    const misplaced = await check({ "a.c": SAFE.replace("hits++;", "hits++; // locksight: guarded-by(lock)") });
    assert.match(misplaced.notes, /guarded-by must stand on/);
  });

  it("are not seen in prose", async () => {
    const { notes } = await check({ "a.c": `// Checked with locksight: no findings.\n${SAFE}` });
    assert.equal(notes, "");
  });

  it("are not read from strings", async () => {
    const { found } = await check({ "a.c": RACY.replace("hits = 0;", `hits = 0; (void)"${IGNORE}";`) });
    assert.deepEqual(found, ["hits"]);
  });
});

describe("locksight.json", () => {
  const validate = new Ajv().compile(schema);
  function checkWith(settings, files) {
    assert(validate(settings), JSON.stringify(validate.errors));
    return check({ ...files, "locksight.json": `\ufeff// With a mark and a comment.\n${JSON.stringify(settings)}` });
  }

  it("has a schema with the keys, codes and kinds that are read", () => {
    assert.deepEqual(Object.keys(schema.properties), CONFIGURATION_KEYS);
    assert.deepEqual(Object.keys(schema.properties.severity.properties), CODES);
    const kinds = schema.definitions.primitive.oneOf.flatMap(({ properties }) => properties.kind.enum);
    assert.deepEqual(kinds.toSorted(), PRIMITIVE_KINDS.toSorted());
  });

  it("excludes folders and sets severities", async () => {
    const settings = { exclude: ["vendor"], severity: { "lock-order": "error" } };
    const { defects, coverage } = await checkWith(settings, { "vendor/a.c": RACY, "b.c": CYCLE });
    const shown = defects.map(({ sites, severity }) => `${basename(sites[0].file)} ${severity}`);
    assert.deepEqual([shown, coverage.files], [["b.c error"], 1]);
  });

  it("excludes a folder however its accents are stored", async () => {
    const { coverage, notes } = await checkWith({ exclude: ["café "] }, { "cafe\u0301/a.c": RACY, "b.c": SAFE });
    assert.deepEqual([coverage.files, notes], [1, ""]);
  });

  it("says what an exclude that just misses may have meant", async () => {
    const exclude = ["lib/vendor./*.c", "build", "**/*_test.c"];
    const { notes } = await checkWith({ exclude }, { "lib/vendor/a.c": SAFE });
    assert.equal(notes, `the exclude "lib/vendor./*.c" matches nothing; is "${join("lib", "vendor")}" meant?`);
  });

  it("names a baseline, whose files may be spelled as on another system", async () => {
    const findings = [{ code: "data-race", subject: "n", file: "cafe\u0301\\a.c", function: "work" }];
    const files = { "café/a.c": twice("int n, m;", "n++;\nm++;"), "known.json": JSON.stringify({ findings }) };
    assert.deepEqual((await checkWith({ baseline: "known.json" }, files)).found, ["m"]);
  });

  it("refuses an endless glob", () =>
    assert.rejects(checkWith({ exclude: ["x".repeat(70_000)] }, { "a.c": SAFE }), /must not be longer than/));

  it("defines macros", async () => {
    assert.deepEqual((await checkWith({ defines: ["LOCKED"] }, SPLIT)).found, []);
  });

  it("declares the project's own locks", async () => {
    const declarations = "int gate, safe, bare;\nvoid enter(int depth, int *gate), leave(int *gate);";
    const files = { "a.c": twice(declarations, "enter(1, &gate);\nsafe++;\nleave(&gate);\nbare++;") };
    const functions = { enter: { kind: "lock", lock: 2 }, leave: { kind: "unlock" } };
    assert.deepEqual((await checkWith({ functions }, files)).found, ["bare"]);
  });

  it("declares the entries of threads that unseen code starts", async () => {
    const files = { "a.c": "int calls;\nvoid on_request(void) { calls++; }\nint main(void) { return 0; }\n" };
    assert.deepEqual((await checkWith({}, files)).found, []);
    assert.deepEqual((await checkWith({ threadEntries: ["on_request"] }, files)).found, ["calls"]);
  });

  const mistakes = [
    ['{ "version": 2 }', /1:14: "version" is 2/],
    ['{ "severity": { "data-race": "loud" } }', /"data-race" must be one of error/],
    ['{ "functions": { "f": { "kind": "create-thread" } } }', /"f" needs "routine"/],
    ['{ "exclude": [ }', /not valid JSON/],
    ["", /not valid JSON/],
  ] as const;
  for (const [text, message] of mistakes) {
    it(`says what is wrong with ${text || "an empty file"}`, () =>
      assert.rejects(check({ "a.c": SAFE, "locksight.json": text }), message));
  }
});
