// A loop calls a function that joins the handle in a record.
#include <pthread.h>
#include <stdlib.h>

int count;
pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

struct slot {
    pthread_t t;
};

void *work(void *arg) {
    pthread_mutex_lock(&lock);
    count++;
    pthread_mutex_unlock(&lock);
    return NULL;
}

void start(struct slot *k) {
    pthread_create(&k->t, NULL, work, k);
}

void finish(struct slot *k) {
    pthread_join(k->t, NULL);
}

int main(int argc, char **argv) {
    struct slot *threads = calloc(argc, 8);
    for (int i = 0; i < argc; i++)
        start(&threads[i]);
    for (int i = 0; i < argc; i++)
        finish(&threads[i]);
    return count;
}
