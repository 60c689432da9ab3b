// Two threads share an object, and only one is joined.
#include <pthread.h>
#include <stdlib.h>

struct service {
    pthread_t t, u;
    int count;
};

void *work(void *arg) {
    return NULL;
}

void *other(void *arg) {
    ((struct service *)arg)->count++; // expect: data-race
    return NULL;
}

int main(void) {
    struct service *s = calloc(1, sizeof *s);
    pthread_create(&s->t, NULL, work, s);
    pthread_create(&s->u, NULL, other, s);
    pthread_join(s->t, NULL);
    return s->count;
}
