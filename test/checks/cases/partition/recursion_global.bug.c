// The copies of a routine count their calls in a global.
#include <pthread.h>

int calls;

struct job {
    int count;
};

void *work(void *arg) {
    struct job *job = arg;
    calls++; // expect: data-race
    if (job->count < 2)
        return NULL;
    struct job l = {job->count - 1}, r = {job->count - 2};
    pthread_t thread, second;
    pthread_create(&thread, NULL, work, &l);
    pthread_create(&second, NULL, work, &r);
    pthread_join(thread, NULL);
    pthread_join(second, NULL);
    return NULL;
}

int main(void) {
    struct job job = {9};
    work(&job);
}
