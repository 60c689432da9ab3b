import assert from "node:assert/strict";
import { rmSync } from "node:fs";
import { join } from "node:path";
import { Workspace } from "../../server/src/workspace/workspace";
import { GUARDED_RESET, RACY, SAFE, SPLIT } from "../lsp/programs";
import { project, writeFiles } from "../support/product";
import { wholeInsights } from "../support/insights";

const FILES = {
  "queue.h": `#include <pthread.h>
#if __has_include("options.h")
#include "options.h"
#endif
struct job { int cost; struct job *next; };
struct queue {
    pthread_mutex_t lock;
    struct job *first;
    int size;
};
extern struct queue pending;
extern pthread_mutex_t stats_lock;
extern long done;
#ifdef BARE
#define COUNT() done++
#else
#define COUNT() do { pthread_mutex_lock(&stats_lock); done++; pthread_mutex_unlock(&stats_lock); } while (0)
#endif
static inline void enter(struct queue *q) { pthread_mutex_lock(&q->lock); }
void push(struct queue *q, int cost);
struct job *pop(struct queue *q);
`,
  "queue.c": `#include <stdlib.h>
#include "queue.h"
struct queue pending = { PTHREAD_MUTEX_INITIALIZER };
void push(struct queue *q, int cost) {
    struct job *job = malloc(sizeof *job);
    job->cost = cost;
    enter(q);
    job->next = q->first;
    q->first = job;
    q->size++;
    pthread_mutex_unlock(&q->lock);
}
struct job *pop(struct queue *q) {
    enter(q);
    struct job *job = q->first;
    if (job) q->first = job->next;
    COUNT();
    pthread_mutex_unlock(&q->lock);
    return job;
}
`,
  "main.c": `#include "queue.h"
pthread_mutex_t stats_lock = PTHREAD_MUTEX_INITIALIZER;
long done;
static int spent;
static void *worker(void *queue) {
    struct job *job = pop(queue);
    pthread_mutex_lock(&stats_lock);
    spent += job->cost;
    pthread_mutex_unlock(&stats_lock);
    COUNT();
    return 0;
}
int main(void) {
    pthread_t one, two;
    pthread_create(&one, 0, worker, &pending);
    pthread_create(&two, 0, worker, &pending);
    push(&pending, 1);
    pthread_join(one, 0);
    pthread_join(two, 0);
    spent = 0;
    return 0;
}
`,
};
const OPTIONAL = { "options.h": "#define BARE\n", "tool.c": RACY };
const TEXTS = { ...FILES, ...OPTIONAL };

function randomSource(seed) {
  let state = seed;
  const below = (limit) => (state = (state * 48271) % 0x7fffffff) % limit;
  return { below, pick: (items) => items[below(items.length)] };
}

