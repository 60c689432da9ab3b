// The threads of a round share its mutex, and are joined before the next.
#include <pthread.h>
#include <stdlib.h>

int count;

struct group {
    pthread_mutex_t lock;
};

void *work(void *arg) {
    struct group *job = arg;
    pthread_mutex_lock(&job->lock);
    count++;
    pthread_mutex_unlock(&job->lock);
    return NULL;
}

int main(void) {
    for (int k = 0; k < 3; k++) {
        struct group *job = calloc(1, sizeof *job);
        pthread_t threads[4];
        for (int i = 0; i < 4; i++)
            pthread_create(&threads[i], NULL, work, job);
        for (int i = 0; i < 4; i++)
            pthread_join(threads[i], NULL);
        free(job);
    }
}
