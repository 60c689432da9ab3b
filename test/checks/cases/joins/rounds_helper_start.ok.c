// Each round joins the thread that a helper started.
#include <pthread.h>
#include <stdlib.h>

struct service {
    pthread_t t;
    int count;
};

void *work(void *arg) {
    ((struct service *)arg)->count++;
    return NULL;
}

void start(struct service *s) {
    pthread_create(&s->t, NULL, work, s);
}

void run(struct service *s) {
    for (int k = 0; k < 9; k++) {
        start(s);
        pthread_join(s->t, NULL);
        s->count = 0;
    }
}

int main(void) {
    run(calloc(1, 16));
}
