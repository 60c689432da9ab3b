// The counter that hands out indices lies in the shared argument.
#include <pthread.h>
#include <stdlib.h>

struct W {
    pthread_mutex_t lock;
    int next, count;
    int *out;
};

void *work(void *arg) {
    struct W *w = arg;
    for (;;) {
        pthread_mutex_lock(&w->lock);
        int i = w->next;
        if (i < w->count)
            w->next++;
        pthread_mutex_unlock(&w->lock);
        if (i >= w->count)
            return NULL;
        w->out[i] = i;
    }
}

int main(void) {
    struct W w = {PTHREAD_MUTEX_INITIALIZER, 0, 99, malloc(400)};
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, &w);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
