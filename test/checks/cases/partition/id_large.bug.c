// All threads from the sixteenth on write.
#include <pthread.h>

int marked;

void *work(void *arg) {
    if ((long)arg >= 15)
        marked++; // expect: data-race
    return NULL;
}

int main(void) {
    pthread_t threads[64];
    for (long i = 0; i < 64; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    for (int i = 0; i < 64; i++)
        pthread_join(threads[i], NULL);
}
