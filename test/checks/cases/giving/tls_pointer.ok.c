// Each thread keeps its argument in a thread-local pointer.
#include <pthread.h>

__thread struct slot { int count; } * me;

void forks(void) {
    me->count++;
}

void *work(void *arg) {
    me = arg;
    forks();
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    struct slot values[3];
    for (long i = 0; i < 3; i++) {
        values[i].count = 0;
        pthread_create(&threads[i], NULL, work, &values[i]);
    }
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
}
