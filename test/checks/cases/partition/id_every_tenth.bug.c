// Every tenth thread writes.
#include <pthread.h>
#include <unistd.h>

int marked;

void *work(void *arg) {
    if ((long)arg % 10 == 0)
        marked++; // expect: data-race
    return NULL;
}

int main(int argc, char **argv) {
    pthread_t threads[640];
    for (long i = 0; i < argc; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    pause();
}
