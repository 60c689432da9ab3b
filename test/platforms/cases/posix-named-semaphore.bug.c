/* sem_open with a count of 1 is the portable binary semaphore (macOS has no sem_init). */
#include <fcntl.h>
#include <pthread.h>
#include <semaphore.h>
static sem_t *gate;
static long total;
static void *work(void *arg) {
    sem_wait(gate);
    total++; // expect: data-race
    sem_post(gate);
    return NULL;
}
int main(void) {
    pthread_t a, b;
    gate = sem_open("/gate", O_CREAT | O_EXCL, 0600, 2);
    sem_unlink("/gate");
    pthread_create(&a, NULL, work, NULL);
    pthread_create(&b, NULL, work, NULL);
    pthread_join(a, NULL);
    pthread_join(b, NULL);
    return 0;
}
