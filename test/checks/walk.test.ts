import assert from "node:assert/strict";
import { keyOfChildren } from "../../server/src/analysis/flow/children";
import { Checker } from "../../server/src/checks/checker";
import { checkMarks } from "./marks";
import { Project } from "../support/compile";
import { randomSource } from "../support/random";

const FUNCTIONS = 8;
const LOCKS = 24;
const range = (length) => [...Array(length).keys()];

/** Each function calls later ones under so many locks that the walk runs into its limits. */
function randomCall(caller, { below }) {
  const call = `step${caller + 1 + below(FUNCTIONS - caller)}(${below(3)});`;
  const lock = `&lock${below(LOCKS)}`;
  return below(4) === 0 ? call : `pthread_mutex_lock(${lock}); ${call} pthread_mutex_unlock(${lock});`;
}

const programOf = (calls) => `#include <pthread.h>
pthread_mutex_t ${range(LOCKS).map((lock) => `lock${lock}`)};
int hits;
void ${range(FUNCTIONS + 1).map((index) => `step${index}(int)`)};
${calls.map((body, index) => `void step${index}(int mode) { if (mode) hits++; ${body.join(" ")} }`).join("\n")}
void step${FUNCTIONS}(int mode) { hits += mode; }
void *work(void *arg) { step1(0); return 0; }
int main(void) {
    pthread_t thread;
    step3(1);
    pthread_create(&thread, 0, work, 0);
    step0(1);
    pthread_join(thread, 0);
}
`;

function outlineOf({ analysis: { walk }, limits }) {
  const contexts = walk.threads.flatMap((thread) => thread.activations.map((each) => each.contextIn(thread)));
  const rows = contexts.map(({ order, entry, frame, inherited, via, calls }) => ({
    order,
    entry: `${entry.symbol} ${entry.key}`,
    phase: keyOfChildren(inherited),
    via: via && [via.context.order, via.call.event.index],
    callees: calls.map(({ callee }) => callee?.order),
    fellows: frame.contexts.map((fellow) => fellow.order),
  }));
  return { rows, limits };
}

describe("the walk under edits", () => {
  it("finds the contexts that a fresh one does, also where it cuts calls off", async () => {
    const project = await Project.create();
    const random = randomSource(1);
    const calls = range(FUNCTIONS).map((caller) => range(4).map(() => randomCall(caller, random)));
    const checker = new Checker();
    const analyses = new Set();
    const STEPS = 90;
    for (let step = 0; step < STEPS; step++) {
      const caller = random.below(FUNCTIONS);
      const body = calls[caller];
      // The first kind of edit leaves the calls alone, but may change how many activations the function is allowed.
      if (step % 3 === 0) body[0] = body[0].replace(/( hits--;)*$/, " hits--;".repeat(random.pick([0, 1, 2, 60])));
      else if (random.below(2) === 0) body.push(body.shift());
      else body[0] = body[0].replace(/lock\d+/g, `lock${random.below(LOCKS)}`);
      const [program] = project.write(programOf(calls)).programs();
      const verdict = checker.check(program);
      analyses.add(verdict.analysis);
      assert.match(verdict.limits.join(), /not every set of locks/);
      assert.deepEqual(outlineOf(verdict), outlineOf(new Checker().check(program)), `after ${step} edits`);
    }
    assert(analyses.size < STEPS / 2, "hardly any analysis outlasted an edit");
  }).timeout(60_000);
});

describe("a library function that returns its argument or null", () => {
  const ways = {
    "a loop over lines ends": "while (fgets(line, sizeof line, stdin)) puts(line);",
    "a search may fail": "if (strchr(line, ':') || strstr(line, \"//\")) return 1;",
    "a later token may exist": 'char *rest; if (!strtok_r(0, " ", &rest)) return 1;',
    "a loop over a static entry ends": "while (getpwent()) puts(line);",
  };
  for (const [name, statement] of Object.entries(ways)) {
    it(`lets what follows run: ${name}`, () =>
      checkMarks(
        `#include <pwd.h>
        #include <stdio.h>
        int served;
        void *serve(void *arg) { served++; return 0; } // expect: data-race
        int main(void) { char line[80] = ""; ${statement} START(serve, 0); START(serve, 0); }`,
      ));
  }
});
