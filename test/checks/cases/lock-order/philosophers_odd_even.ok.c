// Odd philosophers start with the left fork, and even ones with the right.
#include <pthread.h>

pthread_mutex_t forks[5];

void *work(void *arg) {
    long i = (long)arg;
    if (i % 2) {
        pthread_mutex_lock(&forks[i]);
        pthread_mutex_lock(&forks[(i + 1) % 5]);
    } else {
        pthread_mutex_lock(&forks[(i + 1) % 5]);
        pthread_mutex_lock(&forks[i]);
    }
    pthread_mutex_unlock(&forks[(i + 1) % 5]);
    pthread_mutex_unlock(&forks[i]);
    return NULL;
}

int main(void) {
    pthread_t threads[5];
    for (long i = 0; i < 5; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < 5; i++)
        pthread_join(threads[i], NULL);
}
