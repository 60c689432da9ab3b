// Handles are copied into an array and joined from there.
#include <pthread.h>

int count;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    count++;
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    for (int i = 0; i < 4; i++) {
        pthread_t t;
        pthread_create(&t, NULL, work, 0);
        threads[i] = t;
    }
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
    return count;
}
