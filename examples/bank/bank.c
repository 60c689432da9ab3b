/* A bank with two faults: a data race and a lock-order cycle. `npm run example` finds both. */
#include <pthread.h>
#include <stdio.h>

static pthread_mutex_t balance_lock = PTHREAD_MUTEX_INITIALIZER;
static long balance;

static pthread_mutex_t ledger_lock = PTHREAD_MUTEX_INITIALIZER;
static long ledger_total;
static long fees;

static void deposit(long amount) {
    pthread_mutex_lock(&balance_lock);
    balance += amount;
    pthread_mutex_lock(&ledger_lock);
    ledger_total += amount;
    fees += 2;
    pthread_mutex_unlock(&ledger_lock);
    pthread_mutex_unlock(&balance_lock);
}

static void refund_fee(void) {
    fees -= 2; /* Forgets the lock. */
}

static void *teller(void *unused) {
    for (int customer = 0; customer < 100; customer++) {
        deposit(50);
        if (customer % 10 == 0)
            refund_fee();
    }
    return unused;
}

static void *auditor(void *unused) {
    pthread_mutex_lock(&ledger_lock);
    long expected = ledger_total;
    pthread_mutex_lock(&balance_lock); /* The reverse of deposit's order. */
    printf("off by %ld\n", balance - expected);
    pthread_mutex_unlock(&balance_lock);
    pthread_mutex_unlock(&ledger_lock);
    return unused;
}

int main(void) {
    pthread_t threads[3];
    pthread_create(&threads[0], NULL, teller, NULL);
    pthread_create(&threads[1], NULL, teller, NULL);
    pthread_create(&threads[2], NULL, auditor, NULL);
    for (int i = 0; i < 3; i++)
        pthread_join(threads[i], NULL);
    printf("balance %ld, fees %ld\n", balance, fees);
    return 0;
}
