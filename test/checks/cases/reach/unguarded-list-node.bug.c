// Nodes of a global list are read by one thread and changed by another, and no access takes a lock.
#include <pthread.h>
#include <stdlib.h>

struct route { struct route *next; int port, weight; };
static struct route *routes;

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
    for (struct route *r = routes; r; r = r->next) sum += r->weight;
    return (void *)sum;
}

int main(void) {
    pthread_t t;
    for (int port = 80; port < 84; port++) add_route(port);
    pthread_create(&t, NULL, balancer, NULL);
    struct route *r = find_route(81);
    if (r) r->weight = 5; // expect: data-race
    pthread_join(t, NULL);
    return 0;
}
