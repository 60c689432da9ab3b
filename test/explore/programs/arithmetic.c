// Integer and floating arithmetic at the edges of each type.
#include <limits.h>
#include <math.h>
#include <stdint.h>
#include <stdio.h>

#define TABLE(T, F)                                                                                  \
    for (int i = 0; i < 9; i++)                                                                      \
        for (int j = 0; j < 9; j++) {                                                                \
            T a = (T)edges[i], b = (T)edges[j];                                                      \
            printf(F " " F " " F " ", (T)(a & b), (T)(a | b), (T)(a ^ ~b));                          \
            printf(F " " F " %d%d%d ", (T)(a >> (j * 3)), (T)((uint64_t)a * b), a < b, a == b, !a);  \
            if (b != 0 && b != (T)-1)                                                                \
                printf(F " " F, (T)(a / b), (T)(a % b));                                             \
            printf("\n");                                                                            \
        }

static const long long edges[] = {0, 1, -1, 7, -130, INT_MAX, 0x1234567890abcdefLL, LLONG_MIN + 1, 1LL << 53};

int main(void) {
    TABLE(signed char, "%d")
    TABLE(unsigned short, "%u")
    TABLE(int, "%d")
    TABLE(unsigned, "%u")
    TABLE(long, "%ld")
    TABLE(unsigned long, "%lx")
    uint64_t hash = 14695981039346656037ULL;
    for (const char *c = "locksight"; *c; c++)
        hash = (hash ^ *c) * 1099511628211ULL + (hash << 40) - 3;
    printf("%lu\n", hash);
    float third = 1.0f / 3;
    double big = 1e18;
    printf("%.10f %g %e %ld %d %u\n", third, third * 3.0, big, (long)big, (int)-2.7, (unsigned)3e9);
    printf("%.3f %.3f %.1f %.1f %d\n", sqrt(2), pow(2, 0.5), floor(-1.5), fabs(-3.0), (_Bool)0.1);
    printf("%g %g %g\n", fmin(NAN, 1), fmax(2, NAN), fmin(3, 4));
    return 0;
}
