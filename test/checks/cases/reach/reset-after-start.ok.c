// main sets a global up before it starts the thread that uses it.
#include <pthread.h>

static pthread_mutex_t meter_lock = PTHREAD_MUTEX_INITIALIZER;
static long credit;

static void open_meter(void) {
    credit = 100;
}

static void *charge(void *arg) {
    pthread_mutex_lock(&meter_lock);
    credit--;
    pthread_mutex_unlock(&meter_lock);
    return arg;
}

int main(void) {
    pthread_t t;
    open_meter();
    pthread_create(&t, NULL, charge, NULL);
    charge(NULL);
    pthread_join(t, NULL);
    return 0;
}
