// Readers and writers with a mutex and a condition.
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

int readers, writing, data;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    while (writing)
        pthread_cond_wait(&changed, &lock);
    readers++;
    pthread_mutex_unlock(&lock);
    printf("%d", data);
    pthread_mutex_lock(&lock);
    readers--;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

void *other(void *arg) {
    pthread_mutex_lock(&lock);
    while (writing || readers)
        pthread_cond_wait(&changed, &lock);
    writing = 1;
    pthread_mutex_unlock(&lock);
    data++;
    pthread_mutex_lock(&lock);
    writing = 0;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) {
    pthread_t threads[6];
    for (int i = 0; i < 3; i++) {
        pthread_create(&threads[i], NULL, work, 0);
        pthread_create(&threads[i + 3], NULL, other, 0);
    }
    pause();
}
