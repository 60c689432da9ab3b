// The producer posts a slot before it fills it.
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <unistd.h>

int slots[8], in, out;
sem_t empty, full;

void *produce(void *arg) {
    for (;;) {
        sem_wait(&empty);
        sem_post(&full);
        slots[in] = 1; // expect: data-race
        in = (in + 1) % 8;
    }
}

void *consume(void *arg) {
    for (;;) {
        sem_wait(&full);
        printf("%d", slots[out]);
        out = (out + 1) % 8;
        sem_post(&empty);
    }
}

int main(void) {
    sem_init(&empty, 0, 8);
    sem_init(&full, 0, 0);
    pthread_t thread, second;
    pthread_create(&thread, NULL, produce, 0);
    pthread_create(&second, NULL, consume, 0);
    pause();
}
