import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Checker } from "../../server/src/checks/checker";
import { locateDefects } from "../../server/src/workspace/findings";
import { loadSolver } from "../../server/src/workspace/solver";
import { randomSource } from "../support/random";
import { FOLDER, Project } from "../support/compile";
import { wholeInsights } from "../support/insights";

/** EDIT_CASES names another folder of programs, and EDIT_STEPS searches further. */
const CASES = process.env.EDIT_CASES ?? join(__dirname, "cases");
const STEPS = Number(process.env.EDIT_STEPS ?? 8);

/** It changes a function and no finding. */
const IDLE = "do {} while (0);";

/** Removes, repeats or moves a statement, or starts over. */
function edited(lines, original, { below, pick }) {
  const statements = [...lines.keys()].filter((index) => /^\s+[^{}]*;[^{}]*$/.test(lines[index]));
  if (statements.length === 0) return original;
  const [from, to] = [pick(statements), pick(statements)];
  const near = Math.min(Math.max(from + below(7) - 3, 0), lines.length - 1);
  const edits = [
    () => lines.toSpliced(from, 1),
    () => lines.toSpliced(from, 1),
    () => lines.toSpliced(to, 0, lines[from]),
    () => lines.with(from, lines[near]).with(near, lines[from]),
    () => original,
  ];
  return pick(edits)();
}

function isCancelled(checker, program, options, checkpoints) {
  const cancelled = new Error("cancelled");
  try {
    checker.check(program, { ...options, roughly: true, checkpoint: () => assert(checkpoints-- > 0, cancelled) });
    return false;
  } catch (error) {
    assert.equal(error, cancelled);
    return true;
  }
}

function outcomeOf(program, verdict) {
  const findings = locateDefects([{ program, verdict, defects: verdict.defects }]).map(({ finding }) => finding);
  return { findings, limits: verdict.limits, insights: wholeInsights(verdict, `${FOLDER}/main.c`) };
}

