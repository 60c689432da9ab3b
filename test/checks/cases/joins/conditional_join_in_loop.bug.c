// Only one turn joins its thread.
#include <pthread.h>

int count;

void *work(void *arg) {
    count++; // expect: data-race
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) {
        pthread_create(&threads[i], NULL, work, 0);
        if (i == argc)
            pthread_join(threads[i], NULL);
    }
}
