// A home-made semaphore admits three threads.
#include <pthread.h>
#include <unistd.h>

int value = 3, data;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    while (value == 0)
        pthread_cond_wait(&changed, &lock);
    value--;
    pthread_mutex_unlock(&lock);
    data++; // expect: data-race
    pthread_mutex_lock(&lock);
    value++;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pause();
}
