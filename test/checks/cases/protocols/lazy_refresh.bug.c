// The table's flag is cleared, so it is filled again.
#include <pthread.h>
#include <stdio.h>
#include <unistd.h>

int filled, table[9];
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void init(void) {
    pthread_mutex_lock(&lock);
    if (!filled) {
        table[3] = 1;
        filled = 1;
    }
    pthread_mutex_unlock(&lock);
}

void *work(void *arg) {
    init();
    printf("%d", table[3]); // expect: data-race
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pthread_mutex_lock(&lock);
    filled = 0;
    pthread_mutex_unlock(&lock);
    pause();
}