describe("a checker under edits", () => {
  const names = readdirSync(CASES, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".c"));
  let project, options;
  before(async () => {
    project = await Project.create();
    options = { possible: true, solver: await loadSolver() };
  });

  /** Returns the last outcome. */
  function assertEndsUpFresh(texts) {
    const checker = new Checker();
    project.clear();
    const outcomes = texts.map((text) => {
      const [program] = project.write(text).programs();
      const [kept, fresh] = [checker, new Checker()].map((each) => outcomeOf(program, each.check(program, options)));
      assert.deepEqual(kept, fresh);
      return kept;
    });
    return outcomes.at(-1);
  }

  it("gives the same hovers whichever of two alike writers was edited last", () => {
    const textOf = (first, second) => `#include <pthread.h>
      int level;
      void *work(void *arg) { return (void *)(long)level; }
      void once(void) { level = 1; ${first} }
      void often(void) { level = 2; ${second} }
      int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); once(); for (;;) often(); }`;
    const { insights } = assertEndsUpFresh([textOf("", ""), textOf(IDLE, ""), textOf(IDLE, IDLE)]);
    const read = insights.hovers.find(({ title }) => title === "Read of level");
    assert.equal(read.lines.at(-1), "Races with main holding no lock");
  });

  it("names adjacent bit-fields by those that are still used", () => {
    const textOf = (first) => `#include <pthread.h>
      struct page { unsigned dirty : 1, referenced : 1; } *lookup(void);
      pthread_mutex_t lock;
      void *work(void *arg) {
        struct page *page = lookup();
        pthread_mutex_lock(&lock); ${first} page->referenced = 1; pthread_mutex_unlock(&lock);
        return 0;
      }
      int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); work(0); }`;
    const { insights } = assertEndsUpFresh([textOf("page->dirty = 1;"), textOf("")]);
    assert(insights.lenses.some(({ text }) => text === "Guards page.referenced"));
  });

  it("doubts a stray unlock for as long as another function cannot be read", () => {
    const textOf = (parameters) => `#include <pthread.h>
      pthread_mutex_t lock;
      void other(${parameters})
{
}
void *work(void *arg) { pthread_mutex_unlock(&lock); return 0; }
      int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); }`;
    const texts = ["int n", "int n, _Pragma( && int m"].map(textOf);
    const confidenceAfter = (order) => assertEndsUpFresh(order).findings[0].confidence;
    assert.deepEqual([texts, texts.toReversed()].map(confidenceAfter), ["possible", "likely"]);
  });

  it("blames the same access whichever of two locks with one name was edited last", () => {
    const guarded = (name, extra) => `void *${name}(void *arg) {
        static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
        pthread_mutex_lock(&lock); level++; pthread_mutex_unlock(&lock); ${extra}
        return 0;
      }`;
    const textOf = (first, second) => `#include <pthread.h>
      int level;
      ${guarded("one", first)}
      ${guarded("other", second)}
      int main(void) { pthread_t t; pthread_create(&t, 0, one, 0); pthread_create(&t, 0, other, 0); }`;
    assertEndsUpFresh([textOf("", ""), textOf(IDLE, ""), textOf(IDLE, IDLE)]);
  });

  describe("that leave a function the same to the analysis", () => {
    const textOf = (typed) => `#include <pthread.h>
      #include <stdio.h>
      int level;
      pthread_mutex_t lock;
      void *work(void *arg) {
        puts("a");
        ${typed}
        level++;
        if (pthread_mutex_lock(&lock) == 0 && level) return 0;
        pthread_mutex_unlock(&lock);
        return 0;
      }
      int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); level = 1; }`;
    const typing = ["", "char *", "char *note", "char *note = mal", "int n = 1;", ";;"];

    function checksOfRacesIn(texts) {
      const checker = new Checker();
      const stages = [];
      const onStage = (stage) => stages.push(stage);
      for (const text of texts) checker.check(project.write(text).programs()[0], { ...options, onStage });
      return stages.filter((stage) => stage === "races").length;
    }

    it("moves the findings along, and runs no check again", () => {
      const codes = assertEndsUpFresh(typing.map(textOf)).findings.map(({ code }) => code);
      assert(codes.includes("data-race") && codes.includes("lock-leak"));
      assert.equal(checksOfRacesIn(typing.map(textOf)), 1);
    });

    it("takes a call whose string is still open for the finished one", () => {
      const texts = ['if (arg) puts("b', 'if (arg) puts("bad");', 'if (arg) puts("worse");'].map(textOf);
      assertEndsUpFresh(texts);
      assert.equal(checksOfRacesIn(texts), 1);
    });

    it("gives fixes the analysis of today's text", () => {
      const checker = new Checker();
      checker.check(project.write(textOf("")).programs()[0], options);
      const [program] = project.write(textOf("int n = 1;")).programs();
      const verdict = checker.check(program, options);
      assert(verdict.analysis.summaries.bodies.get("work").cfg === program.functions.get("work").cfg);
      assert.deepEqual(outcomeOf(program, verdict), outcomeOf(program, new Checker().check(program, options)));
    });
  });

  describe("of pointers and definitions", () => {
    const textOf = (statement, definition = "") => `#include <pthread.h>
      #include <stdlib.h>
      int hits, misses, *counter = &hits;
      ${definition}
      void bump(int *count) { ++*count; }
      void *work(void *arg) { bump(counter); ${statement} return 0; }
      int main(void) { pthread_t t; pthread_create(&t, 0, work, 0); misses++; }`;

    /** Whether the first analysis lasted through the later texts. */
    function lasts(...texts) {
      assertEndsUpFresh(texts);
      const checker = new Checker();
      return (
        new Set(texts.map((text) => checker.check(project.write(text).programs()[0], options).analysis)).size === 1
      );
    }

    it("keeps its analysis while no pointer gets another target", () => {
      assert(lasts(textOf(""), textOf("char *note = malloc(8); free(note);"), textOf("bump(&hits);"), textOf("")));
    });

    it("keeps it as functions and variables come and go", () => {
      const helper = "int calls; void count(void) { calls++; }";
      assert(lasts(textOf(""), textOf("", helper), textOf("count();", helper), textOf("")));
    });

    it("finds the race that a new target brings", () => {
      const { findings } = assertEndsUpFresh([textOf(""), textOf("counter = &misses; ++*counter;")]);
      assert.deepEqual(
        findings.map(({ subject }) => subject),
        ["misses"],
      );
    });

    it("follows a one-time initialisation as it comes and goes", () => {
      const once = "static pthread_once_t once; pthread_once(&once, load);";
      const [text, without] = ["{ misses++; }", ";"].map((body) => textOf(once, `void load(void) ${body}`));
      assert.equal(assertEndsUpFresh([text, without]).findings.length, 0);
      assert.equal(assertEndsUpFresh([without, text]).findings.length, 1);
    });

    it("follows a thread's routine as it comes and goes", () => {
      const text = textOf("misses++;");
      const without = text.replace(/(void \*work\(void \*arg\)).*/, "$1;");
      assert.equal(assertEndsUpFresh([text, without]).findings.length, 0);
      assert.equal(assertEndsUpFresh([without, text]).findings.length, 1);
    });
  });

  it("ends up as a fresh one after random edits", () => {
    const seen = { kept: 0, rough: 0 };
    const chosen = names.sort();
    for (const [seed, name] of chosen.entries()) {
      const random = randomSource(seed + 1);
      const original = readFileSync(join(CASES, name), "utf8").split("\n");
      project.clear();
      const checker = new Checker();
      let [lines, last] = [original, undefined];
      for (let step = 0; step < STEPS; step++, lines = edited(lines, original, random)) {
        const [program] = project.write(lines.join("\n")).programs();
        if (random.below(3) === 0 && isCancelled(checker, program, options, random.below(40))) continue;
        const quick = checker.check(program, { ...options, roughly: true });
        locateDefects([{ program, verdict: quick, defects: quick.defects }]);
        seen.rough += Number(quick.rough);
        seen.kept += Number(!quick.rough && quick.analysis === last);
        // The next keystroke may come before a rough verdict is settled.
        if (quick.rough && random.below(2) === 0) continue;
        const verdict = checker.check(program, options);
        last = verdict.analysis;
        const expected = outcomeOf(program, new Checker().check(program, options));
        assert.deepEqual(outcomeOf(program, verdict), expected, `${name} after ${step} edits:\n${lines.join("\n")}`);
      }
    }
    assert(seen.kept > chosen.length / 2, "hardly any analysis outlasted an edit");
    assert(seen.rough > 0, "no verdict was rough");
  }).timeout(STEPS * names.length * 200);
});
