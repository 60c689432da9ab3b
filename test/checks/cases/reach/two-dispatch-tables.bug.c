// A thread picks a service from one table, and the service picks a check from another.
#include <pthread.h>
#include <stddef.h>

static pthread_mutex_t ban_lock = PTHREAD_MUTEX_INITIALIZER;
static int banned_id;

static int allow(int id) { return 1; }
static int deny(int id) { return 0; }
static int only_even(int id) { return id % 2 == 0; }
static int not_banned(int id) {
    pthread_mutex_lock(&ban_lock);
    int fine = id != banned_id;
    pthread_mutex_unlock(&ban_lock);
    return fine;
}
static int (*checks[])(int) = { allow, deny, only_even, not_banned };

static int echo(int id) { return id; }
static int discard(int id) { return 0; }
static int twice(int id) { return 2 * id; }
static int enter(int id) { return checks[id % 4](id); }
static int (*services[])(int) = { echo, discard, twice, enter };

static void *serve(void *arg) {
    long sum = 0;
    for (int id = 0; id < 100; id++) sum += services[id % 4](id);
    return (void *)sum;
}

static void ban(int id) {
    banned_id = id; // expect: data-race
}

int main(void) {
    pthread_t t;
    pthread_create(&t, NULL, serve, NULL);
    for (int id = 0; id < 10; id++) ban(id);
    pthread_join(t, NULL);
    return 0;
}
