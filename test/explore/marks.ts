/** Runs the explorer on C snippets whose comments say what is expected. */
import assert from "node:assert/strict";
import { targetsOf } from "../../server/src/explore/interpreter/walk";
import { locate } from "../../server/src/frontend/program";
import { compileC } from "../support/compile";

const HEADERS = ["assert", "pthread", "semaphore", "signal", "stdatomic", "stdio", "stdlib", "string", "unistd"];
const PRELUDE = `${HEADERS.map((name) => `#include <${name}.h>`).join("\n")}
#define LOCK(m) pthread_mutex_lock(&m)
#define UNLOCK(m) pthread_mutex_unlock(&m)
#define START(t, f, a) pthread_t t; pthread_create(&t, 0, f, (void *)(a))
#define JOIN(t) pthread_join(t, 0)
`;

export async function snippet(body) {
  const source = PRELUDE + body;
  const program = await compileC(source);
  const lines = source.split("\n");
  const lineOf = (point) => locate(program, point).line;
  const marked = (word) =>
    [...lines.keys()].filter((index) => lines[index].includes(`// ${word}`)).map((index) => index + 1);
  return { program, lines, lineOf, marked };
}

/** Each `// expect: CODE` must be the first site of one defect, and there may be no other. */
export function assertMarks({ lines, lineOf }, defects) {
  const expected = lines.flatMap((text, index) =>
    [...text.matchAll(/expect: ([a-z-]+)/g)].map((mark) => `${index + 1} ${mark[1]}`),
  );
  const found = defects.map(({ code, sites }) => `${lineOf(sites[0].point)} ${code}`);
  assert.deepEqual(found.sort(), expected.sort(), defects.map(({ message }) => message).join("\n"));
  for (const { witness } of defects) assert.ok(witness.steps.some((step) => step.fault));
}

/** A static finding with a site on each line marked `// suspect`: at its first write to memory, or else its first call. */
export function suspicion({ program, lineOf, marked }, code, role) {
  const points = [];
  for (const { cfg, system } of program.functions.values()) {
    for (const step of system ? [] : cfg.blocks.flatMap((block) => block.instructions)) {
      const spans =
        code === "data-race"
          ? targetsOf(step).filter(({ kind }) => kind !== "local")
          : step.kind === "call"
            ? [step]
            : [];
      points.push(...spans.map(({ first, last }) => ({ owner: cfg.symbol, first, last })));
    }
  }
  const sites = marked("suspect").map((line) => ({
    point: points.find((point) => lineOf(point) === line),
    role,
    message: "",
    calls: [],
    rivals: [0],
  }));
  return { code, confidence: "likely", subject: "suspect", message: "suspected", sites };
}
