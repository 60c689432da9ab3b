// A pointer steps through an array, and each thread gets one element.
#include <pthread.h>

struct job {
    pthread_t t;
    int count;
} values[4];

void *work(void *arg) {
    ((struct job *)arg)->count++;
    return NULL;
}

int main(void) {
    for (struct job *job = values; job < values + 4; job++)
        pthread_create(&job->t, NULL, work, job);
    for (struct job *job = values; job < values + 4; job++)
        pthread_join(job->t, NULL);
}
