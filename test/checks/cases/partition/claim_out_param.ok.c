// A function stores the next index through a pointer.
#include <pthread.h>

int next, values[400];
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

int take(int *i) {
    pthread_mutex_lock(&lock);
    *i = next++;
    pthread_mutex_unlock(&lock);
    return *i < 400;
}

void *work(void *arg) {
    int i;
    while (take(&i))
        values[i] = 1;
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, 0);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
