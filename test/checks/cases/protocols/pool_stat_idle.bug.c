// Workers count a job outside the pool's lock.
#include <pthread.h>

int count, active, done;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t changed = PTHREAD_COND_INITIALIZER, idle = PTHREAD_COND_INITIALIZER;

void *work(void *arg) {
    for (;;) {
        pthread_mutex_lock(&lock);
        while (!count)
            pthread_cond_wait(&changed, &lock);
        count--;
        active++;
        pthread_mutex_unlock(&lock);
        done++; // expect: data-race
        pthread_mutex_lock(&lock);
        active--;
        pthread_cond_signal(&idle);
        pthread_mutex_unlock(&lock);
    }
}

int main(void) {
    pthread_t thread;
    for (int i = 0; i < 3; i++)
        pthread_create(&thread, NULL, work, 0);
    for (;;) {
        pthread_mutex_lock(&lock);
        count++;
        pthread_cond_broadcast(&changed);
        pthread_mutex_unlock(&lock);
    }
}
