// Two nested loops start one thread for each cell.
#include <pthread.h>
#include <stdlib.h>

double cells[4][4];

struct job {
    int r, c;
};

void *work(void *arg) {
    struct job *job = arg;
    cells[job->r][job->c] = 1;
    free(job);
    return NULL;
}

int main(void) {
    pthread_t threads[16];
    for (int i = 0; i < 4; i++)
        for (int k = 0; k < 4; k++) {
            struct job *job = malloc(8);
            job->r = i;
            job->c = k;
            pthread_create(&threads[i * 4 + k], NULL, work, job);
        }
    for (int i = 0; i < 16; i++)
        pthread_join(threads[i], NULL);
}
