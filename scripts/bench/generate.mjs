// Generated projects: ordinary ones of any size, and shapes that hurt. Each is a map from file name to text.
// Every project has exactly one fault, a race on `planted`, so a run that skips work is noticed.

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join("");

const COMMON = `#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
`;

/** A main file in which two threads run `body`. */
const mainFile = (declarations, body) => `${COMMON}${declarations}
static int planted;

static void *worker(void *argument) {
${body}    planted++;
    return argument;
}

int main(void) {
    pthread_t threads[2];
    for (int i = 0; i < 2; i++)
        pthread_create(&threads[i], NULL, worker, NULL);
    for (int i = 0; i < 2; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
`;

const OPERATIONS_PER_MODULE = 40;
const LINES_PER_MODULE = 1050;

const operation = (m, n) => `
static long digest_${n}(const char *text, int length) {
    long hash = ${m + n};
    for (int i = 0; i < length; i++) {
        if (text[i] == ' ')
            continue;
        hash = hash * ${31 + 2 * n} + text[i];
    }
    return hash;
}

static void insert_${n}(struct table_${m} *table, int key) {
    struct entry_${m} *entry = malloc(sizeof *entry);
    if (!entry)
        return;
    snprintf(entry->name, sizeof entry->name, "key %d", key);
    entry->hash = digest_${n}(entry->name, (int)strlen(entry->name));
    pthread_mutex_lock(&table->lock);
    entry->next = table->first;
    table->first = entry;
    table->count++;
    pthread_mutex_unlock(&table->lock);
    if (key % ${n + 2} == 0)
        ${m > 0 && n % 8 === 0 ? `serve_${(m - 1) >> 1}(key / 2)` : `printf("%d\\n", key)`};
}
`;

const moduleHeader = (m) => `#pragma once
${COMMON}
struct entry_${m} { char name[32]; long hash; struct entry_${m} *next; };
struct table_${m} { pthread_mutex_t lock; struct entry_${m} *first; long count; };
void serve_${m}(int key);
`;

const moduleSource = (m) => `#include "module_${m}.h"
#include "module_${m > 0 ? (m - 1) >> 1 : 0}.h"

static struct table_${m} table_${m} = { PTHREAD_MUTEX_INITIALIZER };
${times(OPERATIONS_PER_MODULE, (n) => operation(m, n))}
void serve_${m}(int key) {
    switch (key % ${OPERATIONS_PER_MODULE}) {
${times(OPERATIONS_PER_MODULE, (n) => `    case ${n}: insert_${n}(&table_${m}, key); break;\n`)}    }
}
`;

/** Modules with a locked table each, which call each other along a binary tree. */
function modules(lines) {
  const count = Math.round(lines / LINES_PER_MODULE);
  const files = {};
  for (let m = 0; m < count; m++) {
    files[`module_${m}.h`] = moduleHeader(m);
    files[`module_${m}.c`] = moduleSource(m);
  }
  const prototypes = times(count, (m) => `void serve_${m}(int key);\n`);
  const calls = times(count, (m) => `    serve_${m}(getchar());\n`);
  return { ...files, "main.c": mainFile(prototypes, calls) };
}

const ONE_LOCK = "static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;\nstatic long total;\n";
const locked = (statement) => `    pthread_mutex_lock(&lock);\n    ${statement}\n    pthread_mutex_unlock(&lock);\n`;

/** Functions that each call the ones that `calleesOf` numbers. */
function callGraph(count, calleesOf) {
  const calls = (n) => calleesOf(n).map((callee) => `    if (depth > 0) step_${callee}(depth - 1);\n`);
  const prototypes = times(count, (n) => `static void step_${n}(int depth);\n`);
  const bodies = times(count, (n) => `static void step_${n}(int depth) {\n    total++;\n${calls(n).join("")}}\n`);
  return { "main.c": mainFile(ONE_LOCK + prototypes + bodies, locked("step_0(getchar());")) };
}

function branches(count) {
  const branch = (n) => `    if (getchar() == ${n}) {\n${locked(`total += ${n};`)}    }\n`;
  return { "main.c": mainFile(ONE_LOCK, times(count, branch)) };
}

/** Each lock is held around its next three, always in rising order. */
function manyLocks(count) {
  const declarations = times(count, (n) => `static pthread_mutex_t lock_${n} = PTHREAD_MUTEX_INITIALIZER;\n`);
  const counters = times(count, (n) => `static long count_${n};\n`);
  const section = (n, inner = "") =>
    `    pthread_mutex_lock(&lock_${n});\n    count_${n}++;\n${inner}    pthread_mutex_unlock(&lock_${n});\n`;
  const following = (n) => times(Math.min(3, count - n - 1), (step) => section(n + step + 1));
  const functions = times(count, (n) => `static void update_${n}(void) {\n${section(n, following(n))}}\n`);
  const calls = times(count, (n) => `    update_${n}();\n`);
  return { "main.c": mainFile(declarations + counters + functions, calls) };
}

function table(bytes) {
  const row = (r) =>
    `   ${times(16, (c) => ` 0x${(((r * 16 + c) * 2654435761) % 251).toString(16).padStart(2, "0")},`)}\n`;
  const data = `static const unsigned char table[] = {\n${times(Math.ceil(bytes / row(0).length), row)}};\n`;
  return { "main.c": mainFile(ONE_LOCK + data, locked("total += table[getchar()];")) };
}

export const SHAPES = {
  "lines-10k": () => modules(10_000),
  "lines-30k": () => modules(30_000),
  "lines-100k": () => modules(100_000),
  "lines-1m": () => modules(1_000_000),
  "call-chain": () => callGraph(10_000, (n) => (n + 1 < 10_000 ? [n + 1] : [])),
  recursion: () => callGraph(3_000, (n) => [(n + 1) % 3_000, (n * 7 + 3) % 3_000]),
  branches: () => branches(10_000),
  locks: () => manyLocks(500),
  table: () => table(5_000_000),
};
