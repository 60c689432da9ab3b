// The input is divided, but its values index one histogram.
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

int histogram[256];

struct job {
    unsigned char *data;
    int low, high;
};

void *work(void *arg) {
    struct job *job = arg;
    for (int i = job->low; i < job->high; i++)
        histogram[job->data[i]]++; // expect: data-race
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    struct job values[4];
    unsigned char *data = malloc(400);
    read(0, data, 400);
    for (long i = 0; i < 4; i++) {
        values[i] = (struct job){data, i * 100, i * 100 + 100};
        pthread_create(&threads[i], NULL, work, &values[i]);
    }
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
