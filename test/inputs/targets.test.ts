/** A database's compiler and options give the macros, the sizes and the headers, and the compiler is never run. */
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { discoverUnits } from "../../server/src/workspace/inputs/units";
import { Texts } from "../../server/src/workspace/texts";
import { UnitReader } from "../../server/src/workspace/unit-reader";
import { brokenPromises } from "../frontend/invariants";
import { SAMPLE } from "../frontend/sample";
import { locksight, project, writeFiles } from "../support/product";
import { read } from "./support";

function built(command: string, source: string, files = {}) {
  const root = project({ "a.c": source, ...files });
  const entry = { directory: root, file: "a.c", command: `${command.replace("ROOT", root)} -c a.c` };
  writeFiles(root, { "compile_commands.json": JSON.stringify([entry]) });
  return root;
}

let reader: Promise<UnitReader> | undefined;

/** One reader serves all targets, so what it remembers of one must not show in another. */
async function compiled(command: string, source: string) {
  const [spec] = discoverUnits({ root: built(command, source) }).units;
  return (await (reader ??= UnitReader.create(new Texts()))).read(spec);
}

async function valuesOf(command: string, prelude: string, expressions: string[]) {
  const unit = await compiled(command, `${prelude}\nint values[] = { ${expressions.join(", ")} };`);
  assert.deepEqual(unit.notes, []);
  const { initializer } = unit.variables.find(({ variable }) => variable.name === "values")!.variable;
  return initializer.map((step) => (step.kind === "assign" && step.value.kind === "integer" ? step.value.value : "?"));
}

