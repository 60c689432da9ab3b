// Indices come from a queue.
#include <pthread.h>
#include <unistd.h>

int job[9], count, values[99];
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER;

void *work(void *arg) {
    for (;;) {
        pthread_mutex_lock(&lock);
        while (!count)
            pthread_cond_wait(&changed, &lock);
        int i = job[--count];
        pthread_mutex_unlock(&lock);
        values[i] = 1;
    }
}

int main(void) {
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, 0);
    for (int i = 0; i < 9; i++) {
        pthread_mutex_lock(&lock);
        job[count++] = i;
        pthread_cond_signal(&changed);
        pthread_mutex_unlock(&lock);
    }
    pause();
}