/** Deletes, doubles, moves or half types a line, or undoes everything. */
function edited(name, text, { below, pick }) {
  const lines = text.split("\n");
  const at = below(lines.length);
  const edits = [
    () => lines.toSpliced(at, 1),
    () => lines.filter((line, index) => index < at || index > at + 4 || !/lock\(|enter\(q\)/.test(line)),
    () => lines.toSpliced(at, 0, pick(lines)),
    () => lines.toSpliced(at, 0, ""),
    () => lines.with(at, lines[at].slice(0, below(lines[at].length + 1))),
    () => lines.with(at, `${lines[at]} // locksight: ignore data-race`),
    () => lines.with(at, lines[at].replace(/\b(int|long)\b/, "_Atomic $&")),
    () => TEXTS[name].split("\n"),
    () => TEXTS[name].split("\n"),
  ];
  return pick(edits)().join("\n");
}

function everything(snapshot, root) {
  const { findings, coverage, notes } = snapshot;
  const insights = Object.keys(TEXTS).map((name) => wholeInsights(snapshot, join(root, name)));
  return { findings, coverage, notes, insights, graph: snapshot.lockGraph(), overview: snapshot.overview() };
}

const subjects = ({ findings }) => findings.filter(({ code }) => code === "data-race").map(({ subject }) => subject);

describe("a workspace under edits", () => {
  // EDIT_SEEDS=200 searches further.
  for (let seed = 1; seed <= Number(process.env.EDIT_SEEDS ?? 4); seed++) {
    it(`equals a fresh one after each random step (seed ${seed})`, async () => {
      const random = randomSource(seed * 7919);
      const root = project(FILES);
      let inputs = { root, defines: [] };
      const workspace = await Workspace.open(inputs, { tolerant: true });
      const open = new Map();
      const textOf = (name) => workspace.textOf(join(root, name)) ?? TEXTS[name];

      const type = (name) => {
        open.set(name, edited(name, textOf(name), random));
        workspace.setText(join(root, name), open.get(name));
      };
      const close = (name) => {
        open.delete(name);
        workspace.closeText(join(root, name));
      };
      const write = (name) => {
        writeFiles(root, { [name]: edited(name, textOf(name), random) });
        workspace.filesChanged([join(root, name)]);
      };
      const remove = (name) => {
        rmSync(join(root, name), { force: true });
        workspace.filesChanged([join(root, name)]);
      };
      const flip = () => workspace.configure((inputs = { root, defines: inputs.defines.length ? [] : ["BARE"] }));
      const suppose = (name) => workspace.whatIf(new Map([[join(root, name), edited(name, textOf(name), random)]]));
      const cancel = async (name) => {
        type(name);
        let left = random.below(12);
        const cancelled = new Error("cancelled");
        const checkpoint = () => assert(left-- > 0, cancelled);
        await workspace.check({ checkpoint, possible: true }).catch((error) => assert.equal(error, cancelled));
      };
      const steps = [type, type, type, type, type, type, cancel, cancel, close, write, write, remove, flip, suppose];

      const outcomes = new Set();
      for (let count = 0; count < 25; count++) {
        const [step, name] = [random.pick(steps), random.pick([...Object.keys(FILES), ...Object.keys(TEXTS)])];
        await step(name);
        const fresh = await Workspace.open(inputs, { tolerant: true });
        for (const [file, text] of open) fresh.setText(join(root, file), text);
        const expected = everything(await fresh.check({ possible: true }), root);
        assert.deepEqual(everything(await workspace.check({ possible: true }), root), expected);
        outcomes.add(JSON.stringify([expected.findings, expected.coverage]));
      }
      assert(outcomes.size > 2, "the edits changed nothing");
    });
  }

  it("keeps the work on what an edit leaves alone", async () => {
    const root = project({ ...SPLIT, "other/tool.c": RACY.replaceAll("janitor", "sweeper") });
    const workspace = await Workspace.open({ root });
    const before = await workspace.check();
    const text = SPLIT["main.c"].replace("hits++", "hits--");
    workspace.setText(join(root, "main.c"), `\n${text}`);
    const after = await workspace.check();

    const same = (symbol) => {
      const [old, now] = [before, after].map(({ programs }) => programs[0].program.functions.get(symbol).cfg);
      return old === now;
    };
    assert.deepEqual(["counter", "main", "janitor"].map(same), [false, true, true]);
    assert.equal(after.programs[1].verdict, before.programs[1].verdict);
  });

  it("takes up its earlier analysis once a half-typed line is whole again", async () => {
    const root = project({ "a.c": SAFE });
    const workspace = await Workspace.open({ root });
    const { analysis } = (await workspace.check()).programs[0].verdict;
    let snapshot;
    for (const typed of ["hits", "hits +", "hits += 2;"]) {
      workspace.setText(join(root, "a.c"), SAFE.replace(GUARDED_RESET, `${GUARDED_RESET}\n${typed}`));
      snapshot = await workspace.check();
    }
    assert.deepEqual(subjects(snapshot), ["hits"]);
    assert(snapshot.programs[0].verdict.analysis === analysis);
  });

  it("answers an undo without analysing, and catches up when a hover needs it", async () => {
    const root = project({ "a.c": RACY });
    const file = join(root, "a.c");
    const workspace = await Workspace.open({ root });
    workspace.setText(file, RACY);
    await workspace.check();
    workspace.setText(file, SAFE);
    assert.deepEqual(subjects(await workspace.check()), []);

    const moved = `// Two lines\n// further down.\n${RACY}`;
    const stages = [];
    workspace.setText(file, moved);
    const undone = await workspace.check({ onStage: (stage) => stages.push(stage) });
    assert(!stages.includes("contexts"));
    const fresh = await Workspace.open({ root });
    fresh.setText(file, moved);
    const expected = await fresh.check();
    assert.deepEqual(subjects(undone), ["hits"]);
    assert.deepEqual(undone.findings, expected.findings);
    assert.deepEqual(wholeInsights(undone, file), wholeInsights(expected, file));
  });

  it("shows a new function's race roughly, without analysing the program again", async () => {
    const root = project({ "a.c": SAFE });
    const file = join(root, "a.c");
    const workspace = await Workspace.open({ root });
    workspace.setText(file, SAFE);
    const { analysis } = (await workspace.check()).programs[0].verdict;
    const text = `void clear(int *count) { *count = 0; }\n${SAFE.replace(GUARDED_RESET, "clear(&hits);")}`;
    workspace.setText(file, text);

    const rough = await workspace.check({ roughly: true });
    assert(rough.rough && rough.programs[0].verdict.analysis === analysis);
    assert.deepEqual(subjects(rough), ["hits"]);
    const exact = await workspace.check();
    assert.equal(exact.rough, false);
    assert.deepEqual(exact.findings, rough.findings);
  });

  it("can be interrupted while it works out hovers", async () => {
    const root = project({ "a.c": RACY });
    const snapshot = await (await Workspace.open({ root })).check();
    assert.throws(() => snapshot.insights(join(root, "a.c"), () => assert.fail("newer edit")), /newer edit/);
    assert(
      wholeInsights(snapshot, join(root, "a.c")).hovers.some(({ lines }) => lines.at(-1).startsWith("Races with")),
    );
  });

  it("answers what if without changing its own answer", async () => {
    const root = project({ "a.c": RACY });
    const file = join(root, "a.c");
    const workspace = await Workspace.open({ root });
    const snapshot = await workspace.check();
    const before = everything(snapshot, root);
    assert.deepEqual(subjects(await workspace.whatIf(new Map([[file, SAFE]]))), []);
    assert.deepEqual([workspace.textOf(file), subjects(snapshot)], [RACY, ["hits"]]);
    assert.deepEqual(everything(snapshot, root), before);
    assert.deepEqual(everything(await workspace.check(), root), before);
  });

  it("does not spray findings while a line is half typed", async () => {
    const root = project({ "a.c": SAFE });
    const workspace = await Workspace.open({ root });
    const unlock = "pthread_mutex_unlock(&lock);";
    for (let length = 1; length < unlock.length; length++) {
      const line = GUARDED_RESET.replace(unlock, unlock.slice(0, length));
      workspace.setText(join(root, "a.c"), SAFE.replace(GUARDED_RESET, line));
      const snapshot = await workspace.check();
      assert.deepEqual(subjects(snapshot), [], line);
      assert(snapshot.coverage.unreadFunctions <= 1, line);
    }
  });
});
