// An atomic counter hands out ten elements at a time.
#include <pthread.h>

int next, values[400];

void *work(void *arg) {
    for (;;) {
        int s = __sync_fetch_and_add(&next, 10);
        if (s >= 400)
            return NULL;
        for (int i = s; i < s + 10; i++)
            values[i] = 1;
    }
}

int main(void) {
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, 0);
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
