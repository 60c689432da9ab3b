// A flag is tested and set in two steps.
#include <pthread.h>
#include <unistd.h>

_Atomic int l;
int data;

void *work(void *arg) {
    while (l)
        ;
    l = 1;
    data++; // expect: data-race
    l = 0;
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pause();
}
