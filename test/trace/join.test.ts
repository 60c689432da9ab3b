import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { withTraces } from "../../server/src/trace/with-traces";
import { Editor, stopEditors } from "../lsp/editor";
import { locksight, project } from "../support/product";
import { built, gcc, INVERSION, markAt, onLinux, ORDERS, PRELUDE, record, report } from "./programs";

const CHECK = ["check", "main.c"];
const WITH_TRACE = [...CHECK, "--trace", "run.locktrace"];
const HEADERS =
  "#include <dlfcn.h>\n#include <pthread.h>\n#define lock pthread_mutex_lock\n#define unlock pthread_mutex_unlock\n#define THREAD(name) static void *name(void *arg)\n";

/** The source takes a then b, but only with an argument. A plug-in takes b then a. */
function withPlugin({ before = "", after = "", first = "", own = "if (count > 1) forward(0);", flags = ["-g"] } = {}) {
  const root = project({
    "main.c": `${HEADERS} ${ORDERS} pthread_mutex_t gate;
      THREAD(visiting) {
        void (*visit)(void) = dlsym(dlopen("./plugin.so", RTLD_NOW), "visit");
        ${first}
        ${before}
        visit(); // call
        ${after}
        return 0;
      }
      int main(int count, char **words) {
        pthread_t t;
        pthread_create(&t, 0, visiting, 0);
        ${before}
        ${own}
        ${after}
        return pthread_join(t, 0);
      }`,
    "plugin.c": `${HEADERS} extern pthread_mutex_t a, b; void visit(void) { lock(&b);\n lock(&a); // plugin\n unlock(&a); unlock(&b); }`,
  });
  gcc(root, "-g", "-rdynamic", "main.c", "-o", "main", "-ldl");
  gcc(root, ...flags, "-shared", "-fPIC", "plugin.c", "-o", "plugin.so");
  assert.equal(record(root).status, 0);
  return root;
}

const cyclesOf = (root, words) => report(root, words).defects.filter((defect) => defect.startsWith("lock-order"));

onLinux("check --trace", () => {
  // A pipe, which neither side follows, keeps the run from really deadlocking.
  const TWO_THREADS = `${ORDERS} int ends[2];
    THREAD(early) { forward(0); write(ends[1], "", 1); return 0; }
    THREAD(late) { char byte; read(ends[0], &byte, 1); return backward(0); }
    int main(void) { pthread_t one, two; pipe(ends);
      pthread_create(&one, 0, early, 0); pthread_create(&two, 0, late, 0);
      pthread_join(one, 0); pthread_join(two, 0); return 0; }`;

  it("confirms a static cycle, and reports it once", () => {
    const root = built(TWO_THREADS);
    record(root);
    const [before, after] = [CHECK, WITH_TRACE].map((words) =>
      report(root, words).findings.filter(({ code }) => code === "lock-order"),
    );
    assert.deepEqual(
      before.map(({ confidence }) => confidence),
      ["likely"],
    );
    assert.deepEqual(after, [{ ...before[0], confidence: "confirmed", severity: "error" }]);
  });

  it("finds a cycle that is half seen and half inferred", () => {
    const root = withPlugin();
    assert.deepEqual(cyclesOf(root, CHECK), []);
    assert.deepEqual(report(root).defects, []);
    assert.deepEqual(cyclesOf(root, WITH_TRACE), ["lock-order likely: ab plugin"]);
  });

  it("finds it when the run took the source's order only on the plug-in's own thread", () => {
    assert.deepEqual(cyclesOf(withPlugin({ first: "forward(0);" }), WITH_TRACE), ["lock-order likely: ab plugin"]);
  });

  it("points at the call into a library without source", () => {
    assert.deepEqual(cyclesOf(withPlugin({ flags: [] }), WITH_TRACE), ["lock-order likely: ab call"]);
  });

  it("dismisses such a cycle behind a gate, or on one thread", () => {
    assert.deepEqual(cyclesOf(withPlugin({ before: "lock(&gate);", after: "unlock(&gate);" }), WITH_TRACE), []);
    assert.deepEqual(cyclesOf(withPlugin({ first: "if (!visit) forward(0);", own: "" }), WITH_TRACE), []);
  });

  it("confirms nothing from a trace that is older than the source", () => {
    const root = built(TWO_THREADS);
    record(root);
    writeFileSync(join(root, "main.c"), `\n${readFileSync(join(root, "main.c"))}`);
    const { findings, stderr } = report(root, WITH_TRACE);
    assert.match(stderr, /older than the source of main\.c/);
    assert.deepEqual(
      findings.filter(({ code }) => code === "lock-order").map(({ confidence }) => confidence),
      ["likely"],
    );
  });

  it("reads a trace that was saved with a mark, other line ends, spaces and blank lines", () => {
    const root = built(TWO_THREADS);
    record(root);
    const file = join(root, "run.locktrace");
    const text = `\ufeff${readFileSync(file, "utf8").replaceAll("\n", " \r\n\r\n")}`;
    for (const encoding of ["utf8", "utf16le"]) {
      writeFileSync(file, text, encoding);
      assert.equal(report(root, WITH_TRACE).findings.find(({ code }) => code === "lock-order").confidence, "confirmed");
    }
  });

  it("fails on a file that is no trace", () => {
    const { status, stderr } = locksight(project({ "main.c": "int main(void) {}" }), [...CHECK, "--trace", "main.c"]);
    assert.equal(status, 2);
    assert.match(stderr, /^locksight: main\.c is neither a trace/);
  });
});

