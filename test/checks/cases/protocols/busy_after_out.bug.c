// The data is written after the home-made lock is let go.
#include <pthread.h>
#include <unistd.h>

int busy, data;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

void in(void) {
    pthread_mutex_lock(&lock);
    while (busy)
        pthread_cond_wait(&changed, &lock);
    busy = 1;
    pthread_mutex_unlock(&lock);
}

void out(void) {
    pthread_mutex_lock(&lock);
    busy = 0;
    pthread_cond_signal(&changed);
    pthread_mutex_unlock(&lock);
}

void *work(void *arg) {
    in();
    out();
    data++; // expect: data-race
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pause();
}
