// Each thread locks its own copy of the mutex.
#include <pthread.h>

struct job {
    pthread_mutex_t lock;
    int *count;
};

void *work(void *arg) {
    struct job job = *(struct job *)arg;
    pthread_mutex_lock(&job.lock);
    ++*job.count; // expect: data-race
    pthread_mutex_unlock(&job.lock);
    return NULL;
}

int main(void) {
    int count = 0;
    struct job value = {PTHREAD_MUTEX_INITIALIZER, &count};
    pthread_t thread, second;
    pthread_create(&thread, NULL, work, &value);
    pthread_create(&second, NULL, work, &value);
    pthread_join(thread, NULL);
    pthread_join(second, NULL);
}
