// The JSON files in this folder were written by and for Locksight 0.1.0. They must not be written again.
#include <stdlib.h>
#include "sync.h"

int requests, guarded, gate;
struct list backlog; // locksight: ignore data-race -- only for display

void on_request(void) {
    requests++;
    backlog.head++;
    rtos_enter(1, &gate);
    guarded++;
    rtos_leave(&gate);
}

static void *produce(void *argument) {
    struct conn *conn = argument;
    push(&conn->queue);
    return 0;
}

static void *flush(void *argument) {
    struct conn *conn = argument;
    take(&conn->lock);
    take(&conn->lock);
    give(&conn->lock);
    return 0;
}

static void *reenter(void *argument) {
    struct conn *conn = argument;
    enter(&conn->gate);
    enter(&conn->gate);
    leave(&conn->gate);
    return 0;
}

static void *report(void *argument) {
    LOCK();
    LOCK();
    UNLOCK();
    return argument;
}

static void *reset(void *argument) {
    LOCK();
    LOCK();
    UNLOCK();
    return argument;
}

static void *trace(void *argument) {
    TRACE_LOCK();
    TRACE_LOCK();
    TRACE_UNLOCK();
    return argument;
}

int main(void) {
    pthread_t threads[7];
    struct conn *conn = calloc(1, sizeof *conn);
    pthread_create(&threads[0], 0, produce, conn);
    pthread_create(&threads[1], 0, produce, conn);
    pthread_create(&threads[2], 0, flush, conn);
    pthread_create(&threads[3], 0, reenter, conn);
    pthread_create(&threads[4], 0, report, 0);
    pthread_create(&threads[5], 0, reset, 0);
    pthread_create(&threads[6], 0, trace, 0);
    return 0;
}
