// The last philosopher takes the forks the other way round.
#include <pthread.h>

pthread_mutex_t forks[5];

void *work(void *arg) {
    long i = (long)arg;
    int l = i, r = (i + 1) % 5;
    if (i == 4) {
        l = 0;
        r = 4;
    }
    pthread_mutex_lock(&forks[l]);
    pthread_mutex_lock(&forks[r]);
    pthread_mutex_unlock(&forks[r]);
    pthread_mutex_unlock(&forks[l]);
    return NULL;
}

int main(void) {
    pthread_t threads[5];
    for (long i = 0; i < 5; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < 5; i++)
        pthread_join(threads[i], NULL);
}
