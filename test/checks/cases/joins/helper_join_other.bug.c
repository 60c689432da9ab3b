// The wrapper has joined only the other thread by then.
#include <pthread.h>

int count;

void *work(void *arg) {
    count++;
    return NULL;
}

void *other(void *arg) {
    return NULL;
}

void finish(pthread_t t) {
    pthread_join(t, NULL);
}

int main(void) {
    pthread_t thread, second;
    pthread_create(&thread, NULL, work, 0);
    pthread_create(&second, NULL, other, 0);
    finish(second);
    count++; // expect: data-race
    finish(thread);
}
