/** Our tokens must be those of `gcc -E`. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { Preprocessor } from "../../server/src/frontend/preprocessor/preprocessor";
import { CompilerOptions } from "../../server/src/workspace/inputs/compiler-options";
import { SourceFiles } from "../../server/src/workspace/inputs/source-files";
import { project } from "../support/product";
import { firstDifference, tokensOf, tokensOfGcc } from "./gcc";
import { condition, macroProgram } from "./generate";
import { Random } from "./support";

const ROUNDS = Number(process.env.ROUNDS ?? 100);

function assertLikeGcc(files: string | Record<string, string>, args: string[] = []) {
  const root = project(typeof files === "string" ? { "main.c": files } : files);
  const flags = new CompilerOptions(args, root).flags();
  const expected = tokensOfGcc(join(root, "main.c"), flags);
  const unit = new Preprocessor(new SourceFiles()).run(join(root, "main.c"), flags);
  const difference = firstDifference(tokensOf(unit), expected);
  assert.equal(difference, undefined, `${difference}\nin\n${typeof files === "string" ? files : ""}`);
  assert.deepEqual(unit.notes, []);
}

const SNIPPETS = {
  rescanning: `#define x 2
#define f(a) f(x * (a))
#define g f
#define z z[0]
#define h g(~
#define m(a) a(w)
#define w 0,1
#define t(a) a
f(y+1) + f(f(z)) % t(t(g)(0) + t)(1);
g(x+(3,4)-w) | h 5) & m
(f)^m(m);`,
  "a call that reaches out of its macro": "#define f(a) a*g\n#define g(a) f(a)\nf(2)(9)",
  "names that never expand again": "#define a b a\n#define b a b\n#define id(x) x\nid(id(a)) b id(id)(1)",
  "deferred calls": "#define E()\n#define D(m) m E()\n#define X(x) x\n#define A() 1\nD(A)() X(D(A)())",
  "strings of arguments": `#define s(x) #x\n#define xs(x) s(x)\n#define E
s( a  "b\\n"  '\\'' /**/c\n d) s() xs(a E b) xs(a(E)b) xs(E a E) xs(__LINE__) s(\\n)`,
  pasting: `#define t(x,y,z) x ## y ## z\n#define hh # ## #\n#define s(x) #x\n#define xs(x) s(x)
t(1,2,3) t(,4,5) t(6,,7) t(,,) t(<,<,=) t(L,,"a") t(1e,+,2) t(.,5,) xs(a hh b)`,
  "variable arguments": `#define a(f, ...) p(f, ## __VA_ARGS__)\n#define b(rest...) q(0, ## rest) #rest
a(1) a(1,) a(1,2,3) a(1,a(2)) b() b(1, 2)`,
  __VA_OPT__: `#define E\n#define f(a,...) a __VA_OPT__(, a ## a) #__VA_OPT__(a  b) x ## __VA_OPT__(y z) ## w
f(1) f(1,) f(1,E) f(1,2) f(,2)`,
  "directives among arguments": "#define f(a,b) b a\nf(1,\n#ifdef f\n2\n#else\n3\n#endif\n)",
  splices: '#def\\\nine A 1 \\ \n + 2\nA in\\\nt "a\\\nb" // c \\\n hidden\n/\\\n* x *\\\n/ y',
  "skipped text":
    "#if 0\ndon't \"\n#bad\n#if 1/0\n#else\n#endif\n/*\n#endif\n*/\n#elif 1\na\n#elif 1/0\n#else\nb\n#endif",
  "elifdef and defined from a macro": "#define D defined(D)\n#if 0\n#elifdef D\na\n#endif\n#if D\nb\n#endif",
  "characters in conditions": `#if 'é' == 0xc3a9 && L'é' == 0xe9 && 'ab' == 0x6162 && '\\377' < 0\na\n#endif
#if L'\\xffffffff' < 0 && U'\\xffffffff' > 0\nb\n#endif`,
  "computed macros":
    "#define L __LINE__\n#define c(a,b) a##b\n#define x(a,b) c(a,b)\nL\nx(v,L) __FILE__ __COUNTER__ __COUNTER__",
  "lines of a call that spans several": "#define f(a) __LINE__ a\n#define g(a) f(a)\nf(\n__LINE__\n)\ng(\n1\n)",
  pragmas: `#define X 1\n#pragma push_macro("X")\n#undef X\nX\n#pragma pop_macro("X")\nX
#define P(x) _Pragma(#x)\nP(pack(push, 1)) a P(GCC diagnostic push)\n#pragma pack(pop)\nb`,
  "feature tests": `#if __has_include(<stdio.h>) && !__has_include("no.h") && __has_attribute(cleanup)
#if __has_builtin(__builtin_expect) && !__has_builtin(__builtin_assume) && !__has_attribute(guarded_by)
a\n#endif\n#endif`,
  "feature tests outside conditions": "int a = __has_attribute(packed), b = __has_builtin(__builtin_assume);",
  "odd tokens": "a+++++b ... .. 0x1p-3 1..2 1e+x $a u8\"a\" L'b' a->*b\f\v\n#\n",
};

const SYSTEM_HEADERS = `assert complex ctype errno fcntl float inttypes limits math netdb pthread semaphore setjmp
  signal stdatomic stdio stdlib string sys/epoll sys/socket sys/stat tgmath threads time unistd wchar`.split(/\s+/);

describe("the preprocessor, beside gcc", () => {
  for (const [name, source] of Object.entries(SNIPPETS)) it(name, () => assertLikeGcc(source));

  it("searches for headers in the same order", () => {
    const header = (name: string) =>
      `${name} __INCLUDE_LEVEL__\n#if __has_include_next(<h.h>)\n#include_next <h.h>\n#endif`;
    const files = {
      "main.c": `#include "h.h"\n#include <h.h>\n#define N(x) <x.h>\n#include N(h)\n#include "q.h"
#include "once.h"\n#include "a/../once.h"\nFORCED`,
      "h.h": header("beside"),
      "a/h.h": header("a"),
      "b/h.h": header("b"),
      "s/h.h": header("s"),
      "q/q.h": '#include "h.h"',
      "once.h": "#pragma once\nonce",
      "forced.h": "#define FORCED yes",
    };
    assertLikeGcc(files, ["-isystem", "s", "-Ia", "-Is", "-Ib", "-Ia", "-iquoteq", "-include", "forced.h"]);
  });

  for (const options of ["-std=gnu17", "-std=c99", "-std=gnu89", "-std=c2x -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64"]) {
    it(`reads the system's headers with ${options}`, () => {
      const includes = SYSTEM_HEADERS.map((name) => `#include <${name}.h>\n`).join("");
      assertLikeGcc(`${includes}assert(errno) INT64_MAX DBL_MAX PTHREAD_MUTEX_INITIALIZER`, options.split(" "));
    });
  }

  it("expands generated macros", () => {
    let compared = 0;
    for (let seed = 0; seed < ROUNDS; seed++) {
      try {
        assertLikeGcc(macroProgram(new Random(seed)));
        compared++;
      } catch (error) {
        const gccRejects = (error as { status?: number }).status === 1;
        if (!gccRejects) throw error;
      }
    }
    assert.ok(compared > ROUNDS / 3, `gcc accepted only ${compared}`);
  }).timeout(0);

  it("evaluates generated conditions", () => {
    const random = new Random(1);
    const tests = Array.from({ length: ROUNDS * 20 }, () => condition(random));
    assertLikeGcc({ "main.c": `#define A\n${tests.map((test) => `#if ${test}\n"${test}"\n#endif\n`).join("")}` });
  });
});
