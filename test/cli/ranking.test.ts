import assert from "node:assert/strict";
import { formatText } from "../../server/src/cli/formats/text";
import { rank } from "../../server/src/workspace/ranking";
import { emptyCoverage } from "../../shared/src/findings";
import { CYCLE, RACY } from "../lsp/programs";
import { locksight, project } from "../support/product";

const UPDATES = `#include <pthread.h>
int total;
void *add(void *unused) {
    total++;
    total += 2;
    total += 3;
    total += 4;
    return 0;
}
int main(void) {
    pthread_t one, two;
    pthread_create(&one, 0, add, 0);
    pthread_create(&two, 0, add, 0);
}
`;
const LAPSES = `#include <pthread.h>
pthread_mutex_t one, two;
int flag, seen, written;
void *set(void *arg) {
    flag = 1;
    pthread_mutex_lock(&one); seen = 1; pthread_mutex_unlock(&one);
    pthread_mutex_lock(&two); written = 1; pthread_mutex_unlock(&two);
    return arg;
}
void *look(void *arg) {
    long sum = flag + seen;
    pthread_mutex_lock(&two); sum += written; pthread_mutex_unlock(&two);
    written = 0;
    return (void *)sum;
}
int main(void) {
    pthread_t a, b;
    pthread_create(&a, 0, set, 0);
    pthread_create(&b, 0, look, 0);
}
`;
const STALE = RACY.replace("hits = 0;", "int seen = hits;");

/** A race on one line, as the engine would give it. */
function race(subject, line, { confidence = "likely", unconfirmed, ...defect } = {}) {
  const site = { file: "a.c", line, column: 1, endLine: line, endColumn: 2, function: "f", message: "read", calls: [] };
  const finding = {
    code: "data-race",
    confidence,
    severity: "warning",
    subject,
    message: subject,
    sites: [site],
    unconfirmed,
  };
  return { finding, origin: { defect: { sites: [], ...defect } } };
}

const ranked = (all) => rank(all).map(({ finding }) => finding);
const textOf = (all, more = {}) =>
  formatText({ findings: ranked(all), coverage: emptyCoverage(), ...more }, { textOf: () => "x;\n".repeat(50) });

describe("the order of findings", () => {
  const root = project({ "a.c": STALE, "b.c": UPDATES, "c.c": CYCLE });
  const findingsOf = (...args) => JSON.parse(locksight(root, ["check", "--format", "json", ...args]).stdout).findings;

  it("is hangs, lost updates, stale values and then hints, whatever their files", () => {
    const findings = findingsOf();
    assert.deepEqual(
      findings.slice(0, 3).map(({ impact }) => impact),
      ["hang", "lost-update", "stale-value"],
    );
    assert(findings.slice(3).every(({ severity, impact }) => severity === "hint" && impact === undefined));
    assert.equal(new Set(findings.map(({ group }) => group)).size, findings.length);
  });

  const subjectsOf = (all) => ranked(all).map(({ subject }) => subject);

  it("weighs impact against evidence, after the hangs and before what is only possible", () => {
    const subjects = subjectsOf([
      race("doubted", 1, { impact: "hang", confidence: "possible", weight: 9 }),
      race("stale", 2, { impact: "stale-value", weight: 1 }),
      race("weak", 3, { impact: "memory", weight: 0 }),
      race("strong", 4, { impact: "memory", weight: 1 }),
      race("shown", 5, { impact: "memory", confidence: "confirmed", weight: 0 }),
      race("plain slip", 6, { impact: "stale-value", weight: 6 }),
      race("hang", 7, { impact: "hang", weight: 0 }),
    ]);
    assert.deepEqual(subjects, ["hang", "plain slip", "shown", "strong", "weak", "stale", "doubted"]);
  });

  it("lets no one topic fill the top", () => {
    const fields = [1, 2, 3].map((line) => race(`field ${line}`, line, { topic: "frame", weight: 3 }));
    const subjects = subjectsOf([...fields, race("flag", 4, { topic: "flag", weight: 2 })]);
    assert.deepEqual(subjects, ["field 1", "flag", "field 2", "field 3"]);
  });

  it("has the project's own code before its examples", () => {
    const tree = project({ "examples/a.c": UPDATES, "src/b.c": UPDATES });
    const { findings } = JSON.parse(locksight(tree, ["check", "--code", "data-race", "--format", "json"]).stdout);
    assert.deepEqual(
      findings.map(({ sites }) => sites[0].file),
      ["src/b.c", "examples/a.c"],
    );
  });

  it("has a write just outside its section before a bare read, and that before a flag that nothing guards", () => {
    const tree = project({ "a.c": LAPSES });
    const { findings } = JSON.parse(locksight(tree, ["check", "--code", "data-race", "--format", "json"]).stdout);
    assert.deepEqual(
      findings.map(({ subject }) => subject),
      ["written", "seen", "flag"],
    );
  });

  it("is narrowed by --code, and so is the status", () => {
    const codesOf = (...args) => findingsOf(...args).map(({ code }) => code);
    assert.deepEqual(codesOf("--code", "lock-order"), ["lock-order"]);
    assert.deepEqual(codesOf("--code", "data-race", "--code", "lock-order"), ["lock-order", "data-race", "data-race"]);
    assert.equal(locksight(root, ["check", "--code", "lock-leak"]).status, 0);
    const { status, stderr } = locksight(root, ["check", "--code", "race"]);
    assert.deepEqual([status, /Allowed choices are data-race/.test(stderr)], [2, true]);
  });
});

