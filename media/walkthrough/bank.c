// Two faults that a test run would rarely show: a data race and a deadlock.
#include <pthread.h>
#include <stdio.h>

static pthread_mutex_t accounts_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t ledger_lock = PTHREAD_MUTEX_INITIALIZER;
static long balance;
static long entries;

static void *teller(void *unused) {
    pthread_mutex_lock(&accounts_lock);
    balance += 100;
    pthread_mutex_lock(&ledger_lock);
    entries++;
    pthread_mutex_unlock(&ledger_lock);
    pthread_mutex_unlock(&accounts_lock);
    return NULL;
}

static void *auditor(void *unused) {
    pthread_mutex_lock(&ledger_lock);
    pthread_mutex_lock(&accounts_lock);
    printf("%ld after %ld entries\n", balance, entries);
    pthread_mutex_unlock(&accounts_lock);
    pthread_mutex_unlock(&ledger_lock);
    return NULL;
}

static void *charge_fee(void *unused) {
    balance -= 1;
    return NULL;
}

int main(void) {
    pthread_t threads[3];
    pthread_create(&threads[0], NULL, teller, NULL);
    pthread_create(&threads[1], NULL, auditor, NULL);
    pthread_create(&threads[2], NULL, charge_fee, NULL);
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    return 0;
}
