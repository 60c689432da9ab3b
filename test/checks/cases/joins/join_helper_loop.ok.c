// A wrapper gets each handle by value and joins it.
#include <pthread.h>
#include <stdlib.h>

int count;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    count++;
    pthread_mutex_unlock(&lock);
    return NULL;
}

void finish(pthread_t t) {
    if (pthread_join(t, NULL))
        abort();
}

int main(void) {
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, 0);
    for (int i = 0; i < 4; i++)
        finish(threads[i]);
    return count;
}
