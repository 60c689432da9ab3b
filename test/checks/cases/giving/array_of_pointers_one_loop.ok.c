// Each thread gets the next block from an array of pointers.
#include <pthread.h>
#include <stdlib.h>

struct job {
    pthread_t t;
    int count;
};

void *work(void *arg) {
    ((struct job *)arg)->count++;
    return NULL;
}

int main(void) {
    struct job *values[4];
    int s = 0;
    for (int i = 0; i < 4; i++) {
        values[i] = calloc(1, sizeof **values);
        values[i]->count = i;
        pthread_create(&values[i]->t, NULL, work, values[i]);
    }
    for (int i = 0; i < 4; i++) {
        pthread_join(values[i]->t, NULL);
        s += values[i]->count;
        free(values[i]);
    }
}
