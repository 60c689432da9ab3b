// The handler of a descriptor travels through the kernel, in epoll's user data.
#include <pthread.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>

struct watch { void (*ready)(void); };
static pthread_mutex_t bell_lock = PTHREAD_MUTEX_INITIALIZER;
static int rings, poller;

static void ring(void) {
    rings++; // expect: data-race
}

static void *wait_once(void *arg) {
    struct epoll_event got;
    if (epoll_wait(poller, &got, 1, -1) == 1) {
        struct watch *w = got.data.ptr;
        w->ready();
    }
    return arg;
}

int main(void) {
    pthread_t t;
    struct watch *w = malloc(sizeof *w);
    w->ready = ring;
    struct epoll_event wanted = { .events = EPOLLIN, .data.ptr = w };
    poller = epoll_create1(0);
    epoll_ctl(poller, EPOLL_CTL_ADD, eventfd(1, 0), &wanted);
    pthread_create(&t, NULL, wait_once, NULL);
    pthread_mutex_lock(&bell_lock);
    rings = 0;
    pthread_mutex_unlock(&bell_lock);
    pthread_join(t, NULL);
    return 0;
}
