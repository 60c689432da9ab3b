// A loop that counts down joins every thread.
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
    int i = 0;
    while (i < 4) {
        pthread_create(&threads[i], NULL, work, 0);
        i++;
    }
    while (i--)
        pthread_join(threads[i], NULL);
    return count;
}
