// A ticket lock of two atomics.
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

atomic_uint next, now;
int data;

void in(void) {
    unsigned t = atomic_fetch_add(&next, 1);
    while (atomic_load(&now) != t)
        ;
}

void out(void) {
    atomic_fetch_add(&now, 1);
}

void *work(void *arg) {
    in();
    data++;
    out();
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pause();
}