describe("the target of a unit", () => {
  const NAMES =
    "__linux__ _WIN32 _WIN64 __GNUC__ _MSC_VER __ICCARM__ __CC_ARM __i386__ __arm__ __ARM_ARCH_7EM__ __riscv";
  const MACROS = {
    "x86_64-linux-gnu-gcc-12": "__linux__ __GNUC__",
    "x86_64-linux-gnu-gcc -m32": "__linux__ __GNUC__ __i386__",
    "ccache /opt/bin/arm-none-eabi-gcc -mcpu=cortex-m4": "__GNUC__ __arm__ __ARM_ARCH_7EM__",
    "clang -target riscv32-unknown-elf": "__GNUC__ __riscv",
    "clang --target=armv7a-linux-gnueabihf": "__linux__ __GNUC__ __arm__",
    "x86_64-w64-mingw32-gcc": "_WIN32 _WIN64 __GNUC__",
    "C:/VC/bin/Hostx64/x86/cl.exe": "_WIN32 _MSC_VER",
    "iccarm.exe --cpu Cortex-M3": "__ICCARM__ __arm__",
    "armcc --cpu=Cortex-M4.fp": "__CC_ARM __arm__ __ARM_ARCH_7EM__",
  };
  for (const [command, expected] of Object.entries(MACROS)) {
    it(`has the macros of ${command}`, () => {
      const source = NAMES.split(" ").map((name) => `#ifdef ${name}\n"${name}"\n#endif\n`);
      const root = built(command, source.join(""));
      assert.equal(read(root).texts["a.c"].replaceAll('"', ""), expected);
      assert.equal(discoverUnits({ root }).units[0].flags.foreignTarget, undefined);
    });
  }

  it("is this machine, and is said to be unknown, for other compilers", () => {
    for (const [command, name] of [
      ["avr-gcc", "avr-gcc"],
      ["clang -target wasm32-wasi", "--target=wasm32-wasi"],
      ["gcc -mx32", "-mx32"],
    ]) {
      assert.equal(discoverUnits({ root: built(command, "") }).units[0].flags.foreignTarget, name);
    }
  });

  const PRELUDE = "#include <stdint.h>\n#include <stddef.h>\nstruct s { char c; long long n; void *p; long l; };";
  const QUESTIONS = ["sizeof(long)", "sizeof &values", "sizeof(size_t)", "sizeof(int64_t)", "sizeof(struct s)"];
  const SIZES = {
    "x86_64-linux-gnu-gcc": [8, 8, 8, 8, 32, 1],
    "i686-linux-gnu-gcc": [4, 4, 4, 8, 20, 1],
    "arm-none-eabi-gcc": [4, 4, 4, 8, 24, 0],
    "riscv64-unknown-elf-gcc -march=rv32imac": [4, 4, 4, 8, 24, 0],
    cl: [4, 8, 8, 8, 32, 1],
  };
  for (const [command, sizes] of Object.entries(SIZES)) {
    it(`has the sizes of ${command}`, async () => {
      const questions = [...QUESTIONS.map((text) => text.replace("&values", "&object")), "(char)-1 < 0"];
      assert.deepEqual(await valuesOf(command, `${PRELUDE} int object;`, questions), sizes);
      assert.deepEqual(brokenPromises(await compiled(command, SAMPLE)), []);
    });
  }

  it("agrees with gcc -m32", async function () {
    const prelude = "struct s { char c; double d; long double e; long b : 7; char *p[3]; };";
    const questions = [
      ...["sizeof(struct s)", "__builtin_offsetof(struct s, p)", "-1L < 1U", "~0UL == 0xffffffff", "sizeof(1L + 1)"],
      ...["sizeof 3000000000", "sizeof(__INT_FAST16_TYPE__)", "__LONG_MAX__", "__SIZEOF_POINTER__", "__SIZE_WIDTH__"],
    ];
    const values = await valuesOf("x86_64-linux-gnu-gcc -m32", prelude, questions);
    const gcc = (input: string) => spawnSync("gcc", ["-m32", "-fsyntax-only", "-xc", "-"], { input, encoding: "utf8" });
    if (gcc("").status !== 0) this.skip();
    const assertions = questions.map((question, at) => `_Static_assert((${question}) == ${values[at]}, "");`);
    assert.equal(gcc([prelude, ...assertions].join("\n")).stderr, "");
  });

  it("has the headers that lie beside a cross compiler, and never this machine's", () => {
    const source = "#include <stdio.h>\n#include <stddef.h>\n#if __has_include(<gnu/stubs.h>)\nwrong\n#endif";
    const files = {
      "tc/arm-none-eabi/include/stdio.h": "newlib",
      "tc/lib/gcc/arm-none-eabi/13.2/include/stddef.h": "gcc",
    };
    const root = built("ROOT/tc/bin/arm-none-eabi-gcc", source, files);
    assert.equal(read(root, { paths: [join(root, "a.c")] }).texts["a.c"], "newlib gcc");
  });

  it("gives the same race, which the search confirms", () => {
    const source = `#include <pthread.h>
      struct job { char *name; long done; pthread_mutex_t lock; int safe; } job;
      void *work(void *p) { struct job *j = p; j->done++;
        pthread_mutex_lock(&j->lock); j->safe++; pthread_mutex_unlock(&j->lock); return 0; }
      int main(void) { pthread_t a, b; pthread_create(&a, 0, work, &job); pthread_create(&b, 0, work, &job);
        pthread_join(a, 0); pthread_join(b, 0); return job.safe; }`;
    const { stdout } = locksight(built("arm-linux-gnueabihf-gcc", source), ["check", "--explore", "--format", "json"]);
    const { findings, coverage } = JSON.parse(stdout);
    assert.deepEqual(
      findings.map(({ code, subject, confidence }) => [code, subject, confidence]),
      [["data-race", "job.done", "confirmed"]],
    );
    assert.deepEqual(coverage.blindSpots, []);
  });

  it("is Windows for a tree without a database that needs its headers", () => {
    const files = { "a.c": "#include <windows.h>", "b.c": "#ifdef _WIN32\nwindows\n#endif" };
    assert.equal(read(project(files)).texts["b.c"], "windows");
  });
});
