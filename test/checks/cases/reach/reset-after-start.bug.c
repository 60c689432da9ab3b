// main sets a global up after it has started the thread that uses it.
#include <pthread.h>

static pthread_mutex_t meter_lock = PTHREAD_MUTEX_INITIALIZER;
static long credit;

static void open_meter(void) {
    credit = 100; // expect: data-race
}

static void *charge(void *arg) {
    pthread_mutex_lock(&meter_lock);
    credit--;
    pthread_mutex_unlock(&meter_lock);
    return arg;
}

int main(void) {
    pthread_t t;
    pthread_create(&t, NULL, charge, NULL);
    open_meter();
    charge(NULL);
    pthread_join(t, NULL);
    return 0;
}
