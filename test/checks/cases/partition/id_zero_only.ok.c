// After a barrier, the thread with id 0 adds up.
#include <pthread.h>

int values[4], sum;
pthread_barrier_t barrier;

void *work(void *arg) {
    long id = (long)arg;
    values[id] = 1;
    pthread_barrier_wait(&barrier);
    if (id == 0)
        for (int i = 0; i < 4; i++)
            sum += values[i];
    return NULL;
}

int main(void) {
    pthread_barrier_init(&barrier, 0, 4);
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
