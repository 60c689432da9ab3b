/** Builds, records and reads small C programs. A line is named by the `// mark` at its end. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { locksight, project } from "../support/product";

export const onLinux = process.platform === "linux" ? describe : describe.skip;

/** `TOGETHER` lets two threads take turns through a semaphore, so that they cannot really deadlock. */
export const PRELUDE = `#define _GNU_SOURCE
#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <threads.h>
#include <unistd.h>
#define lock pthread_mutex_lock
#define unlock pthread_mutex_unlock
#define THREAD(name) static void *name(void *arg)
#define TOGETHER(one, two) { sem_t turn; sem_init(&turn, 0, 1); pthread_t t[2]; struct job j[2] = {{one, &turn}, {two, &turn}}; \\
  for (int i = 0; i < 2; i++) pthread_create(&t[i], 0, in_turn, &j[i]); \\
  for (int i = 0; i < 2; i++) pthread_join(t[i], 0); }
struct job { void *(*routine)(void *); sem_t *turn; };
static void *in_turn(void *arg) { struct job *j = arg; sem_wait(j->turn); j->routine(0); sem_post(j->turn); return 0; }
`;

export const ORDERS = `
pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER; // a
pthread_mutex_t b = PTHREAD_MUTEX_INITIALIZER; // b
THREAD(forward) {
  lock(&a); // outer-a
  lock(&b); // ab
  unlock(&b); unlock(&a); return 0;
}
THREAD(backward) {
  lock(&b); // outer-b
  lock(&a); // ba
  unlock(&a); unlock(&b); return 0;
}
`;

export const INVERSION = `${ORDERS} int main(void) { TOGETHER(forward, backward); return 0; }`;

export function gcc(root, ...words) {
  execFileSync("gcc", ["-w", "-pthread", ...words], { cwd: root });
}

/** A folder with `main.c` and the program `main`. */
export function built(source, flags = ["-g"], files = {}) {
  const root = project({ "main.c": PRELUDE + source, ...files });
  gcc(root, "main.c", "-o", "main", ...flags);
  return root;
}

export function record(root, trace = "run.locktrace", words = ["./main"]) {
  return locksight(root, ["record", "-o", trace, "--", ...words]);
}

export function markAt(root, { file, line }) {
  const text = line > 0 ? readFileSync(join(root, file.replace(root, "")), "utf8").split("\n")[line - 1] : "";
  return /\/\/ (\S+)$/.exec(text)?.[1] ?? `${file}:${line}`;
}

/** Such as "lock-order confirmed: ab ba". Only the blamed sites are named. */
export function summaryOf(root, { code, confidence, sites }) {
  const marks = sites.filter((site) => site.blamed).map((site) => markAt(root, site));
  return `${code} ${confidence}: ${marks.sort().join(" ")}`;
}

export function report(root, words = ["trace", "run.locktrace"]) {
  const { status, stdout, stderr } = locksight(root, [words[0], "--format", "json", ...words.slice(1)]);
  assert.notEqual(status, 2, stderr);
  const { findings } = JSON.parse(stdout);
  const defects = findings.filter((finding) => finding.severity !== "hint");
  assert.equal(status, defects.length > 0 ? 1 : 0);
  return { findings, defects: defects.map((finding) => summaryOf(root, finding)), stderr };
}

/** The defects of one run. */
export function predicted(source, flags?) {
  const root = built(source, flags);
  const { status, stderr } = record(root);
  assert.deepEqual({ status, stderr }, { status: 0, stderr: "" });
  return report(root).defects;
}

/** The defects of one run for each argument. */
export function predictedFromRuns(source, words, options = []) {
  const root = built(source);
  const traces = words.map((word, index) => {
    assert.equal(record(root, `${index}.locktrace`, ["./main", word]).status, 0);
    return `${index}.locktrace`;
  });
  return report(root, ["trace", ...options, ...traces]).defects;
}