onLinux("traces in the editor", () => {
  const inputs = (root) => ({
    files: [join(root, "run.locktrace")],
    root,
    findings: [],
    graph: { locks: [], edges: [] },
  });

  afterEach(stopEditors);

  it("shows a cycle that needs the workspace's trace, until the source is edited", async () => {
    const root = withPlugin();
    rmSync(join(root, "plugin.c"));
    const editor = await Editor.start(root);
    const cycles = () => editor.diagnostics("main.c").filter(({ code }) => code === "lock-order");
    const text = readFileSync(join(root, "main.c"), "utf8");
    await editor.open("main.c", text);
    assert.deepEqual(
      cycles().map(({ range }) => markAt(root, { file: "main.c", line: range.start.line + 1 })),
      ["ab", "call"],
    );
    await editor.change("main.c", `\n${text}`);
    assert.deepEqual(cycles(), []);
  });

  it("adds recorded cycles and edges, until unsaved text moves their lines", () => {
    const root = built(INVERSION);
    record(root);
    const { findings, graph } = withTraces(inputs(root));
    assert.deepEqual(
      findings.map(({ finding }) => finding.subject),
      ["a, b"],
    );
    assert.deepEqual(graph.edges.map((edge) => [markAt(root, edge.at), edge.inCycle]).sort(), [
      ["ab", true],
      ["ba", true],
    ]);

    const edited = withTraces({ ...inputs(root), textOf: () => `\n${PRELUDE}${INVERSION}` });
    assert.deepEqual([edited.findings, edited.graph.edges], [[], []]);
    assert.match(edited.notes[0].message, /older than the source/);
  });

  it("makes a note of a file that it cannot read", () => {
    assert.match(withTraces({ ...inputs(project()), tolerant: true }).notes[0].message, /cannot read run\.locktrace/);
  });
});

onLinux("record --focus", () => {
  it("leaves out the locks on no cycle, and keeps cycles and their gates", () => {
    const source = (gate) => `${ORDERS} pthread_mutex_t gate, first, second;
      static void aside(void) {
        lock(&first); // aside
        lock(&second); // aside
        unlock(&second); unlock(&first);
      }
      THREAD(one) { aside();
        lock(&gate);
        forward(0); unlock(&gate); return 0; }
      THREAD(two) { aside();
        ${gate ? "lock(&gate);" : ""}
        backward(0); ${gate ? "unlock(&gate);" : ""} return 0; }
      int main(void) { TOGETHER(one, two); return 0; }`;
    for (const gate of [false, true]) {
      const root = built(source(gate));
      const { stderr } = locksight(root, ["record", "--focus", "--source", "main.c", "-o", "run.locktrace", "./main"]);
      assert.match(stderr, /focus: 2 of \d+ locking lines/);
      assert.doesNotMatch(readFileSync(join(root, "run.locktrace"), "utf8"), /"first"|"second"/);
      assert.deepEqual(report(root).defects, gate ? [] : ["lock-order confirmed: ab ba"]);
    }
  });
});

