// An inner loop gives the outer loop's element to two threads.
#include <pthread.h>
#include <unistd.h>

int values[4];

void *work(void *arg) {
    ++*(int *)arg; // expect: data-race
    return NULL;
}

int main(void) {
    for (int i = 0; i < 4; i++)
        for (int k = 0; k < 2; k++) {
            pthread_t thread;
            pthread_create(&thread, NULL, work, &values[i]);
        }
    pause();
}
