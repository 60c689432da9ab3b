// A function returns the handle of the thread that it starts.
#include <pthread.h>

int count;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    count++;
    pthread_mutex_unlock(&lock);
    return NULL;
}

pthread_t start(void) {
    pthread_t t;
    pthread_create(&t, NULL, work, 0);
    return t;
}

int main(void) {
    pthread_t thread = start(), second = start();
    pthread_join(thread, NULL);
    pthread_join(second, NULL);
    return count;
}