describe("ThreadSanitizer logs", () => {
  const SOURCE = `#include <pthread.h>
int hits, misses;
void elsewhere(int *);
void *work(void *arg) {
  hits++; misses++; // work
  return arg;
}
int main(void) {
  pthread_t t; int own;
  pthread_create(&t, 0, work, 0);
  hits++; misses++; // main
  elsewhere(&own); // unseen
  return pthread_join(t, 0);
}
`;
  const race = (first, second, location) => `==================
\x1b[1m\x1b[31mWARNING: ThreadSanitizer: data race (pid=7)
\x1b[1m\x1b[0m  Write of size 4 at 0x5000 by thread T1 (mutexes: write M1):
    #0 memset ../../src/libsanitizer/sanitizer_common/interceptors.inc:799 (libtsan.so.2+0x6e)
    #1 work ${first} (main+0x10) (BuildId: 0a1b)

  Previous read of size 4 at 0x5000 by main thread:
    #0 main ${second} (main+0x20)

  Location is ${location}

SUMMARY: ThreadSanitizer: data race ${first} in work
==================
`;
  const HITS = race("main.c:5:7", "main.c:11", "global 'hits' of size 4 at 0x5000 (main+0x40)");
  const logged = (log) => project({ "main.c": SOURCE, "run.log": `the program's output\n${log}` });
  const races = (root) =>
    report(root, [...CHECK, "--trace", "run.log"]).findings.map(
      ({ subject, confidence }) => `${subject} ${confidence}`,
    );

  it("confirms the race that it shows, and no other on those lines", () => {
    assert.deepEqual(races(logged(HITS)), ["hits confirmed", "misses likely"]);
  });

  it("adds the races that the source does not show, once for each location", () => {
    const heap = race(
      "main.c:6",
      "main.c:12",
      "heap block of size 8 at 0x5000 allocated by main thread:\n    #0 main main.c:9 (main+0x30)",
    );
    assert.deepEqual(races(logged(heap + heap)), [
      "memory allocated in main confirmed",
      "hits likely",
      "misses likely",
    ]);
  });

  const prefixed = (log, prefixOf) => log.split("\n").map((row, index) => (prefixOf(index) + row).trimEnd());
  const PREFIXES = {
    ctest: () => "12: ",
    "Docker Compose": () => "tests-1  | ",
    "GitHub Actions": (index) => `2024-05-01T10:00:${10 + index}.123Z `,
    syslog: (index) => `May  1 10:00:${10 + index} host main[7]: `,
    "a numbered listing": (index) => `${String(index + 5).padStart(6)}\t`,
  };
  for (const [name, prefixOf] of Object.entries(PREFIXES)) {
    it(`reads lines with the prefix of ${name}`, () => {
      assert.deepEqual(races(logged(prefixed(HITS, prefixOf).join("\n"))), ["hits confirmed", "misses likely"]);
    });
  }

  it("keeps apart the lines of tests that ran side by side", () => {
    const other = prefixed(HITS.replace("'hits'", "'misses'"), () => "2: ");
    const rows = prefixed(HITS, () => "1: ").flatMap((row, index) => [row, other[index]]);
    assert.deepEqual(races(logged(rows.join("\n"))), ["hits confirmed", "misses confirmed"]);
  });

  it("says when the source is newer", () => {
    const root = logged(HITS);
    utimesSync(join(root, "main.c"), new Date(), new Date(Date.now() + 60_000));
    assert.deepEqual(races(root), ["hits likely", "misses likely"]);
    assert.match(report(root, ["trace", "run.log"]).stderr, /run\.log is older than the source of main\.c/);
  });

  it("reads what gcc's ThreadSanitizer writes", function () {
    // The sanitizer can overlook two accesses that happen at the same instant.
    const staggered = SOURCE.replace("void *work(void *arg) {", "$& usleep(300000);");
    const root = project({ "main.c": `${staggered} void elsewhere(int *own) { sleep(1); }` });
    spawnSync("gcc", ["-w", "-g", "-fsanitize=thread", "main.c", "-o", "main"], { cwd: root });
    const log = spawnSync("./main", { cwd: root, encoding: "utf8" }).stderr ?? "";
    // It is not installed everywhere, and does not start under every kernel.
    if (!log.includes("WARNING: ThreadSanitizer")) this.skip();
    writeFileSync(join(root, "run.log"), log);
    const [{ subject, sites }] = report(root, ["trace", "run.log"]).findings;
    assert.equal(subject, "hits");
    assert.deepEqual(new Set(sites.map((site) => markAt(root, site))), new Set(["work", "main"]));
  });
});
