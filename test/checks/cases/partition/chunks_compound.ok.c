// Each thread copies its bounds from a compound literal.
#include <pthread.h>

struct job {
    int low, high;
};

int data[400];

void *work(void *arg) {
    struct job job = *(struct job *)arg;
    for (int i = job.low; i < job.high; i++)
        data[i] *= 2;
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    struct job s[4];
    for (int i = 0; i < 4; i++) {
        s[i] = (struct job){i * 100, i * 100 + 100};
        pthread_create(&threads[i], NULL, work, &s[i]);
    }
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
