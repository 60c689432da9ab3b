// Nodes of a global list are read by one thread and changed by another, under one lock.
#include <pthread.h>
#include <stdlib.h>

struct route { struct route *next; int port, weight; };
static struct route *routes;
static pthread_mutex_t routes_lock = PTHREAD_MUTEX_INITIALIZER;

static void add_route(int port) {
    struct route *r = calloc(1, sizeof *r);
    r->port = port;
    r->next = routes;
    routes = r;
}

static struct route *find_route(int port) {
    for (struct route *r = routes; r; r = r->next)
        if (r->port == port) return r;
    return NULL;
}

static void *balancer(void *arg) {
    long sum = 0;
    pthread_mutex_lock(&routes_lock);
    for (struct route *r = routes; r; r = r->next) sum += r->weight;
    pthread_mutex_unlock(&routes_lock);
    return (void *)sum;
}

int main(void) {
    pthread_t t;
    for (int port = 80; port < 84; port++) add_route(port);
    pthread_create(&t, NULL, balancer, NULL);
    struct route *r = find_route(81);
    pthread_mutex_lock(&routes_lock);
    if (r) r->weight = 5;
    pthread_mutex_unlock(&routes_lock);
    pthread_join(t, NULL);
    return 0;
}
