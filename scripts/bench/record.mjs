// Measures what `locksight record` costs: on the command that is given, else on a loop of uncontended nested locks,
// which it also runs under ThreadSanitizer. The variants take turns, and each figure is a median of wall times.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { performance } from "node:perf_hooks";
import { fileURLToPath } from "node:url";

const ROUNDS = Number(process.env.ROUNDS ?? 7);
const LOOP = `#include <pthread.h>
static void *work(void *unused) {
  pthread_mutex_t outer = PTHREAD_MUTEX_INITIALIZER, inner = PTHREAD_MUTEX_INITIALIZER;
  for (int i = 0; i < 5000000; i++) {
    pthread_mutex_lock(&outer);
    pthread_mutex_lock(&inner);
    pthread_mutex_unlock(&inner);
    pthread_mutex_unlock(&outer);
  }
  return unused;
}
int main(void) {
  pthread_t threads[2];
  for (int i = 0; i < 2; i++) pthread_create(&threads[i], 0, work, 0);
  for (int i = 0; i < 2; i++) pthread_join(threads[i], 0);
}
`;

const locksight = process.env.LOCKSIGHT ?? join(dirname(fileURLToPath(import.meta.url)), "../../dist/locksight.js");
const folder = mkdtempSync(join(tmpdir(), "locksight-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true }));
const trace = join(folder, "run.locktrace");

function builtLoop(name, ...flags) {
  writeFileSync(join(folder, "loop.c"), LOOP);
  execFileSync("cc", ["-g", "-O2", "-pthread", ...flags, "loop.c", "-o", name], { cwd: folder });
  return [join(folder, name)];
}

function secondsOf([program, ...words]) {
  const began = performance.now();
  execFileSync(program, words, { stdio: ["ignore", "ignore", "inherit"] });
  return (performance.now() - began) / 1000;
}

const given = process.argv.slice(2);
const native = given.length > 0 ? given : builtLoop("loop");
const variants = { native, recorded: [process.execPath, locksight, "record", "-o", trace, "--", ...native] };
if (given.length === 0) variants.ThreadSanitizer = builtLoop("sanitized", "-fsanitize=thread");

// The first round builds the recorder and warms the file cache.
const rounds = Array.from({ length: ROUNDS + 1 }, () => Object.values(variants).map(secondsOf)).slice(1);
const sorted = Object.keys(variants).map((_, index) => rounds.map((round) => round[index]).sort((a, b) => a - b));
Object.keys(variants).forEach((name, index) => {
  const [median, nativeMedian] = [sorted[index], sorted[0]].map((times) => times[ROUNDS >> 1]);
  const spread = `${sorted[index][0].toFixed(2)} to ${sorted[index].at(-1).toFixed(2)}`;
  console.log(`${name}: ${median.toFixed(2)} s (${spread}), ${(median / nativeMedian).toFixed(2)} times native`);
});
console.log(`trace: ${statSync(trace).size} bytes`);
