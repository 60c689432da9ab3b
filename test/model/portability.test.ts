/** The threads and locks that other libraries bring with them. */
import { checkMarks } from "../platforms/marks";

describe("the locks of other libraries", () => {
  it("knows OpenSSL's, and that its readers share", () =>
    checkMarks(`#include <pthread.h>
      void *CRYPTO_THREAD_lock_new(void);
      int CRYPTO_THREAD_read_lock(void *), CRYPTO_THREAD_write_lock(void *), CRYPTO_THREAD_unlock(void *);
      static void *lock;
      static int entries, hits;
      static void *work(void *unused) {
        if (!CRYPTO_THREAD_write_lock(lock)) return 0;
        entries++;
        CRYPTO_THREAD_unlock(lock);
        CRYPTO_THREAD_read_lock(lock);
        hits += entries; // expect: data-race
        CRYPTO_THREAD_unlock(lock);
        return 0;
      }
      int main(void) {
        pthread_t threads[2];
        lock = CRYPTO_THREAD_lock_new();
        for (int i = 0; i < 2; i++) pthread_create(&threads[i], 0, work, 0);
      }`));

  it("knows APR's threads, whose data is their second argument", () =>
    checkMarks(`
      typedef struct apr_thread_t apr_thread_t;
      int apr_thread_create(apr_thread_t **, void *, void *(*)(apr_thread_t *, void *), void *, void *);
      int apr_thread_join(int *, apr_thread_t *);
      static int counts[2];
      static void *work(apr_thread_t *self, void *data) { ++*(int *)data; return 0; }
      int main(void) {
        apr_thread_t *thread;
        int status;
        apr_thread_create(&thread, 0, work, counts, 0);
        counts[0]++; // expect: data-race
        apr_thread_join(&status, thread);
        return counts[0];
      }`));
});
