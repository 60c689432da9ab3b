#include <pthread.h>

struct wrapper {
    pthread_mutex_t mutex;
};

struct quiet_wrapper {
    pthread_mutex_t inner; // locksight: ignore self-deadlock -- recursive on the target
};

struct list {
    int head;
    int peak; // locksight: ignore data-race -- only an estimate
};

struct conn {
    struct wrapper lock;
    struct quiet_wrapper gate;
    struct list queue;
};

void take(struct wrapper *w);
void give(struct wrapper *w);
void enter(struct quiet_wrapper *w);
void leave(struct quiet_wrapper *w);
void push(struct list *list);
void LOCK(void);
void UNLOCK(void);
void TRACE_LOCK(void);
void TRACE_UNLOCK(void);
void rtos_enter(int depth, int *gate);
void rtos_leave(int *gate);
