import assert from "node:assert/strict";
import { locksight, project } from "../support/product";

const HEADER = `#include <pthread.h>
extern pthread_mutex_t lock;
extern int hits, misses, peeks;
void count(void), miss(void), *work(void *unused);
static inline void peek(void) { peeks++; }
`;
const FILES = {
  "shared.h": HEADER,
  "items.c": `#include "shared.h"
void count(void) { hits++; }
void miss(void) { misses++; }
`,
  "stats.c": `#include "shared.h"
void *work(void *unused) {
    pthread_mutex_lock(&lock);
    count();
    pthread_mutex_unlock(&lock);
    miss();
    misses--;
    peek();
    return 0;
}
`,
  "main.c": `#include "shared.h"
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int hits, misses, peeks; // locksight: ignore lock-leak
int main(void) {
    pthread_t one, two;
    pthread_create(&one, 0, work, 0);
    pthread_create(&two, 0, work, 0);
}
`,
  "compile_commands.json": JSON.stringify(
    ["items.c", "stats.c", "main.c"].map((file) => ({ directory: ".", file, command: `cc -c ${file}` })),
  ),
};

describe("checking some files of a project", () => {
  const root = project(FILES);
  function check(...args) {
    const { status, stdout, stderr } = locksight(root, ["check", "--format", "json", ...args]);
    const { findings, coverage } = JSON.parse(stdout);
    return { status, stderr, findings, coverage, subjects: findings.map(({ subject }) => subject).sort() };
  }

  it("gives the whole program's findings that have a line to mend in them", () => {
    const { findings, coverage } = check("items.c");
    assert.deepEqual(
      findings,
      check().findings.filter(({ subject }) => subject === "misses"),
    );
    assert.deepEqual([findings.length, coverage.files], [1, 3]);
    assert.match(locksight(root, ["check", "items.c"]).stdout, /1 defect in items\.c, judged within 3 files/);
  });

  it("puts a finding in a header down to the file that calls it", () => {
    assert.deepEqual(check("stats.c").subjects, ["misses", "peeks"]);
    const { status, subjects } = check("main.c");
    assert.deepEqual([status, subjects], [0, []]);
  });

  it("keeps quiet about the comments and baseline entries of the other files", () => {
    assert.match(check("main.c").stderr, /unused suppression/);
    locksight(root, ["check", "--write-baseline", "known.json"]);
    const { status, stderr } = check("items.c", "--baseline", "known.json");
    assert.deepEqual([status, stderr], [0, ""]);
  });
});
