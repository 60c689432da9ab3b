/** Macros from missing headers, and the keywords of other compilers, cost no function and no statement. */
import assert from "node:assert/strict";
import { compileUnits } from "../support/compile";
import { locksight, project } from "../support/product";
import { brokenPromises } from "./invariants";
import { printCfg } from "./print";

async function read(source: string) {
  const [unit] = await compileUnits(`int g, h; void take(void), give(void);\n${source}`);
  const failures = unit.notes.filter(
    ({ message, gap }) => gap?.statement || /cannot read|left out|not read/.test(message),
  );
  assert.deepEqual([brokenPromises(unit), unit.unread, failures], [[], [], []], source);
  const graphs = unit.functions.map(({ cfg }) => [cfg.name, printCfg(cfg).join("; ")]);
  return { ...unit, graphs: Object.fromEntries(graphs) };
}

describe("words that C has no room for", () => {
  /** Each is read as it is without what stands in «». */
  const DECORATED = [
    "int «WINAPI API_VISIBILITY» f(int n) { return n + g; }",
    "«LIB_API» const char * «CALLCONV» f(void) { return 0; }",
    "static int «__init» f(const char «__user» *p, int n «__maybe_unused») { return p[n]; }",
    "typedef int T; «IRAM_ATTR» T f(«UNUSED» T a, «_In_» T *b, «_Out_writes_(4)» T *c) { return a + *b + *c; }",
    "void f(int *p) «__releases(p)» { *p = 1; }",
    "static int n «__read_mostly» = 1, table[4] «__aligned(8)»; int f(void) { return n + table[1]; }",
    "«ALIGNED(8)»\nstatic int n;\nint f(void) { return n; }",
    "typedef void («WINAPI» *hook)(int); void f(hook run) { run(1); }",
    "struct «__packed» s { int a; union { int b; } «__packed»; struct s «__rcu» *next; }; int f(struct s *p) { return p->next->b; }",
    "void f(void *p) { char «__iomem» *q = (char «__force» *)p; *q = 1; }",
    '«__no_init» volatile int port «@ 0x4000»; «__root» const int id «@ "FLASH"» = 1; «__ramfunc» int f(void) { return port + id; }',
    "«__irq» void f(void) { g++; } «__weak» void «__swi(0)» call(int); «__align(8)» int n;",
    "«__declspec(dllexport noinline)» int «__cdecl» f(char * «__ptr64» p) { «__pragma(warning(push))» return *p; }",
  ];
  for (const source of DECORATED) {
    it(`are passed over in ${source.replaceAll("\n", " ")}`, async () => {
      const plain = await read(source.replace(/«[^»]*»/g, ""));
      assert.deepEqual((await read(source.replace(/[«»]/g, ""))).graphs, plain.graphs);
    });
  }

  it("are not seen in valid C", async () => {
    const { graphs, notes } = await read(`typedef int DWORD, FILE; int N, __n; DWORD F(int), X;
      int old(a, B) FILE *a; DWORD B; { return *a * N * __n + B; }
      int f(void) { if (N * g) (void)F(X); return F(N) * h; }`);
    assert.deepEqual([Object.keys(graphs), notes], [["old", "f"], []]);
  });

  it("keep their meaning where their names tell it", async () => {
    const { variables, records } = await read(`static THREAD_LOCAL int a; __declspec(thread) int b; API int c;
      __packed struct other { int n; }; struct __packed s { char c; int n; } d;`);
    assert.deepEqual(
      variables.filter(({ variable }) => variable.threadLocal).map(({ variable }) => variable.name),
      ["a", "b"],
    );
    assert.equal(records.find(({ name }) => name === "struct s")!.size, 5);
  });
});

