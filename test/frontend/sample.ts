/** A small program with many kinds of declaration, for tests that cut and edit it. */
export const SAMPLE = `typedef struct node { struct node *next; int value : 7; char name[4]; } node;
enum { LIMIT = 4, LAST };
static node pool[LIMIT] = { { &pool[1], 1, "a" }, [2].value = 3 };
void lock(int *), unlock(int *);

int first(node *list)
{
  return list ? list->value : -1;
}

static int guard, total;

int middle(int count, ...)
{
  int sizes[count], sum = 0;
  for (node *at = pool; at && sum < LAST; at = at->next) {
    lock(&guard);
    switch (at->value) {
    case 1 ... 2:
      total += ({ typeof(sum) old = sum++; old * (int)sizeof sizes; });
      break;
    default:
      goto done;
    }
    unlock(&guard);
  }
done:
  do { sum--; } while (first(&(node){ .value = sum }));
  return sum;
}

struct pair {
  long left, right;
};
static struct pair both;

long last(void)
{
  return both.left + total + middle(2);
}
`;