describe("the text report", () => {
  it("shows two sides with their functions, and the other sites on request", () => {
    const root = project({ "a.c": UPDATES });
    const sitesIn = (text) => text.match(/\^~+ in add: /g).length;
    const { stdout } = locksight(root, ["check"]);
    assert.equal(sitesIn(stdout), 2);
    assert.match(stdout, /and 2 more sites\n\n--sites shows/);
    const whole = locksight(root, ["check", "--sites"]).stdout;
    assert.equal(sitesIn(whole), 4);
    assert.match(whole, /reached through main \(a\.c:1[23]\)/);
  });

  it("has one entry for a group, where its best finding stands, and sums up", () => {
    const all = [
      race("options.verbose", 1, { group: "options" }),
      race("length", 2, { impact: "lost-update" }),
      race("options.name", 3, { group: "options", impact: "memory" }),
    ];
    const text = textOf(all);
    assert.deepEqual(text.match(/^ *a\.c:.*/gm), [
      "a.c:3:1: warning: options.name [data-race, likely]",
      "  a.c:1:1: same cause: options.verbose [data-race]",
      "a.c:2:1: warning: length [data-race, likely]",
    ]);
    assert.match(text, /At stake: 1 memory error, 1 lost update and 1 stale value, from 2 causes\.\n3 defects\.\n$/);
    assert.equal(textOf(all, { allSites: true }).match(/: warning: /g).length, 3);
  });

  it("names every finding of a long report, and quotes the source of the first ten", () => {
    const text = textOf(Array.from({ length: 40 }, (_, index) => race(`v${index}`, index + 1)));
    assert.deepEqual([text.match(/: warning: /g).length, text.match(/\| x;/g).length], [40, 10]);
    assert.match(text, /^a\.c:40:1: warning: v39 .*\n {2}a\.c:40:1: in f: read$/m);
  });

  it("says once why the explorer left several findings unconfirmed", () => {
    const reasons = ["it stops at fork", "it stops at fork", "no schedule reaches it"];
    const text = textOf(reasons.map((unconfirmed, index) => race(`v${index}`, index + 1, { unconfirmed })));
    assert.deepEqual(text.match(/.*not confirmed.*/g), [
      "  not confirmed: no schedule reaches it",
      "2 findings were not confirmed: it stops at fork",
    ]);
  });
});
