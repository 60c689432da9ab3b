/** Small programs for the protocol tests. */
import { positionOf } from "./editor";

export const lineOf = (text, part) => positionOf(text, part).line;

const mainStarting = (first, second) => `
int main(void) {
    pthread_t one, two;
    pthread_create(&one, 0, ${first}, 0);
    pthread_create(&two, 0, ${second}, 0);
    pthread_join(one, 0);
    pthread_join(two, 0);
    return 0;
}
`;

export const GUARDED_RESET = "pthread_mutex_lock(&lock); hits = 0; pthread_mutex_unlock(&lock);";

export const SAFE = `#include <pthread.h>
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
int hits;

void *counter(void *unused) {
    pthread_mutex_lock(&lock);
    hits++;
    pthread_mutex_unlock(&lock);
    return 0;
}

void reset(void) {
    ${GUARDED_RESET}
}

void *janitor(void *unused) {
    reset();
    return 0;
}
${mainStarting("counter", "janitor")}`;

export const RACY = SAFE.replace(GUARDED_RESET, "hits = 0;");
export const RACE = `data-race ${lineOf(RACY, "hits = 0")}`;

export const CYCLE = `#include <pthread.h>
pthread_mutex_t left = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t right = PTHREAD_MUTEX_INITIALIZER;
int meals;

void *plato(void *unused) {
    pthread_mutex_lock(&left);
    pthread_mutex_lock(&right); // second of plato
    meals++;
    pthread_mutex_unlock(&right);
    pthread_mutex_unlock(&left);
    return 0;
}

void *kant(void *unused) {
    pthread_mutex_lock(&right);
    pthread_mutex_lock(&left); // second of kant
    meals++;
    pthread_mutex_unlock(&left);
    pthread_mutex_unlock(&right);
    return 0;
}
${mainStarting("plato", "kant")}`;

export const LOST_SIGNAL = `#include <pthread.h>
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
int ready;

void *waiter(void *unused) {
    pthread_mutex_lock(&lock);
    while (!ready)
        pthread_cond_wait(&changed, &lock);
    pthread_mutex_unlock(&lock);
    return 0;
}

void *setter(void *unused) {
    pthread_mutex_lock(&lock);
    ready = 1;
    pthread_mutex_unlock(&lock);
    return 0;
}
${mainStarting("waiter", "setter")}`;

/** A race between two files, unless `LOCKED` is defined. */
export const SPLIT = {
  "shared.h": `#include <pthread.h>
extern int hits;
extern pthread_mutex_t lock;
void *janitor(void *unused);
`,
  "janitor.c": `#include "shared.h"
void *janitor(void *unused) {
#ifdef LOCKED
    ${GUARDED_RESET}
#else
    hits = -1;
#endif
    return 0;
}
`,
  "main.c": `#include "shared.h"
int hits;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
void *counter(void *unused) {
    pthread_mutex_lock(&lock);
    hits++;
    pthread_mutex_unlock(&lock);
    return 0;
}
${mainStarting("counter", "janitor")}`,
};
export const SPLIT_RACE = `data-race ${lineOf(SPLIT["janitor.c"], "hits = -1")}`;
