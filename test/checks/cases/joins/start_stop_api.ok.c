// Each object holds the handle of its thread, which is joined before the object is used.
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

struct service {
    pthread_t t;
    int run, count;
    pthread_mutex_t lock;
};

void *work(void *arg) {
    struct service *s = arg;
    for (;;) {
        pthread_mutex_lock(&s->lock);
        int r = s->run;
        pthread_mutex_unlock(&s->lock);
        if (!r)
            return NULL;
        s->count++;
    }
}

struct service *start(void) {
    struct service *s = calloc(1, sizeof *s);
    s->run = 1;
    pthread_create(&s->t, NULL, work, s);
    return s;
}

int stop(struct service *s) {
    pthread_mutex_lock(&s->lock);
    s->run = 0;
    pthread_mutex_unlock(&s->lock);
    pthread_join(s->t, NULL);
    int count = s->count;
    free(s);
    return count;
}

int main(void) {
    struct service *s = start(), *u = start();
    sleep(1);
    stop(s);
    stop(u);
}
