// Every pointer in the array leads to one object.
#include <pthread.h>
#include <unistd.h>

struct job {
    int count;
} one;

void *work(void *arg) {
    ((struct job *)arg)->count++; // expect: data-race
    return NULL;
}

int main(void) {
    struct job *values[4];
    pthread_t threads[4];
    for (int i = 0; i < 4; i++)
        values[i] = &one;
    for (int i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, values[i]);
    pause();
}
