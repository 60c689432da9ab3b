// The loop that calls the wrapper stops one short.
#include <pthread.h>

int count;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    count++;
    pthread_mutex_unlock(&lock);
    return NULL;
}

void finish(pthread_t t) {
    pthread_join(t, NULL);
}

int main(void) {
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, 0);
    for (int i = 0; i < 3; i++)
        finish(threads[i]);
    return count; // expect: data-race
}
