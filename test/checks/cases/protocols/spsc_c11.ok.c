// A ring with one producer and one consumer, by release and acquire.
#include <pthread.h>
#include <stdatomic.h>
#include <unistd.h>

struct ring {
    atomic_size_t head, tail;
    int slots[8];
} ring;

int push(struct ring *ring, int value) {
    size_t head = atomic_load_explicit(&ring->head, memory_order_relaxed);
    if (head - atomic_load_explicit(&ring->tail, memory_order_acquire) == 8)
        return 0;
    ring->slots[head & 7] = value;
    atomic_store_explicit(&ring->head, head + 1, memory_order_release);
    return 1;
}

int pop(struct ring *ring, int *value) {
    size_t tail = atomic_load_explicit(&ring->tail, memory_order_relaxed);
    if (tail == atomic_load_explicit(&ring->head, memory_order_acquire))
        return 0;
    *value = ring->slots[tail & 7];
    atomic_store_explicit(&ring->tail, tail + 1, memory_order_release);
    return 1;
}

void *produce(void *arg) {
    for (;;)
        push(&ring, 1);
}

void *consume(void *arg) {
    int value;
    for (;;)
        pop(&ring, &value);
}

int main(void) {
    pthread_t thread, second;
    pthread_create(&thread, NULL, produce, 0);
    pthread_create(&second, NULL, consume, 0);
    pause();
}
