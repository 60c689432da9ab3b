// The pointer is replaced whenever it is set.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int *value;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    if (value) {
        value = malloc(99);
    }
    pthread_mutex_unlock(&lock);
    printf("%p", value); // expect: data-race
    return NULL;
}

int main(void) {
    value = malloc(9);
    pthread_t threads[3];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pause();
}
