/** What C's constructs become. Each case gives the blocks of `f`; `:=` is an update and `$n` a temporary. */
import assert from "node:assert/strict";
import { locate } from "../../server/src/frontend/program";
import { compileC, compileUnits } from "../support/compile";
import { brokenPromises } from "./invariants";
import { Printer, printCfg } from "./print";

const PRELUDE = `int g, h, *p, get(void); void use(int), drop(int *); typedef int T;
  struct point { int x, y; }; struct shape { struct point at[2]; union { int tag; char name[3]; }; };\n`;

function lowers(title: string, source: string, ...blocks: string[]) {
  it(title, async () => {
    const includes = source.slice(0, source.startsWith("#") ? source.lastIndexOf("\n") + 1 : 0);
    const [unit] = await compileUnits(includes + PRELUDE + source.slice(includes.length));
    assert.deepEqual([...unit.unread, ...unit.notes, ...brokenPromises(unit)], []);
    assert.deepEqual(printCfg(unit.functions.find(({ cfg }) => cfg.name === "f")!.cfg), blocks);
  });
}

describe("lowering expressions", () => {
  lowers(
    "picks a type-generic function",
    "#include <tgmath.h>\nvoid f(float x) { sqrt(x); sqrt(2); }",
    "sqrtf(x); sqrt(2); return",
  );
  lowers(
    "passes a socket address as a pointer",
    "#define _GNU_SOURCE\n#include <sys/socket.h>\nvoid f(struct sockaddr *a) { bind(g, a, 1); }",
    "bind(g, a, 1); return",
  );
  lowers(
    "reaches the members of an unnamed struct that has a tag or a typedef name",
    `typedef struct { int size; } sized; struct leaf { struct point; sized; struct later; int n; };
    int f(struct leaf *l) { return l->y + l->size + __builtin_offsetof(struct leaf, n); }`,
    "return (int)((unsigned long)((*l)..y + (*l)..size) + 12)",
  );
  lowers("makes conversions explicit", "void f(char c, long n) { c += n; }", "c := (char)((long)c + n); return");
  lowers(
    "scales pointer arithmetic",
    "long f(int *q) { return &q[2] - (p - 1); }",
    "return ((q + 2*4) - (p + -1*4))/4",
  );
  lowers(
    "reads a global once for a chained assignment",
    "void f(void) { g = h = *p; }",
    "$0 = (*p); h = $0; g = $0; return",
  );
  lowers(
    "binds postfix tighter than prefix",
    "void f(void) { *p++ = -g--; }",
    "$0 = p; p := (p + 1*4); $1 = g; g := (g - 1); (*$0) = -$1; return",
  );
  lowers("assigns through a cast", "void f(void *v) { *(T *)v = (T)-1; }", "(*(int*)v) = -1; return");
  lowers(
    "tells a product from a declaration",
    "void f(int a) { T *b; a * g; { int T = 2; g = (T) * a; } T(c) = 1; }",
    "T = 2; g = (T * a); c = 1; return",
  );
  lowers(
    "hides a type from its variable's initialiser on",
    "void f(void) { T *T = (void *)sizeof(*T); }",
    "T = 4; return",
  );
  lowers(
    "branches for short circuits",
    "void f(void) { if (g && !(h || get())) use(1); }",
    "if g 1 else 4",
    "if h 4 else 2",
    "$0 = get(); if $0 4 else 3",
    "use(1); goto 4",
    "return",
  );
  lowers(
    "tests the local that a condition assigns",
    "void f(int e) { while ((e = get()) != 0); }",
    "goto 1",
    "$1 = get(); e = $1; if (e != 0) 1 else 2",
    "return",
  );
  lowers(
    "evaluates the first operand of ?: once",
    "int f(void) { return g ?: h; }",
    "$0 = g; if $0 1 else 2",
    "$1 = $0; goto 3",
    "$1 = h; goto 3",
    "return $1",
  );
  lowers(
    "sees through hints",
    "void f(void) { if (__builtin_expect(!!(g), 0)) use(__builtin_constant_p(h)); }",
    "if g 1 else 2",
    "use(0); goto 2",
    "return",
  );
  lowers(
    "leaves unevaluated operands out",
    "void f(void) { typeof(get()) n = sizeof(g++) + _Generic(h++, int: 1, default: get()); }",
    "n = 5; return",
  );
  lowers(
    "reads a statement expression's value inside it",
    "int f(void) { return ({ __auto_type v = &g; use(1); *v; }) + get(); }",
    "v = &g; use(1); $1 = (*v); $2 = get(); return ($1 + $2)",
  );
  lowers(
    "finds anonymous members",
    "int f(struct shape *s) { return s->tag + s->at[1].y; }",
    "return ((*s)..tag + (*s).at[1].y)",
  );
  lowers(
    "takes a member of a call's result",
    "struct point at(void); int f(void) { return at().y; }",
    "$0 = at(); return $0.y",
  );
  lowers("calls through pointers", "void f(void (*q)(int)) { (**q)('a'); (&use)(2); }", "q(97); use(2); return");
  lowers(
    "makes an atomic update one step",
    "_Atomic int a; int f(void) { a |= 2; return a++; }",
    "a := (a | 2); $0 = __atomic_fetch_add(&a, 1, 5); return $0",
  );
  lowers(
    "types atomic builtins by their object",
    "int *f(void) { return __sync_val_compare_and_swap(&p, 0, &g); }",
    "$0 = __sync_val_compare_and_swap(&p, 0, &g); return $0",
  );
  lowers("keeps a volatile read", "volatile int v; void f(void) { (void)v; (void)g; }", "$0 = v; return");
  lowers(
    "fetches variable arguments",
    "#include <stdarg.h>\nlong f(int n, ...) { va_list l; va_start(l, n); return va_arg(l, long); }",
    "__builtin_va_start(&l, n); $2 = vararg &l; return $2",
  );
  lowers(
    "passes to a transparent union",
    "typedef union { int *i; long *l; } U __attribute__((transparent_union)); void t(U); void f(void) { t(p); }",
    "$0.i = p; t($0); return",
  );
});

