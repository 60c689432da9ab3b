// Each turn of a loop joins the thread that it started.
#include <pthread.h>

int count;

void *work(void *arg) {
    count++;
    return NULL;
}

int main(void) {
    for (int i = 0; i < 3; i++) {
        pthread_t thread;
        pthread_create(&thread, NULL, work, 0);
        pthread_join(thread, NULL);
        count++;
    }
}
