import assert from "node:assert/strict";
import { findCycles } from "../../server/src/trace/cycles";
import { locksight, project } from "../support/product";
import { randomSource } from "../support/random";
import {
  built,
  gcc,
  INVERSION,
  markAt,
  onLinux,
  ORDERS,
  predicted,
  predictedFromRuns,
  PRELUDE,
  record,
  report,
} from "./programs";

const CYCLE = ["lock-order confirmed: ab ba"];
const withMain = (body, more = "") => `${ORDERS} ${more}\n int main(int count, char **words) { ${body}\n return 0; }`;

onLinux("one recorded run", () => {
  for (const flags of ["-g", "-g -O2", "-g -no-pie", "-gdwarf-4"]) {
    it(`predicts an inversion in a program built with ${flags}`, () => {
      assert.deepEqual(predicted(INVERSION, flags.split(" ")), CYCLE);
    });
  }

  it("names the locks, and gives inner sites before outer ones in every format", () => {
    const root = built(INVERSION);
    record(root);
    const [{ subject, sites }] = report(root).findings;
    assert.equal(subject, "a, b");
    assert.deepEqual(
      sites.map((site) => markAt(root, site)),
      ["ab", "ba", "outer-a", "outer-b"],
    );
    assert.match(
      locksight(root, ["trace", "run.locktrace"]).stdout,
      /lock\(&b\); \/\/ ab\n.*\^~{8} in_turn takes b while holding a/,
    );
    const sarif = JSON.parse(locksight(root, ["trace", "--format", "sarif", "run.locktrace"]).stdout);
    assert.equal(sarif.runs[0].results[0].locations[0].physicalLocation.region.startLine, sites[0].line);
  });

  it("dismisses both orders on one thread", () => {
    assert.deepEqual(predicted(withMain("forward(0); backward(0);")), []);
  });

  it("dismisses orders that a create or a join separates", () => {
    const thread = "pthread_t t; pthread_create(&t, 0, backward, 0); pthread_join(t, 0);";
    assert.deepEqual(predicted(withMain(`forward(0); ${thread} forward(0);`)), []);
  });

  it("keeps a cycle whose outer lock is held across the create", () => {
    const body = `pthread_t t; sem_init(&go, 0, 0); lock(&a); pthread_create(&t, 0, late, 0);
      lock(&b); // ab
      unlock(&b); unlock(&a); sem_post(&go); pthread_join(t, 0);`;
    assert.deepEqual(predicted(withMain(body, "sem_t go; THREAD(late) { sem_wait(&go); return backward(0); }")), CYCLE);
  });

  it("dismisses a gated cycle, unless one occurrence lacks the gate or only reads it", () => {
    const gated = (take, extra) =>
      withMain(
        "TOGETHER(one, two);",
        `pthread_rwlock_t gate;
        THREAD(one) { ${take}(&gate); forward(0); pthread_rwlock_unlock(&gate); ${extra} }
        THREAD(two) { ${take}(&gate); backward(0); pthread_rwlock_unlock(&gate); }`,
      );
    assert.deepEqual(predicted(gated("pthread_rwlock_wrlock", "")), []);
    assert.deepEqual(predicted(gated("pthread_rwlock_wrlock", "forward(0);")), CYCLE);
    assert.deepEqual(predicted(gated("pthread_rwlock_rdlock", "")), CYCLE);
  });

  it("lets a tried lock start an edge but not end one", () => {
    const trying = (first, second) =>
      `THREAD(trying) { ${first}(&b);\n ${second}(&a); // ba\n unlock(&a); unlock(&b); }`;
    assert.deepEqual(predicted(withMain("TOGETHER(forward, trying);", trying("lock", "pthread_mutex_trylock"))), []);
    assert.deepEqual(predicted(withMain("TOGETHER(forward, trying);", trying("pthread_mutex_trylock", "lock"))), CYCLE);
  });

  it("sees a wait take its mutex again", () => {
    const waiting = `pthread_cond_t never; THREAD(waiting) { struct timespec past = {0};
      pthread_mutex_trylock(&a); pthread_mutex_trylock(&b);
      pthread_cond_timedwait(&never, &a, &past); // ba
      unlock(&b); unlock(&a); }`;
    assert.deepEqual(predicted(withMain("TOGETHER(forward, waiting);", waiting)), CYCLE);
  });

  it("follows C11 mutexes", () => {
    const c11 = INVERSION.replace(/pthread_mutex_t (.) = \w+/g, "mtx_t $1").replace(/\b(un)?lock\(/g, "mtx_$&");
    assert.deepEqual(predicted(c11), CYCLE);
  });

  it("takes neither a recursive nor an error-checking relock for a deadlock", () => {
    const locks =
      "pthread_mutex_t r = PTHREAD_RECURSIVE_MUTEX_INITIALIZER_NP, e = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;";
    assert.deepEqual(predicted(withMain("lock(&r); lock(&r); lock(&e); lock(&e);", locks)), []);
  });

  for (const renewal of ["pthread_mutex_init(&b, 0)", "b = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER"]) {
    it(`sees a new lock at an old address after ${renewal}`, () => {
      const threads = `THREAD(one) { forward(0); ${renewal}; } THREAD(two) { backward(0); ${renewal}; }`;
      assert.deepEqual(predicted(withMain("TOGETHER(one, two);", threads)), []);
    });
  }

  it("reports many accounts in one transfer once", () => {
    const bank = `pthread_mutex_t *accounts;
      THREAD(teller) { for (int i = 0; i < 400; i++) { int from = rand() % 20, to = (from + 1 + rand() % 19) % 20;
        lock(&accounts[from]);
        lock(&accounts[to]); // to
        unlock(&accounts[to]); unlock(&accounts[from]); } }
      int main(void) { accounts = calloc(20, sizeof *accounts); TOGETHER(teller, teller); return 0; }`;
    assert.deepEqual(predicted(bank), ["lock-order confirmed: to to"]);
  });

  it("gives lines in a library that is loaded late", () => {
    const plugin = `${PRELUDE} void visit(pthread_mutex_t *a, pthread_mutex_t *b) { lock(b);\n lock(a); // plugin\n unlock(a); unlock(b); }`;
    const visiting = 'THREAD(visiting) { ((void (*)())dlsym(dlopen("./my plugin.so", RTLD_NOW), "visit"))(&a, &b); }';
    const root = built(withMain("TOGETHER(forward, visiting);", visiting), ["-g", "-ldl"], { "plugin.c": plugin });
    gcc(root, "-g", "-shared", "-fPIC", "plugin.c", "-o", "my plugin.so");
    record(root);
    assert.deepEqual(report(root).defects, ["lock-order confirmed: ab plugin"]);
  });

  it("lists the locks that only one thread took", () => {
    const root = built(withMain("TOGETHER(forward, half);", "THREAD(half) { lock(&a); unlock(&a); }"));
    record(root);
    const hints = report(root).findings.map(({ code, subject, sites }) => [code, subject, markAt(root, sites[0])]);
    assert.deepEqual(hints, [["needless-lock", "b", "b"]]);
  });

  it("does not set a fork's child against its parent", () => {
    assert.deepEqual(predicted(withMain("if (fork()) { forward(0); wait(0); } else backward(0);")), []);
  });
});

onLinux("several recorded runs", () => {
  const EITHER = "words[1][0] == 'f' ? forward(0) : backward(0);";
  const LIKELY = ["lock-order likely: ab ba"];

  it("finds a cycle of which each test takes one order", () => {
    assert.deepEqual(predictedFromRuns(withMain(EITHER), ["f"]), []);
    assert.deepEqual(predictedFromRuns(withMain(EITHER), ["f", "b"]), LIKELY);
  });

  it("finds it in the processes of one recording, and across two programs", () => {
    const root = built(withMain(EITHER));
    gcc(root, "-g", "-O1", "main.c", "-o", "other");
    record(root, "run.locktrace", ["sh", "-c", "./main f; ./other b"]);
    assert.deepEqual(report(root).defects, LIKELY);
  });

  it("groups heap locks by where they are made and taken, also through wrappers", () => {
    const source = (second) => `struct guard { pthread_mutex_t m; } *a, *b;
      struct guard *make(void) { struct guard *g = malloc(sizeof *g); pthread_mutex_init(&g->m, 0); return g; }
      void take(struct guard *g) {
        lock(&g->m); // wrapper
      }
      int main(int count, char **words) {
        a = make();
        b = make();
        if (words[1][0] == 'f') {
          take(a);
          take(b); // chosen
        } else {
          ${second}
        }
        return 0;
      }`;
    assert.deepEqual(predictedFromRuns(source("take(b);\n take(a); // chosen"), ["f", "b"]), [
      "lock-order likely: chosen wrapper",
    ]);
    assert.deepEqual(predictedFromRuns(source("take(a);\n take(b);"), ["f", "b"]), []);
    assert.deepEqual(predictedFromRuns(source("take(a); take(b);"), ["b", "b"]), []);
  });

  it("reports a mixture, unless one lock gates it", () => {
    const source = (gate) => `pthread_mutex_t gate;
      int main(int count, char **words) { pthread_mutex_t *accounts = calloc(2, sizeof *accounts); int from = words[1][0] - '0';
        for (int i = 0; i < 2; i++) pthread_mutex_init(&accounts[i], 0);
        ${gate}
        lock(&accounts[from]);
        lock(&accounts[!from]); // to
        return 0; }`;
    assert.deepEqual(predictedFromRuns(source(""), ["0", "1"]), ["lock-order likely: to"]);
    assert.deepEqual(predictedFromRuns(source("lock(&gate);"), ["0", "1"]), []);
  });

  it("does not trust a gate of which there are several", () => {
    const source = (size) =>
      withMain(`pthread_mutex_t *gates = calloc(2, sizeof *gates);
        for (int i = 0; i < ${size}; i++) { lock(&gates[i]); ${EITHER} unlock(&gates[i]); }`);
    assert.deepEqual(predictedFromRuns(source(1), ["f", "b"]), []);
    assert.deepEqual(predictedFromRuns(source(2), ["f", "b"]), LIKELY);
  });

  it("shows only on request what a run's own filters dismissed", () => {
    const source = withMain("forward(0); backward(0);");
    assert.deepEqual(predictedFromRuns(source, ["1", "2"]), []);
    assert.deepEqual(predictedFromRuns(source, ["1", "2"], ["--all"]), ["lock-order possible: ab ba"]);
  });
});

describe("locksight trace", () => {
  it("refuses files that are missing, foreign or of another version", () => {
    const root = project({ "notes.txt": "hello\n", "new.locktrace": "locksight-trace 2\n" });
    const reasons = {
      absent: /cannot read absent/,
      "notes.txt": /neither a trace/,
      "new.locktrace": /format 2.*reads 1/,
    };
    for (const [file, reason] of Object.entries(reasons)) {
      const { status, stderr } = locksight(root, ["trace", file]);
      assert.equal(status, 2);
      assert.match(stderr, reason);
    }
  });
});

describe("the cycle search", () => {
  it("finds the cycles that trying every path finds", () => {
    const random = randomSource(8).below;
    const together = (a, b) => a.thread !== b.thread;
    const locksOf = (cycle) =>
      cycle
        .map((edge) => edge.from)
        .sort()
        .join();
    let total = 0;
    for (let round = 0; round < 300; round++) {
      const edges = Array.from({ length: 12 }, (_, id) => ({ id, from: random(6), to: random(6), thread: random(6) }));
      const closed = (path) => {
        if (path.at(-1).to === path[0].from) return path.length > 1 ? [locksOf(path)] : [];
        const fits = (edge) =>
          edge.from === path.at(-1).to && path.every((on) => on.to !== edge.to && together(on, edge));
        return edges.filter(fits).flatMap((edge) => closed([...path, edge]));
      };
      const expected = new Set(edges.flatMap((edge) => closed([edge])));
      const { cycles } = findCycles(edges, { together, blocks: () => true, label: (edge) => `${edge.id}` });
      assert.deepEqual(new Set(cycles.map(locksOf)), expected);
      total += expected.size;
    }
    assert.ok(total > 300);
  });
});
