// The first caller fills a table under a lock that every caller takes.
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

int done, table[9];
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void init(void) {
    pthread_mutex_lock(&lock);
    if (!done) {
        for (int i = 0; i < 9; i++)
            table[i] = i;
        done = 1;
    }
    pthread_mutex_unlock(&lock);
}

void *work(void *arg) {
    init();
    printf("%d", table[3]);
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pause();
}
