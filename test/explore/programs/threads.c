// Each kind of synchronisation, used so that the output does not depend on the schedule.
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdio.h>
#include <threads.h>

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_rwlock_t table_lock = PTHREAD_RWLOCK_INITIALIZER;
static pthread_mutex_t nested;
static pthread_barrier_t barrier;
static pthread_key_t key;
static sem_t done;
static atomic_int serial, destroyed, cleaned;
static _Thread_local int own = 10;
static int initialised, table;

static void destroy(void *value) { destroyed += (int)(long)value; }
static void clean(void *unused) { atomic_fetch_add(&cleaned, 1); }

static void initialise(void) {
    initialised++;
    pthread_key_create(&key, destroy);
}

static void *work(void *argument) {
    pthread_once(&once, initialise);
    pthread_setspecific(key, argument);
    own += (int)(long)argument;
    pthread_rwlock_wrlock(&table_lock);
    table += own;
    pthread_rwlock_unlock(&table_lock);
    if (pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD)
        serial++;
    sem_post(&done);
    pthread_cleanup_push(clean, NULL);
    pthread_exit((void *)(long)own);
    pthread_cleanup_pop(0);
}

static int standard(void *argument) { return *(int *)argument + 1; }

int main(void) {
    pthread_t threads[3];
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_settype(&attributes, PTHREAD_MUTEX_RECURSIVE);
    pthread_mutex_init(&nested, &attributes);
    pthread_mutex_lock(&nested);
    printf("%d\n", pthread_mutex_trylock(&nested));
    pthread_barrier_init(&barrier, NULL, 3);
    sem_init(&done, 0, 0);
    for (long i = 0; i < 3; i++)
        pthread_create(&threads[i], NULL, work, (void *)(i + 1));
    for (int i = 0; i < 3; i++) {
        void *result;
        sem_wait(&done);
        pthread_join(threads[i], &result);
        printf("%ld\n", (long)result);
    }
    int expected = 5, result;
    int swapped = atomic_compare_exchange_strong(&serial, &expected, 9);
    thrd_t thread;
    thrd_create(&thread, standard, &table);
    thrd_join(thread, &result);
    printf("%d %d %d %d %d %d %d %d\n", initialised, own, swapped, expected, destroyed, cleaned, result, sem_trywait(&done));
    return 0;
}
