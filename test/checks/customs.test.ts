import assert from "node:assert/strict";
import { checkMarks } from "./marks";

const RACE = "// expect: data-race";

describe("a library's callers", () => {
  const LIBRARY = `MUTEX(lock); int uses;
    void count(void) { LOCK(&lock); uses++; UNLOCK(&lock); }`;

  it("bring an object each, but do not share a function that works on the library's own state", () =>
    checkMarks(
      `${LIBRARY}
      struct parser { int depth; }; int last_error, position;
      void parse(struct parser *p) { last_error = p->depth; } ${RACE}
      int next_line(void) { return ++position; }`,
    ));

  it("start its one thread from one place at a time", () =>
    checkMarks(
      `${LIBRARY}
      struct server { int port; }; pthread_t receiver; int port;
      static void *receive(void *arg) { return 0; }
      static void begin(void) { pthread_create(&receiver, 0, receive, 0); }
      void attach(struct server *s) { port = s->port; begin(); }`,
    ));

  it("install an object's callbacks before its thread runs, but may change its other members later", () =>
    checkMarks(
      `struct link { pthread_t id; void (*handler)(void *); void *context; int limit; }; int more(void);
      static void *pump(void *arg) {
        struct link *l = arg;
        while (more() < l->limit) ${RACE}
          l->handler(l->context);
        return 0;
      }
      void link_connect(struct link *l) { pthread_create(&l->id, 0, pump, l); }
      void link_on_data(struct link *l, void (*handler)(void *), void *context) { l->handler = handler; l->context = context; }
      void link_limit(struct link *l, int limit) { l->limit = limit; } ${RACE}`,
    ));
});

describe("a table of commands", () => {
  const program = (inMain, mark) => `
    struct command { void (*run)(void); int slow; }; int pick(void); int pings;
    void ping(void) { pings++; } ${mark}
    ${[..."abcdefghij"].map((name) => `void ${name}(void) {}`).join(" ")}
    struct command commands[] = { {ping, 1}, ${[..."abcdefghij"].map((name) => `{${name}}`).join(", ")} };
    struct command *find(void) { return &commands[pick()]; }
    void *work(void *arg) { for (;;) { struct command *next = find(); next->run(); } }
    int main(void) { START(work, 0); for (;;) { struct command *next = find(); ${inMain} next->run(); } }`;

  it("gives each to one thread, if a member of the entry selects it", async () => {
    const { hover } = await checkMarks(program("if (!next->slow)", ""));
    assert.match(hover("pings++"), /gives each to one thread/);
  });

  it("does not if every thread runs them all", () => checkMarks(program("", RACE)));
});

describe("what a callee sets up on first use", () => {
  const program = (early, mark) => `
    struct log { const char *name; } logger;
    void log_open(struct log *l, const char *name) { l->name = name; } ${mark}
    #define LOG() do { if (!logger.name) log_open(&logger, "main"); } while (0)
    void *work(void *arg) { LOG(); return 0; }
    int main(void) { ${early} START(work, 0); START(work, 0); }`;

  it("is there once the first thread has used it", () => checkMarks(program("LOG();", "")));
  it("is raced for in a library, whose set-up its users need not call", () =>
    checkMarks(
      `MUTEX(lock); int ready, uses;
      static void note(void) { if (!ready) ready = 1; } ${RACE}
      void library_init(void) { note(); note(); note(); }
      void use(void) { note(); LOCK(&lock); uses++; UNLOCK(&lock); }`,
    ));
  it("is raced for otherwise", () => checkMarks(program("", RACE)));
});

describe("an object from a pool", () => {
  it("is new when a function that makes objects returns it, and not when one looks it up", () =>
    checkMarks(
      `struct client { struct client *next; int port, errors; }; MUTEX(lock); struct client *live, *spare;
      int more(void);
      struct client *client_alloc(void) { return spare ? spare : live; }
      struct client *client_find(void) { return spare ? spare : live; }
      void *report(void *arg) {
        long sum = 0;
        LOCK(&lock);
        for (struct client *c = live; c; c = c->next) { c->port = c->port + 1; c->errors = c->errors + 1; sum += c->port + c->errors; }
        UNLOCK(&lock);
        return (void *)sum;
      }
      int main(void) {
        for (int i = 0; i < 4; i++) { struct client *c = calloc(1, sizeof *c); c->next = live; live = c; }
        START(report, 0);
        struct client *fresh = client_alloc(), *known = client_find();
        fresh->port = 80;
        known->errors = 0; ${RACE}
      }`,
    ));
});

describe("what a function of the C library returns when it is given no buffer", () => {
  it("is not one object for all its callers", () =>
    checkMarks(
      `void *first(void *arg) { char *path = realpath("a", 0); path[0] = 'x'; return 0; }
      void *second(void *arg) { char *path = realpath("b", 0); path[0] = 'y'; return 0; }
      int main(void) { START(first, 0); START(second, 0); }`,
    ));
});

describe("two event bases", () => {
  it("each run only the callbacks of their own streams", () =>
    checkMarks(
      `struct event_base; struct bufferevent;
      struct event_base *event_base_new(void); int event_base_dispatch(struct event_base *);
      struct bufferevent *bufferevent_socket_new(struct event_base *, int, int);
      void bufferevent_setcb(struct bufferevent *, void (*)(struct bufferevent *, void *), void *, void *, void *);
      int commands, both;
      void on_command(struct bufferevent *stream, void *arg) {
        commands++;
        both++; ${RACE}
      }
      void on_ping(struct bufferevent *stream, void *arg) { both++; } ${RACE}
      void *ping(void *arg) {
        struct event_base *base = event_base_new();
        struct bufferevent *stream = bufferevent_socket_new(base, 1, 0);
        bufferevent_setcb(stream, on_ping, 0, 0, 0);
        event_base_dispatch(base);
        return 0;
      }
      int main(void) {
        START(ping, 0);
        struct event_base *base = event_base_new();
        struct bufferevent *stream = bufferevent_socket_new(base, 0, 0);
        bufferevent_setcb(stream, on_command, 0, 0, 0);
        event_base_dispatch(base);
      }`,
    ));
});

describe("a lock that a wrapper takes for reading or writing, if it can", () => {
  it("keeps writers apart", () =>
    checkMarks(
      `pthread_rwlock_t table = PTHREAD_RWLOCK_INITIALIZER; int entries; int patience(void); int kind(void);
      void take(pthread_rwlock_t *lock) {
        if (!patience()) return;
        if (kind()) pthread_rwlock_rdlock(lock); else pthread_rwlock_wrlock(lock);
      }
      void *add(void *arg) { take(&table); entries++; pthread_rwlock_unlock(&table); return 0; }
      int main(void) { START(add, 0); START(add, 0); }`,
    ));
});
