// The writer posts the semaphore before it writes.
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

int readers, data;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
sem_t room;

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    if (++readers == 1)
        sem_wait(&room);
    pthread_mutex_unlock(&lock);
    printf("%d", data);
    pthread_mutex_lock(&lock);
    if (--readers == 0)
        sem_post(&room);
    pthread_mutex_unlock(&lock);
    return NULL;
}

void *other(void *arg) {
    sem_wait(&room);
    sem_post(&room);
    data++; // expect: data-race
    return NULL;
}

int main(void) {
    sem_init(&room, 0, 1);
    pthread_t threads[4];
    for (int i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, 0);
    pthread_create(&threads[3], NULL, other, 0);
    pause();
}
