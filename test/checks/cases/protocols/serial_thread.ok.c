// The thread that the barrier picks adds up.
#include <pthread.h>
#include <stdio.h>

int values[4], sum;
pthread_barrier_t barrier;

void *work(void *arg) {
    values[(long)arg] = 1;
    if (pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD)
        for (int i = 0; i < 4; i++)
            sum += values[i];
    pthread_barrier_wait(&barrier);
    printf("%d", sum);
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
