// All threads that the barrier does not pick add up.
#include <pthread.h>

int sum;
pthread_barrier_t barrier;

void *work(void *arg) {
    if (pthread_barrier_wait(&barrier) != PTHREAD_BARRIER_SERIAL_THREAD)
        sum++; // expect: data-race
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
