// Each thread guards one global with a mutex of its own.
#include <pthread.h>

int count;

struct job {
    pthread_mutex_t lock;
};

void *work(void *arg) {
    struct job *job = arg;
    pthread_mutex_lock(&job->lock);
    count++; // expect: data-race
    pthread_mutex_unlock(&job->lock);
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    struct job values[4];
    for (int i = 0; i < 4; i++) {
        pthread_mutex_init(&values[i].lock, 0);
        pthread_create(&threads[i], NULL, work, &values[i]);
    }
    for (int k = 0; k < 4; k++)
        pthread_join(threads[k], NULL);
}
