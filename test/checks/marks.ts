/** Checks C text against its own `// expect: CODE` marks. */
import assert from "node:assert/strict";
import { isHint } from "../../shared/src/findings";
import { Checker } from "../../server/src/checks/checker";
import { locateDefects } from "../../server/src/workspace/findings";
import { loadSolver } from "../../server/src/workspace/solver";
import { compileC, FOLDER } from "../support/compile";
import { wholeInsights } from "../support/insights";

const PRELUDE = `#include <pthread.h>
#include <semaphore.h>
#include <setjmp.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#define LOCK pthread_mutex_lock
#define UNLOCK pthread_mutex_unlock
#define MUTEX(name) pthread_mutex_t name = PTHREAD_MUTEX_INITIALIZER
#define START(routine, argument) ({ pthread_t t_; pthread_create(&t_, 0, routine, argument); t_; })
`;

export interface Options {
  possible?: boolean;
  hints?: boolean;
  /** The text has its own includes. */
  whole?: boolean;
}

export async function analyse(source: string, { possible, hints, whole }: Options = {}) {
  const text = (whole ? "" : PRELUDE) + source;
  const program = await compileC(text);
  const checker = new Checker();
  let verdict = checker.check(program, { possible });
  if (verdict.wantsSolver) verdict = checker.check(program, { possible, solver: await loadSolver() });
  const findings = locateDefects([{ program, verdict, defects: verdict.defects }])
    .map(({ finding }) => finding)
    .filter(({ code }) => !isHint(code) || (hints && code === "needless-lock"));
  const lines = text.split("\n");
  const hover = (marker: string) => {
    const line = lines.findIndex((each) => each.includes(marker)) + 1;
    const hovers = wholeInsights(verdict, `${FOLDER}/main.c`).hovers.filter(({ range }) => range.line === line);
    return hovers.flatMap(({ lines }) => lines).join("\n");
  };
  return { findings, lines, verdict, hover };
}

/** Every mark must be reached by a finding of its code, and every finding must reach a mark. */
export async function checkMarks(source: string, options: Options = {}) {
  const result = await analyse(source, options);
  const marks = result.lines.flatMap((text, index) => {
    const code = /\/\/ expect: ([a-z-]+)/.exec(text)?.[1];
    return code ? [{ code, line: index + 1 }] : [];
  });
  const reaches = (finding: (typeof result.findings)[number], mark: (typeof marks)[number]) =>
    finding.code === mark.code &&
    finding.sites.some((site) => [site, ...site.calls].some(({ line }) => line === mark.line));
  // One misuse of a lock leads to others.
  const isConsequence = (code: string) => code !== "data-race" && marks.some((mark) => mark.code !== "data-race");
  const missed = marks.filter((mark) => !result.findings.some((finding) => reaches(finding, mark)));
  const stray = result.findings.filter(
    (finding) => !isConsequence(finding.code) && !marks.some((mark) => reaches(finding, mark)),
  );
  assert.deepEqual(
    {
      missed: missed.map(({ line }) => result.lines[line - 1].trim()),
      stray: stray.map(({ message, sites }) => `${result.lines[sites[0].line - 1].trim()}: ${message}`),
    },
    { missed: [], stray: [] },
  );
  return result;
}
