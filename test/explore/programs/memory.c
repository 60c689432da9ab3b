// Records, unions, bit-fields, the heap, variable arguments and jumps.
#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct flags { unsigned ready : 1; int level : 5; unsigned long wide : 40; };
struct pair { char tag; double weight; int items[3]; };
union view { float real; unsigned bits; unsigned char bytes[4]; };

static struct pair table[] = {{'a', 1.5, {1, 2}}, [2] = {.items[2] = 9}};
static int *inside = &table[2].items[2];
static jmp_buf escape;

static struct pair doubled(struct pair pair) {
    pair.weight *= 2;
    return pair;
}

static double total(int count, ...) {
    va_list list;
    va_start(list, count);
    double sum = va_arg(list, struct pair).weight;
    while (count--)
        sum += va_arg(list, int) * va_arg(list, double);
    va_end(list);
    return sum;
}

static int descending(const void *a, const void *b) { return *(const int *)b - *(const int *)a; }
static void dive(int depth) { depth ? dive(depth - 1) : longjmp(escape, 7); }

int main(void) {
    struct flags flags = {1, -3, 1UL << 39};
    flags.level *= 7;
    union view view = {.real = 1.0f};
    printf("%d %d %lu %x %d %d\n", flags.ready, flags.level, (unsigned long)flags.wide, view.bits, view.bytes[3], *inside);
    printf("%g %g %g\n", doubled(table[0]).weight, table[0].weight, total(1, table[0], 2, 0.25));

    int count = 5, grid[count][count], *numbers = calloc(2, sizeof *numbers);
    numbers = realloc(numbers, count * sizeof *numbers);
    for (int i = 0; i < count; i++)
        numbers[i] = grid[i][count - 1 - i] = i * 7 % 5;
    qsort(numbers, count, sizeof *numbers, descending);
    printf("%d %d %d %zu\n", numbers[0], numbers[4], grid[1][3], sizeof grid);
    free(numbers);

    char text[32], word[8];
    snprintf(text, sizeof text, "%-5s|%05d|%+.2f", "ab", 42, 3.14159);
    memmove(text + 1, text, 4);
    sscanf("17 apples", "%d %7s", &count, word);
    printf("%s %s %d %zu %ld\n", text, strchr(word, 'l'), count, strlen(text), strtol("0x1f", NULL, 0));
    int code = setjmp(escape);
    if (code == 0)
        dive(3);
    printf("%d\n", code);
    return 0;
}
