import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { environment, executable, locksight, project } from "../support/product";
import { built, gcc, INVERSION, onLinux, ORDERS, predicted, record, report } from "./programs";

const CYCLE = ["lock-order confirmed: ab ba"];

/** Starts recording `main`, and returns once the trace has `count` lines with that word. */
async function recordUntil(root, word, count) {
  const child = spawn(process.execPath, [executable(), "record", "-o", "run.locktrace", "./main"], {
    cwd: root,
    env: environment,
  });
  const ending = once(child, "close");
  const file = join(root, "run.locktrace");
  while (
    child.exitCode === null &&
    !(existsSync(file) && readFileSync(file, "utf8").split(` ${word} `).length > count)
  ) {
    await sleep(20);
  }
  return { child, ending };
}

onLinux("locksight record", () => {
  it("keeps arguments, streams, further descriptors and the exit status", () => {
    const root = project();
    const script = 'cat; echo "$1" >&2; echo extra >&3; exit 7';
    const words = [executable(), "record", "-o", "t", "--", "sh", "-c", script, "sh", "--help"];
    const options = {
      cwd: root,
      env: environment,
      input: "in\n",
      encoding: "utf8",
      stdio: Array(4).fill("pipe"),
    } as const;
    const { status, output } = spawnSync(process.execPath, words, options);
    assert.deepEqual([status, output[1], output[2].split("\n")[0], output[3]], [7, "in\n", "--help", "extra\n"]);
  });

  it("names the trace after the program", () => {
    const root = built(INVERSION);
    assert.match(locksight(root, ["record", "./main"]).stderr, /wrote main\.locktrace/);
    assert.deepEqual(report(root, ["trace", "main.locktrace"]).defects, CYCLE);
  });

  for (const name of ["SIGSEGV", "SIGKILL", "SIGPIPE"]) {
    it(`ends by ${name} as the program did, and leaves a whole trace`, () => {
      const root = built(`${ORDERS} int main(void) { TOGETHER(forward, backward); raise(${name}); }`);
      const words = [
        "-c",
        'ulimit -c 0; exec "$@"',
        "sh",
        process.execPath,
        executable(),
        "record",
        "-o",
        "run.locktrace",
        "./main",
      ];
      assert.equal(spawnSync("sh", words, { cwd: root, env: environment }).signal, name);
      const { defects, stderr } = report(root);
      assert.deepEqual([defects, stderr], [CYCLE, ""]);
    });
  }

  it("passes signals on", async () => {
    const root = built(`${ORDERS} static void leave(int s) { _exit(42); }
      int main(void) { signal(SIGUSR1, leave); forward(0); for (;;) pause(); }`);
    const { child, ending } = await recordUntil(root, "nest", 1);
    child.kill("SIGUSR1");
    assert.deepEqual(await ending, [42, null]);
  });

  for (const signal of ["SIGTERM", "SIGKILL"] as const) {
    it(`holds a real deadlock that ${signal} ends`, async () => {
      const root = built(`pthread_mutex_t a, b; pthread_barrier_t both;
        THREAD(other) { lock(&b); pthread_barrier_wait(&both);
          lock(&a); // ba
        }
        int main(void) { pthread_t t; pthread_barrier_init(&both, 0, 2); pthread_create(&t, 0, other, 0);
          lock(&a); pthread_barrier_wait(&both);
          lock(&b); // ab
        }`);
      const { child, ending } = await recordUntil(root, "nest", 2);
      child.kill(signal);
      // The streams close only once the program is gone too.
      assert.deepEqual(await ending, [null, signal]);
      const { defects, stderr } = report(root);
      assert.deepEqual(defects, CYCLE);
      assert.equal(/truncated/.test(stderr), signal === "SIGKILL");
    });
  }

  it("holds a self-deadlock", async () => {
    const root = built(`pthread_mutex_t a; int main(void) { lock(&a);
      lock(&a); // again
    }`);
    const { child, ending } = await recordUntil(root, "relock", 1);
    child.kill();
    await ending;
    assert.deepEqual(report(root).defects, ["self-deadlock confirmed: again"]);
  });

  it("follows fork, and exec with an empty environment", () => {
    const forking = built(
      `${ORDERS} int main(void) { if (fork() == 0) { TOGETHER(forward, backward); } else wait(0); return 0; }`,
    );
    record(forking);
    assert.deepEqual(report(forking).defects, CYCLE);
    const root = built(INVERSION);
    record(root, "run.locktrace", ["sh", "-c", "cd /; env -i $OLDPWD/main"]);
    assert.deepEqual(report(root).defects, CYCLE);
  });

  it("goes on when the program closes every descriptor", () => {
    const root = built(
      `${ORDERS} int main(void) { for (int i = 3; i < 1024; i++) close(i); TOGETHER(forward, backward); }`,
    );
    record(root);
    assert.deepEqual(report(root).defects, CYCLE);
  });

  it("leaves a thread all the stack that it asked for", () => {
    const source = `${ORDERS}
      THREAD(deep) { volatile char buffer[9000]; buffer[0] = 0; forward(0); return (void *)(long)buffer[0]; }
      int main(void) { pthread_t t; pthread_attr_t small; pthread_attr_init(&small);
        pthread_attr_setstacksize(&small, 16384); pthread_create(&t, &small, deep, 0); return pthread_join(t, 0); }`;
    assert.deepEqual(predicted(source, ["-g", "-Wl,-z,now"]), []);
  });

  it("takes little of a stack that the program provides", () => {
    const root = built(
      `${ORDERS} static char stack[1 << 17] __attribute__((aligned(4096))); char *top;
      THREAD(work) { char here; top = &here; return forward(0); }
      int main(void) { pthread_t t; pthread_attr_t own; pthread_attr_init(&own);
        pthread_attr_setstack(&own, stack, sizeof stack); pthread_create(&t, &own, work, 0); pthread_join(t, 0);
        char *lowest = stack; while (!*lowest) lowest++;
        printf("%ld", top - lowest); }`,
      ["-g", "-Wl,-z,now"],
    );
    const used = Number(record(root).stdout);
    assert.ok(used > 0 && used < 5000, `${used} bytes`);
  });

  it("finds a plug-in that was opened by a relative path before the folder changed", () => {
    const plugIn = `#include <pthread.h>
      extern pthread_mutex_t a, b;
      void *plugged(void *arg) { pthread_mutex_lock(&b);
        pthread_mutex_lock(&a); // plugged
        pthread_mutex_unlock(&a); pthread_mutex_unlock(&b); return 0; }`;
    const root = built(
      `${ORDERS} int main(void) { void *plugged = dlsym(dlopen("./plug-in.so", RTLD_NOW), "plugged");
        chdir("/"); TOGETHER(forward, plugged); }`,
      ["-g", "-rdynamic", "-ldl"],
      { "plug-in.c": plugIn },
    );
    gcc(root, "-g", "-shared", "-fPIC", "plug-in.c", "-o", "plug-in.so");
    record(root);
    assert.deepEqual(report(root).defects, ["lock-order confirmed: ab plugged"]);
  });

  it("orders by a join with a clock", () => {
    const source = `${ORDERS} int main(void) { pthread_t t; struct timespec never = {1 << 30};
      pthread_create(&t, 0, forward, 0); pthread_clockjoin_np(t, 0, CLOCK_MONOTONIC, &never); backward(0); }`;
    assert.deepEqual(predicted(source), []);
  });

  for (const flags of [["-g"], ["-g", "-ffunction-sections"], ["-g", "-O2"], ["-gdwarf-4"]]) {
    it(`names the header in which a unit's first function lies, with ${flags.join(" ")}`, () => {
      const header = `#include <pthread.h>
        extern pthread_mutex_t a, b;
        void *first(void *arg) { pthread_mutex_lock(&b);
          pthread_mutex_lock(&a); // first
          pthread_mutex_unlock(&a); pthread_mutex_unlock(&b); return 0; }`;
      const source = `${ORDERS} int main(void) { TOGETHER(forward, first); }`;
      const root = built(source, [...flags, "-D_GNU_SOURCE=", "-include", "inc/first.h"], { "inc/first.h": header });
      record(root);
      assert.deepEqual(report(root).defects, ["lock-order confirmed: ab first"]);
    });
  }

  it("keeps the trace small however many locks and threads come and go", () => {
    const root = built(`${ORDERS}
      THREAD(churn) {
        for (int i = 0; i < 100; i++) {
          pthread_mutex_t own; pthread_mutex_init(&own, 0);
          lock(&own); forward(0); unlock(&own); pthread_mutex_destroy(&own);
        }
        return 0;
      }
      int main(void) { for (int i = 0; i < 3000; i++) TOGETHER(churn, churn); }`);
    assert.equal(record(root).status, 0);
    assert.ok(statSync(join(root, "run.locktrace")).size < 1e6);
    const { defects, stderr } = report(root);
    assert.deepEqual(defects, []);
    assert.match(stderr, /only a sample/);
  });

  it("works with a cache folder that LD_PRELOAD cannot name", () => {
    const root = built(INVERSION);
    locksight(root, ["record", "-o", "run.locktrace", "./main"], { XDG_CACHE_HOME: join(root, "my cache") });
    assert.deepEqual(report(root).defects, CYCLE);
  });

  it("says what to do when it cannot record", () => {
    const root = built(INVERSION);
    const refusal = (words, env?) => {
      const { status, stderr } = locksight(root, ["record", ...words], env);
      assert.equal(status, 2);
      return stderr;
    };
    assert.match(refusal(["./main"], { CC: "no-such-compiler" }), /needs a C compiler.*install gcc or clang/);
    assert.match(refusal(["./main"], { CC: "false" }), /could not build the recorder/);
    assert.match(refusal(["./absent"]), /no such program/);
    assert.match(refusal(["main"]), /write \.\/main/);
    assert.match(refusal(["-o", "absent/t", "./main"]), /cannot write the trace/);
    assert.match(refusal(["-o", "main.c", "./main"]), /is not a trace/);
    assert.match(readFileSync(join(root, "main.c"), "utf8"), /forward/);
    assert.match(record(built(INVERSION, ["-static"])).stderr, /statically linked.*without -static/);
  });

  it("reports by function without debug information", () => {
    const root = built(INVERSION, []);
    assert.match(record(root).stderr, /no debug information; build it with -g/);
    const { findings, stderr } = report(root);
    assert.match(stderr, /no debug information/);
    assert.equal(findings[0].subject, "a, b");
    assert.match(findings[0].sites[0].message, /in forward \(main\+0x/);
  });
});
