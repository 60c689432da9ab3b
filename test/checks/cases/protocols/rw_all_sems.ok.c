// Readers and writers, where the first reader takes the semaphore.
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

int readers, data;
sem_t lock, room;

void *work(void *arg) {
    for (;;) {
        sem_wait(&lock);
        readers++;
        if (readers == 1)
            sem_wait(&room);
        sem_post(&lock);
        printf("%d", data);
        sem_wait(&lock);
        readers--;
        if (readers == 0)
            sem_post(&room);
        sem_post(&lock);
    }
}

void *other(void *arg) {
    for (;;) {
        sem_wait(&room);
        data++;
        sem_post(&room);
    }
}

int main(void) {
    sem_init(&room, 0, 1);
    sem_init(&lock, 0, 1);
    pthread_t threads[6];
    for (int i = 0; i < 3; i++) {
        pthread_create(&threads[i], NULL, work, 0);
        pthread_create(&threads[i + 3], NULL, other, 0);
    }
    pause();
}