describe("lowering declarations", () => {
  lowers(
    "copies a long string in one step",
    `void f(void) { char s[] = "${"a".repeat(300)}"; }`,
    `clear s; (*&s) = (*&"${"a".repeat(300)}"); return`,
  );
  lowers(
    "follows designators and left-out braces",
    'void f(void) { struct shape s = { 1, .at[1].x = 2, 3, .name = "a" }; }',
    "clear s; s.at[0].x = 1; s.at[1].x = 2; s.at[1].y = 3; s..name[0] = 97; return",
  );
  lowers(
    "takes whole records as items",
    "void f(struct point q) { struct point a[] = { q, [1 ... 2] = { y: g } }; use(sizeof a); }",
    "clear a; a[0] = q; a[1].y = g; a[2].y = g; use(24); return",
  );
  lowers(
    "gives a compound literal a local",
    "void f(void) { drop(&(struct point){ .y = g }.x); }",
    "clear $0; $0.y = g; drop(&$0.x); return",
  );
  lowers(
    "sizes variable-length arrays once",
    "void f(int n) { int a[n]; a[1] = sizeof a; }",
    "$1 = ((unsigned long)n * 4); reserve a $1; a[1] = (int)$1; return",
  );
  lowers(
    "indexes rows of variable length",
    "int f(int n, int m[n][n]) { return m[1][2]; }",
    "$2 = ((unsigned long)n * 4); return (*(m + (1 * (long)$2)*1))[2]",
  );
  lowers(
    "reads old-style definitions",
    "f(a, b, c) char *b; register c; { return a + *b + later(c); }",
    "$3 = later(c); return ((a + (int)(*b)) + $3)",
  );
  lowers(
    "keeps an undeclared function's pointer whole",
    "void f(void) { p = (int *)fresh(); }",
    "$0 = fresh(); p = (int*)$0; return",
  );
  lowers(
    "reads C23",
    `enum e : unsigned char { A = 2 }; [[noreturn]] void die(); constexpr int N = 3;
    void f([[maybe_unused]] int) { static_assert(N); bool b = true; auto q = nullptr; int a[N] = {}; use(sizeof A); end: die(); }`,
    "b = 1; q = 0; clear a; use(1); die(); unreachable",
  );
  lowers(
    "reads local types",
    "void f(void) { typedef struct n N; struct n { N *next; enum { K = 4 } k; } v; v.next->k = K; }",
    "(*v.next).k = 4; return",
  );

  it("makes static locals and static literals variables", async () => {
    const program = await compileC(
      "int *q = (int[]){ 7 }; void f(void) { static int n = 1; { static __thread int n; } }",
    );
    const described = [...program.variables.values()].map(({ variable }) => [
      variable.symbol,
      variable.threadLocal,
      ...variable.initializer.map((step) => new Printer().step(step)),
    ]);
    assert.deepEqual(described, [
      ["q", false, "q = &literal"],
      ["@q", false, "literal[0] = 7"],
      ["n@f", false, "n = 1"],
      ["n@f#2", true],
    ]);
  });

  it("makes room for the items of a flexible array member", async () => {
    const { variables } = await compileC("struct { int count; short items[]; } v = { 3, { 1, 2, 3 } };");
    assert.equal(variables.get("v")!.variable.type.size, 10);
  });

  it("groups adjacent bit-fields into memory locations", async () => {
    const { records } = await compileC("struct s { char c; int a : 3, b : 9, : 0, d : 1; } v;");
    assert.deepEqual(
      records.get("struct s")!.fields.map(({ bits }) => bits && [bits.runOffset, bits.runSize]),
      [undefined, [1, 2], [1, 2], [4, 1]],
    );
  });

  it("remembers the typedef names of a lock", async () => {
    const { variables } = await compileC("#include <pthread.h>\ntypedef pthread_mutex_t lock; lock m;");
    assert.deepEqual(variables.get("m")!.variable.type.aliases, ["lock", "pthread_mutex_t"]);
  });
});

