// Readers write while they are inside together.
#include <pthread.h>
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
    data++; // expect: data-race
    pthread_mutex_lock(&lock);
    readers--;
    pthread_cond_broadcast(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) {
    pthread_t threads[6];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pthread_mutex_lock(&lock);
    writing = 0;
    pthread_mutex_unlock(&lock);
    pause();
}
