// Each argument points to a buffer of its own, which is read after the join.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct job {
    char *buffer;
};

void *work(void *arg) {
    struct job *job = arg;
    strcpy(job->buffer, "x");
    job->buffer[0] = 1;
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    struct job values[4];
    for (int i = 0; i < 4; i++) {
        values[i].buffer = malloc(9);
        pthread_create(&threads[i], NULL, work, &values[i]);
    }
    for (int i = 0; i < 4; i++) {
        pthread_join(threads[i], NULL);
        puts(values[i].buffer);
        free(values[i].buffer);
    }
}
