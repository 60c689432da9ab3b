/** Faults that C and POSIX allow, and that a simpler interpreter would rule out. */
import assert from "node:assert/strict";
import { explore } from "../../server/src/explore/explore";
import { snippet, suspicion } from "./marks";

async function fate(body, code = "data-race", change = {}) {
  const source = await snippet(body);
  const suspect = { ...suspicion(source, code, code === "lock-order" ? "inner" : "write"), ...change };
  const outcome = explore(source.program, [suspect], { steps: 500_000 }).outcomes.get(suspect);
  return outcome ? (outcome.unconfirmed ?? outcome.confidence) : "withdrawn";
}

/** `work` writes and then publishes; `main` awaits that and then writes. */
const handOff = (publish, await_, more = "") => `int data; atomic_int flag; int word; ${more}
  void *work(void *a) { data = 1; // suspect
    ${publish}; return 0; }
  int main(void) { START(t, work, 0); ${await_}
    data = 2; } // suspect`;

describe("withdrawing a finding", () => {
  it("gives a failed compare-exchange its own order", async () => {
    const body = (order) =>
      handOff(
        "flag = 1",
        `for (int seen = 0; atomic_compare_exchange_strong_explicit(&flag, &seen, 0, memory_order_acquire, ${order});) {}`,
      );
    assert.equal(await fate(body("memory_order_relaxed")), "confirmed");
    assert.equal(await fate(body("memory_order_acquire")), "withdrawn");
  });

  it("gives a fence only its own direction", async () => {
    const body = (order) =>
      handOff(
        `atomic_thread_fence(${order}); atomic_store_explicit(&flag, 1, memory_order_relaxed)`,
        "while (!flag) {}",
      );
    assert.equal(await fate(body("memory_order_acquire")), "confirmed");
    assert.equal(await fate(body("memory_order_release")), "withdrawn");
  });

  it("knows that the legacy test-and-set only acquires", async () => {
    const body = (publish) => handOff(publish, "while (!__sync_fetch_and_add(&word, 0)) {}");
    assert.equal(await fate(body("__sync_lock_test_and_set(&word, 1)")), "confirmed");
    assert.equal(await fate(body("__sync_fetch_and_add(&word, 1)")), "withdrawn");
  });

  it("ends a release sequence at another thread's store", async () => {
    const body = (pass) =>
      handOff(
        "flag = 1",
        "START(u, relay, 0); while (atomic_load_explicit(&flag, memory_order_relaxed) != 2) {} word = flag;",
        `void *relay(void *a) { while (!atomic_load_explicit(&flag, memory_order_relaxed)) {}
          ${pass}(&flag, 2, memory_order_relaxed); return 0; }`,
      );
    assert.equal(await fate(body("atomic_store_explicit")), "confirmed");
    assert.equal(await fate(body("atomic_exchange_explicit")), "withdrawn");
  });

  it("keeps a race that needs a store and a load to be reordered", async () => {
    const body = (store, load) => `int data; atomic_int wants[2];
      void *work(void *a) { long me = (long)a; atomic_store_explicit(&wants[me], 1, ${store});
        if (!atomic_load_explicit(&wants[1 - me], ${load})) data = 1; // suspect
        return 0; }
      int main(void) { START(t, work, 0); START(u, work, 1); JOIN(t); JOIN(u); }`;
    assert.match(await fate(body("memory_order_release", "memory_order_acquire")), /weak memory orders/);
    assert.equal(await fate(body("memory_order_seq_cst", "memory_order_seq_cst")), "withdrawn");
  });

  it("sees that an unlock touches its mutex", async () => {
    const body = (leave) => `struct latch { pthread_mutex_t lock; atomic_int guests; };
      void *guest(void *a) { struct latch *l = a; LOCK(l->lock); ${leave} return 0; }
      int main(void) { struct latch *l = calloc(1, sizeof *l); l->guests = 1; START(t, guest, l);
        while (l->guests) {}
        free(l); JOIN(t); }`;
    const faultsOf = async (leave) => {
      const { defects } = explore((await snippet(body(leave))).program, [], { steps: 500_000 });
      return defects.map(({ witness }) => witness.steps.filter((step) => step.fault).map((step) => step.action));
    };
    const [[...actions], ...others] = await faultsOf("l->guests--; UNLOCK(l->lock);");
    assert.deepEqual([actions.length, others], [2, []]);
    assert.ok(actions.includes("unlocks l->lock"), actions.join());
    assert.deepEqual(await faultsOf("UNLOCK(l->lock); l->guests--;"), []);
  });

  it("keeps a race that needs a spurious wake-up", async () => {
    const body = (test) =>
      handOff(
        "LOCK(m); word = 1; pthread_cond_signal(&c); UNLOCK(m)",
        `LOCK(m); ${test} (!word) pthread_cond_wait(&c, &m); UNLOCK(m);`,
        "pthread_mutex_t m; pthread_cond_t c;",
      );
    assert.equal(await fate(body("if")), "it happens only if a condition wait ends spuriously");
    assert.equal(await fate(body("while")), "withdrawn");
  });

  it("keeps a race that needs a weak compare-exchange to fail", async () => {
    const body = (strength) =>
      handOff("flag = 1", `int one = 0; while (atomic_compare_exchange_${strength}(&flag, &one, 0)) {}`);
    assert.match(await fate(body("weak")), /only if a weak compare-exchange fails/);
    assert.equal(await fate(body("strong")), "withdrawn");
  });

  it("keeps a fault on the path of a failed allocation or create", async () => {
    const body = (fails) => handOff("", `if (!(${fails})) JOIN(t);`, "void *idle(void *a) { return 0; } pthread_t u;");
    assert.match(await fate(body("malloc(4) == 0")), /only if an allocation fails/);
    assert.match(await fate(body("pthread_create(&u, 0, idle, 0)")), /only if a thread cannot be created/);
    assert.equal(await fate(body("*(int *)calloc(1, 4)")), "withdrawn");
  });

  it("orders nothing by joining a detached thread", async () => {
    assert.equal(await fate(handOff("", "pthread_detach(t); JOIN(t);")), "confirmed");
    const body = (state) =>
      handOff("", "JOIN(t);").replace(
        "START(t, work, 0);",
        `pthread_t t; pthread_attr_t a; pthread_attr_init(&a); pthread_attr_setdetachstate(&a, ${state});
        pthread_create(&t, &a, work, 0);`,
      );
    assert.equal(await fate(body("PTHREAD_CREATE_DETACHED")), "confirmed");
    assert.equal(await fate(body("PTHREAD_CREATE_JOINABLE")), "withdrawn");
  });

  it("keeps a deadlock that needs readers to queue behind a writer", async () => {
    const body = `pthread_rwlock_t l;
      void *work(void *a) { pthread_rwlock_wrlock(&l); pthread_rwlock_unlock(&l); return 0; }
      int main(void) { START(t, work, 0); pthread_rwlock_rdlock(&l);
        pthread_rwlock_rdlock(&l); // suspect
        pthread_rwlock_unlock(&l); pthread_rwlock_unlock(&l); }`;
    assert.match(await fate(body, "self-deadlock"), /queue behind a waiting writer/);
  });

  it("keeps what runs are not checked for", async () => {
    const ordered = handOff("word = atomic_load(&flag)", "JOIN(t);");
    const { sites } = suspicion(await snippet(ordered), "data-race", "write");
    assert.equal(await fate(ordered), "withdrawn");
    assert.match(await fate(ordered, "data-race", { code: "another-fault" }), /not checked for this kind/);
    const declared = { sites: sites.map((site) => ({ ...site, rivals: undefined })) };
    assert.match(await fate(ordered, "data-race", declared), /does not rest on a pair/);
  });
});
