// The next round writes while the last one still reads.
#include <pthread.h>
#include <unistd.h>

struct gate {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    int count, g;
} s;

int values[4], o[4];

void meet(struct gate *s) {
    pthread_mutex_lock(&s->lock);
    int g = s->g;
    if (++s->count == 4) {
        s->count = 0;
        s->g++;
        pthread_cond_broadcast(&s->changed);
    } else
        while (g == s->g)
            pthread_cond_wait(&s->changed, &s->lock);
    pthread_mutex_unlock(&s->lock);
}

void *work(void *arg) {
    long i = (long)arg;
    for (;;) {
        values[i] = 1; // expect: data-race
        meet(&s);
        o[i] = values[(i + 1) % 4];
    }
}

int main(void) {
    pthread_t threads[4];
    for (long i = 0; i < 4; i++)
        pthread_create(&threads[i], NULL, work, (void *)i);
    pause();
}
