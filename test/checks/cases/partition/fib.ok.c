// A routine gives each of two copies of itself a local, and reads it after the join.
#include <pthread.h>

struct job {
    int count, r;
};

void *work(void *arg) {
    struct job *job = arg;
    if (job->count < 2) {
        job->r = 1;
        return NULL;
    }
    struct job l = {job->count - 1}, r = {job->count - 2};
    pthread_t thread, second;
    pthread_create(&thread, NULL, work, &l);
    pthread_create(&second, NULL, work, &r);
    pthread_join(thread, NULL);
    pthread_join(second, NULL);
    job->r = l.r + r.r;
    return NULL;
}

int main(void) {
    struct job job = {9};
    pthread_t thread;
    pthread_create(&thread, NULL, work, &job);
    pthread_join(thread, NULL);
    return job.r;
}
