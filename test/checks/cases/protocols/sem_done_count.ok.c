// The parent takes a semaphore once for each worker.
#include <pthread.h>
#include <semaphore.h>

int results[4];
sem_t done;

void *work(void *arg) {
    results[(long)arg] = 1;
    sem_post(&done);
    return NULL;
}

int main(void) {
    sem_init(&done, 0, 0);
    for (long i = 0; i < 4; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, (void *)i);
    }
    for (int i = 0; i < 4; i++)
        sem_wait(&done);
    return results[2];
}
