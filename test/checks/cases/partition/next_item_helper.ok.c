// A function hands out the next index under a lock.
#include <pthread.h>

int data[400], next;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

int take(void) {
    pthread_mutex_lock(&lock);
    int i = next++;
    pthread_mutex_unlock(&lock);
    return i;
}

void *work(void *arg) {
    for (int i; (i = take()) < 400;)
        data[i] = i;
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, 0);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