describe("lowering statements", () => {
  lowers(
    "continues at a loop's step",
    "void f(void) { for (int i = 0; ; i++) { if (g) continue; if (h) break; } }",
    "i = 0; goto 1",
    "if g 4 else 2",
    "if h 3 else 4",
    "return",
    "i := (i + 1); goto 1",
  );
  lowers(
    "drops constant branches",
    "void f(void) { do { if (sizeof(int) == 2) use(1); else use(2); } while (0); }",
    "use(2); return",
  );
  lowers(
    "gives an else to the nearest if",
    "void f(void) { if (g) if (h) use(1); else use(2); }",
    "if g 1 else 4",
    "if h 2 else 3",
    "use(1); goto 4",
    "use(2); goto 4",
    "return",
  );
  lowers(
    "falls through cases",
    "void f(void) { switch (g) { case 1 ... 3: use(1); __attribute__((fallthrough)); default: use(2); break; case 1 ? 5 : 6: } }",
    "switch g 1..3:1 5..5:3 else 2",
    "use(1); goto 2",
    "use(2); goto 3",
    "return",
  );
  lowers(
    "jumps to computed labels",
    "void f(void) { static void *to[] = { &&a, &&b }; goto *to[g]; a: use(1); b: use(2); }",
    "goto *to[g] in 1,2",
    "use(1); goto 2",
    "use(2); return",
  );
  lowers(
    "runs cleanups on every way out",
    `int f(void) { int a __attribute__((cleanup(drop)));
      { __attribute__((cleanup(drop))) int b; if (g) goto out; if (h) return g; } out: return 0; }`,
    "if g 1 else 2",
    "drop(&b); goto 5",
    "if h 3 else 4",
    "$2 = g; drop(&b); drop(&a); return $2",
    "drop(&b); goto 5",
    "drop(&a); return 0",
  );
  lowers(
    "keeps local labels apart",
    "#define SKIP ({ __label__ l; goto l; use(0); l: use(1); })\nvoid f(void) { SKIP; SKIP; }",
    "use(1); use(1); return",
  );
  lowers(
    "sees the operands of assembly",
    'void f(void) { __asm__ volatile("" : "+m"(g), [o] "=r"(*p) : "r"(h) : "memory"); asm("" ::: "cc"); }',
    "asm g, (*p) <- g, h; asm  <- ; return",
  );

  it("places accesses on the user's text, also in a file included inside a function", async () => {
    const program = await compileC({
      "main.c": 'int g;\nvoid f(void) {\n  g = 1;\n#include "body.h"\n}',
      "body.h": "\n g++;",
    });
    const ranges = program.functions
      .get("f")!
      .cfg.blocks[0].instructions.map((step) => locate(program, { ...step, owner: "f" }));
    assert.deepEqual(
      ranges.map(({ file, line, column, endColumn }) => [file.slice(-6), line, column, endColumn]),
      [
        ["main.c", 3, 3, 8],
        ["body.h", 2, 2, 5],
      ],
    );
  });
});
