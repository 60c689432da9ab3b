import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { environment, executable, project } from "../support/product";

/** One race, and far more schedules than a search can try. */
const ENDLESS = `#include <assert.h>
#include <pthread.h>
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int hits;
unsigned mixed;
void *work(void *arg) {
  for (int i = 0; i < 50; i++) {
    pthread_mutex_lock(&lock);
    mixed = mixed * 31 + (long)arg;
    assert(i < 50);
    pthread_mutex_unlock(&lock);
  }
  hits++;
  return 0;
}
int main(void) {
  pthread_t threads[6];
  for (long i = 0; i < 6; i++) pthread_create(&threads[i], 0, work, (void *)i);
  for (int i = 0; i < 6; i++) pthread_join(threads[i], 0);
}
`;

/** Sends the signal once the quick checks are over. */
async function interrupt(root, signal, ...args) {
  const words = [executable(), "check", "--explore", "--verbose", "--no-cache", ...args];
  const child = spawn(process.execPath, words, { cwd: root, env: environment });
  const run = { stdout: "", stderr: "" };
  child.stdout.on("data", (text) => (run.stdout += text));
  child.stderr.on("data", (text) => {
    run.stderr += text;
    if (run.stderr.includes("time: report") && !child.killed) child.kill(signal);
  });
  const [, endedBy] = await once(child, "close");
  return { ...run, endedBy };
}

(process.platform === "win32" ? describe.skip : describe)("an interrupted check", () => {
  it("prints what it has finished, says so, and ends by the signal", async () => {
    const { stdout, stderr, endedBy } = await interrupt(project({ "a.c": ENDLESS }), "SIGINT", "--format", "json");
    const { findings, coverage } = JSON.parse(stdout);
    assert.deepEqual([findings.map(({ subject }) => subject), endedBy], [["hits"], "SIGINT"]);
    assert.deepEqual(coverage.limits, ["interrupted: the searches are unfinished"]);
    assert.match(stderr, /interrupted: the searches are unfinished/);
  });

  it("writes no baseline", async () => {
    const root = project({ "a.c": ENDLESS });
    const { endedBy } = await interrupt(root, "SIGTERM", "--write-baseline", "baseline.json");
    assert.deepEqual([endedBy, existsSync(join(root, "baseline.json"))], ["SIGTERM", false]);
  });
});
