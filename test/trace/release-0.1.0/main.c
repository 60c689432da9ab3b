#define _GNU_SOURCE
#include <pthread.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

pthread_mutex_t a = PTHREAD_MUTEX_INITIALIZER, b = PTHREAD_MUTEX_INITIALIZER, baton = PTHREAD_MUTEX_INITIALIZER;
pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP; // checked
pthread_cond_t never = PTHREAD_COND_INITIALIZER;

static void *forward(void *unused) {
  pthread_mutex_lock(&a);
  pthread_mutex_lock(&b); // ab
  pthread_cond_timedwait(&never, &b, &(struct timespec){0});
  pthread_mutex_unlock(&b);
  pthread_mutex_unlock(&a);
  pthread_mutex_unlock(&baton);
  return unused;
}

int main(void) {
  pthread_t thread;
  pthread_mutex_lock(&baton);
  pthread_create(&thread, NULL, forward, NULL);
  pthread_mutex_lock(&baton);
  pthread_mutex_lock(&b);
  pthread_mutex_lock(&a); // ba
  pthread_mutex_unlock(&a);
  pthread_mutex_unlock(&b);
  pthread_join(thread, NULL);
  if (fork() == 0) {
    pthread_mutex_lock(&checked);
    pthread_mutex_lock(&checked);
    return pthread_mutex_unlock(&checked);
  }
  return wait(NULL) < 0;
}
