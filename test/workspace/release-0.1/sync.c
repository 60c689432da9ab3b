#include "sync.h"

static pthread_mutex_t big = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t trace = PTHREAD_MUTEX_INITIALIZER;

void take(struct wrapper *w) { pthread_mutex_lock(&w->mutex); }
void give(struct wrapper *w) { pthread_mutex_unlock(&w->mutex); }
void enter(struct quiet_wrapper *w) { pthread_mutex_lock(&w->inner); }
void leave(struct quiet_wrapper *w) { pthread_mutex_unlock(&w->inner); }
void LOCK(void) { pthread_mutex_lock(&big); }
void UNLOCK(void) { pthread_mutex_unlock(&big); }

void TRACE_LOCK(void) {
    pthread_mutex_lock(&trace); // locksight: ignore self-deadlock -- never on in production
}
void TRACE_UNLOCK(void) { pthread_mutex_unlock(&trace); }

void push(struct list *list) {
    list->head++;
    list->peak++;
}
