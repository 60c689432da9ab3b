// Three threads share an object and its one handle.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct service {
    pthread_t t;
    int count;
};

void *other(void *arg) {
    ((struct service *)arg)->count;
    printf("%d", ((struct service *)arg)->count);
    return NULL;
}

int main(void) {
    struct service *s = calloc(1, sizeof *s);
    for (int i = 0; i < 3; i++)
        pthread_create(&s->t, NULL, other, s);
    pthread_join(s->t, NULL);
    s->count = 1; // expect: data-race
}
