// Each range starts where the last one ended.
#include <pthread.h>

struct job {
    int low, high;
};

int data[400];

void *work(void *arg) {
    struct job *job = arg;
    for (int i = job->low; i < job->high; i++)
        data[i] *= 2;
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    struct job s[4];
    int at = 0;
    for (int i = 0; i < 4; i++) {
        s[i].low = at;
        at += 100;
        s[i].high = at;
        pthread_create(&threads[i], NULL, work, &s[i]);
    }
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
