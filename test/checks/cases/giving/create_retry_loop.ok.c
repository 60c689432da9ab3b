// A create is tried again only if it has failed.
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

struct job {
    int count;
};

void *work(void *arg) {
    ((struct job *)arg)->count++;
    free(arg);
    return NULL;
}

int main(void) {
    for (;;) {
        struct job *job = calloc(1, 4);
        pthread_t thread;
        while (pthread_create(&thread, NULL, work, job) != 0)
            sleep(1);
    }
}
