// A helper's loop gives one block to several threads.
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

struct service {
    int count;
};

void *work(void *arg) {
    ((struct service *)arg)->count++; // expect: data-race
    return NULL;
}

void st(struct service *s) {
    for (int i = 0; i < 3; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, s);
    }
}

int main(void) {
    for (int k = 0; k < 2; k++)
        st(calloc(1, 4));
    pause();
}
