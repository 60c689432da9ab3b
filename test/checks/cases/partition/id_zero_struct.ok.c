// Only the thread with id 0 writes.
#include <pthread.h>

struct job {
    int id;
};

int marked;

void *work(void *arg) {
    struct job *job = arg;
    if (job->id == 0)
        marked = 1;
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    struct job values[4];
    for (int i = 0; i < 4; i++) {
        values[i].id = i;
        pthread_create(&threads[i], NULL, work, &values[i]);
    }
    for (int i = 0; i < 4; i++)
        pthread_join(threads[i], NULL);
}
