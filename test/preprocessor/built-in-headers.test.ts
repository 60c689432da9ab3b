/** Checks the built-in headers against the system's, with gcc as the judge. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import {
  builtInHeader,
  BUILT_IN_FOLDER,
  BUILT_IN_NAMES,
} from "../../server/src/frontend/preprocessor/headers/built-in";
import { emptyFlags, Preprocessor } from "../../server/src/frontend/preprocessor/preprocessor";
import { SourceFiles } from "../../server/src/workspace/inputs/source-files";
import { systemFolders } from "../../server/src/workspace/inputs/system-headers";
import { project } from "../support/product";
import { tokensOf } from "./gcc";

const PUBLIC = BUILT_IN_NAMES.filter((name) => !name.startsWith("bits/"));
const INCLUDES = PUBLIC.map((name) => `#include <${name}>\n`).join("");
const textOf = (name: string) => builtInHeader(join(BUILT_IN_FOLDER, name))!;
const TEXT = BUILT_IN_NAMES.map(textOf).join("\n");
const matches = (pattern: RegExp) => [...new Set([...TEXT.matchAll(pattern)].map((match) => match[1]))];

function gcc(source: string, ...options: string[]) {
  execFileSync("gcc", ["-w", ...options, "-xc", "-"], { input: source, stdio: "pipe" });
}

function builtInOptions() {
  return ["-nostdinc", `-I${project(Object.fromEntries(BUILT_IN_NAMES.map((name) => [name, textOf(name)])))}`];
}

function outputOf(source: string, options: string[]) {
  const program = join(project(), "program");
  gcc(source, ...options, "-o", program);
  return execFileSync(program, { encoding: "utf8" }).split("\n");
}

describe("the built-in headers", () => {
  it("each compile alone", () => {
    const sources = project(Object.fromEntries(PUBLIC.map((name, n) => [`${n}.c`, `#include <${name}>`])));
    gcc("", ...builtInOptions(), "-fsyntax-only", ...PUBLIC.map((_, n) => join(sources, `${n}.c`)));
  });

  it("have the system's sizes, alignments and constants", function () {
    if (process.arch !== "x64") this.skip();
    const aliases = matches(/^typedef ([^{(;]+);/gm).flatMap((list) => list.match(/\w+(?=,|$)/g) ?? []);
    const types = [...aliases, ...matches(/\} (\w+)(?:\[1\])?;$/gm), ...matches(/^(struct \w+) \{/gm)].filter(
      (type) => !["FILE", "DIR", "__data"].includes(type),
    );
    // The system's PTHREAD_STACK_MIN is a call, and only one of the two branches on `char` applies.
    const constants = matches(/^#define ([A-Za-z_]\w*) [-(]*(?:\d|__\w+_M)/gm).filter(
      (name) => name !== "PTHREAD_STACK_MIN",
    );
    assert.ok(types.length > 100 && constants.length > 400);
    const questions = [
      ...types.flatMap((type) => [`sizeof(${type})`, `_Alignof(${type})`]),
      ...constants,
      "offsetof(pthread_mutex_t, __data.__kind)",
      "((pthread_mutex_t)PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP).__data.__kind",
      "offsetof(struct stat, st_size)",
      "offsetof(siginfo_t, si_addr)",
    ];
    const prints = questions.map((question) => `printf("${question} %Lg\\n", (long double)(${question}));`);
    const source = `${INCLUDES}int main(void) {\n${prints.join("\n")}\n}`;
    assert.deepEqual(outputOf(source, builtInOptions()), outputOf(source, ["-D_GNU_SOURCE"]));
  });

  it("declare functions as the system does", () => {
    const prototypes = matches(/^((?!typedef|#| )[^{}\n]*\);)$/gm);
    assert.ok(prototypes.length > 400);
    const unshadowed = prototypes.map(
      (line) => `#undef ${/(\w+)\((?!\()/.exec(line.replace(/^__attr\S*/, ""))![1]}\n${line}`,
    );
    gcc(`${INCLUDES}${unshadowed.join("\n")}`, "-D_GNU_SOURCE", "-fsyntax-only");
  });

  const MACHINES = {
    "no headers": [],
    "a C library but no compiler": systemFolders().filter((folder) => !folder.includes("/gcc/")),
  };
  for (const [machine, systemIncludes] of Object.entries(MACHINES)) {
    it(`give valid C on a machine with ${machine}`, () => {
      const main = "atomic_int n; int main(void) { assert(atomic_fetch_add(&n, INT_MAX) < PATH_MAX); return errno; }";
      const file = join(project({ "main.c": INCLUDES + main }), "main.c");
      const unit = new Preprocessor(new SourceFiles()).run(file, { ...emptyFlags(), systemIncludes });
      assert.deepEqual(unit.notes, []);
      gcc(tokensOf(unit).join("\n"), "-fsyntax-only");
    });
  }
});
