import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { checkMarks } from "./marks";

const FOLDER = join(__dirname, "cases");

/** A portability layer, whose threads all start in one trampoline. */
const LAYER = `#define _GNU_SOURCE
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
static int logged(int status) { if (status) perror("threads"); return status; }
static int layer_lock(pthread_mutex_t *mutex) { return logged(pthread_mutex_lock(mutex)); }
static int layer_unlock(pthread_mutex_t *mutex) { return logged(pthread_mutex_unlock(mutex)); }
static int layer_wait(pthread_cond_t *event, pthread_mutex_t *mutex) { return logged(pthread_cond_wait(event, mutex)); }
static int layer_join(pthread_t thread, void **result) { return logged(pthread_join(thread, result)); }
struct layer_start { void *(*run)(void *); void *data; };
static void *layer_main(void *block) {
    struct layer_start *start = block;
    return start->run(start->data);
}
static int layer_create(pthread_t *thread, const pthread_attr_t *how, void *(*run)(void *), void *data) {
    struct layer_start *start = calloc(1, sizeof *start);
    start->run = run;
    start->data = data;
    return logged(pthread_create(thread, how, layer_main, start));
}
#define pthread_mutex_lock layer_lock
#define pthread_mutex_unlock layer_unlock
#define pthread_cond_wait layer_wait
#define pthread_join layer_join
#define pthread_create layer_create
`;

const UNRELATED = `\nstatic int tally;\nvoid count_all(void) { ${"tally++; ".repeat(4200)} }\n`;

describe("what surrounds a program changes no verdict", () => {
  const casesIn = (group) => readdirSync(join(FOLDER, group)).map((name) => join(group, name));
  const textOf = (name) => readFileSync(join(FOLDER, name), "utf8").replace("#define _GNU_SOURCE", "");

  for (const name of ["locksets", "async", "ownership", "giving"].flatMap(casesIn)) {
    it(`${name} behind wrappers`, () => checkMarks(LAYER + textOf(name), { whole: true }));
  }
  for (const name of casesIn("locksets")) {
    it(`${name} beside unrelated code`, () => checkMarks(textOf(name) + UNRELATED, { whole: true }));
  }
});