describe("macros from a missing header", () => {
  const KEPT = {
    "g = max_of(unsigned long, h, 2);": /^\$\d+ = max_of\(unknown, h, 2\); g = /,
    "compare(g, <=, h++);": /h := \(h \+ 1\).*compare\(g, unknown/,
    "private_data(g)->count = h; FIELD(g) = 1; take(); give(&FIELD(h));": /private_data\(g\).*take\(\)/,
    'log(LEVEL "at " __stringify(LINE) "\\n", g);': /log\(/,
    "g = (count_t)(h) + (word) sizeof g;": /^g = .*h/,
    "switch (g) { case -BUSY: take(); break; case CODE(2): give(); }": /take\(\).*give\(\)|give\(\).*take\(\)/,
    "LIST_OF(item) items; AUTO(text) name = 0; g++;": /g := \(g \+ 1\)/,
  };
  for (const [statements, expected] of Object.entries(KEPT)) {
    it(`leave the rest of ${statements}`, async () => {
      assert.match((await read(`void f(void) { ${statements} }`)).graphs.f, expected);
    });
  }

  it("may be loops", async () => {
    const loop = async (head: string) =>
      (await read(`void f(void) {\n  ${head} {\n    if (g) break;\n  }\n  ${head}\n    h++;\n  take();\n}`)).graphs.f;
    assert.equal((await loop("each()")).replaceAll(/\$\d+ = each\(\); /g, ""), await loop("while (UNKNOWN)"));
  });

  it("may be types", async () => {
    const { graphs } =
      await read(`HEAD_OF(named, item); static HEAD_OF(, item) items; struct item { ENTRY(item) link; STACK(x) *more; int n; };
      int f(STACK(x) *all, struct item *p) { return p->n + !items; }`);
    assert.match(graphs.f, /p.*n.*items/);
  });

  it("may define functions, which are named after their arguments", async () => {
    const { graphs } = await read("HANDLER(tick) { g++; }\nstatic TEST(queue, empty) { h++; }\nHANDLER(tock) { }");
    assert.deepEqual(Object.keys(graphs), ["tick", "queue_empty", "tock"]);
  });

  it("cost only their own item of a table", async () => {
    const [unit] = await compileUnits(`struct ops { int id; void (*open)(void); }; void start(void) {}
      struct ops table = { .owner = THIS, .id = MAKE_ID(1, 2), .open = start };`);
    const values = unit.variables[0].variable.initializer.map((step) => step.kind === "assign" && step.value.kind);
    assert.deepEqual(values, ["unknown", "function"]);
  });
});

describe("a table whose struct is not defined", () => {
  it("keeps the functions and the addresses that it is given", async () => {
    const { variables } = await read(`static int probe(void) { return 0; }
      static struct driver table = { .name = NAME, .probe = probe, .flags = 3, .core = { .data = &g } };`);
    const { initializer } = variables.find(({ variable }) => variable.name === "table")!.variable;
    const items = initializer.map(
      (step) => step.kind === "assign" && step.target.kind === "field" && [step.target.field.name, step.value.kind],
    );
    assert.deepEqual(items, [
      ["probe", "function"],
      ["core.data", "address"],
    ]);
  });
});

describe("Microsoft's C", () => {
  it("has sized integers and blocks of assembly", async () => {
    const { graphs } = await read(
      "int f(void) { __asm { mov eax, 1 } return sizeof(unsigned __int64) + sizeof 1ui64 + sizeof(__int16); }",
    );
    assert.match(graphs.f, /^asm .*; return 18$/);
  });

  it("runs __finally on every way out", async () => {
    const guarded = "take(); __try { if (g) return; if (h) __leave; g++; } __finally { give(); } h++;";
    const plain = "take(); if (g) { give(); return; } if (!h) g++; give(); h++;";
    const graphOf = async (body: string) => (await read(`void f(void) { ${body} }`)).graphs.f;
    assert.equal(await graphOf(guarded), await graphOf(plain));
    assert.equal(await graphOf("__try { g++; } __except (1) { give(); } h++;"), await graphOf("g++; h++;"));
  });
});

describe("a scope guard", () => {
  it("holds its lock to the end of its scope, and no longer", () => {
    const source = `#include <pthread.h>
      pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER; int inside, outside;
      static void release(pthread_mutex_t **held) { pthread_mutex_unlock(*held); }
      void *work(void *p) {
        { pthread_mutex_t *guard __attribute__((cleanup(release))) = &m; pthread_mutex_lock(guard);
          if (inside > 9) return p;
          inside++; }
        outside++; return p; }
      int main(void) { pthread_t a, b; pthread_create(&a, 0, work, 0); pthread_create(&b, 0, work, 0);
        pthread_join(a, 0); pthread_join(b, 0); }`;
    const { findings } = JSON.parse(locksight(project({ "a.c": source }), ["check", "--format", "json"]).stdout);
    assert.deepEqual(
      findings.map(({ code, subject }) => `${code} ${subject}`),
      ["data-race outside"],
    );
  });
});
