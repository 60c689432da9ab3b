// Each thread gets the next node of a list, which is read after its join.
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

struct node {
    pthread_t t;
    int count;
    struct node *next;
} * head;

void *work(void *arg) {
    ((struct node *)arg)->count++;
    return NULL;
}

int main(void) {
    for (int i = 0; i < 4; i++) {
        struct node *count = calloc(1, sizeof *count);
        count->next = head;
        head = count;
    }
    for (struct node *count = head; count; count = count->next)
        pthread_create(&count->t, NULL, work, count);
    for (struct node *count = head; count; count = count->next) {
        pthread_join(count->t, NULL);
        printf("%d", count->count);
    }
}
