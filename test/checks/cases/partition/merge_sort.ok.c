// A routine divides its range between two copies of itself.
#include <pthread.h>

int values[64];

struct job {
    int low, high;
};

void *work(void *arg) {
    struct job *job = arg;
    if (job->high - job->low < 2)
        return NULL;
    int mid = (job->low + job->high) / 2;
    struct job l = {job->low, mid}, r = {mid, job->high};
    pthread_t thread, second;
    pthread_create(&thread, NULL, work, &l);
    pthread_create(&second, NULL, work, &r);
    pthread_join(thread, NULL);
    pthread_join(second, NULL);
    for (int i = job->low; i < job->high; i++)
        values[i]++;
    return NULL;
}

int main(void) {
    struct job job = {0, 64};
    work(&job);
}
