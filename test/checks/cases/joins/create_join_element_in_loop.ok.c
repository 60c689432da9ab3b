// The same turn fills and joins one element of an array of handles.
#include <pthread.h>

int count;

void *work(void *arg) {
    count++;
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) {
        pthread_create(&threads[i], NULL, work, 0);
        pthread_join(threads[i], NULL);
    }
    return count;
}
