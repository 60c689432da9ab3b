import assert from "node:assert/strict";
import { readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TraceError } from "../../server/src/trace/error";
import { Evidence } from "../../server/src/trace/evidence";
import { randomSource } from "../support/random";
import { built, INVERSION, onLinux, ORDERS, record, report, summaryOf } from "./programs";

const CYCLE = ["lock-order confirmed: ab ba"];

onLinux("reading a trace", () => {
  function recorded(source = INVERSION) {
    const root = built(source);
    record(root);
    return { root, whole: readFileSync(join(root, "run.locktrace")) };
  }

  function read(root, bytes) {
    writeFileSync(join(root, "copy"), bytes);
    const evidence = new Evidence({ files: [join(root, "copy")], root, possible: true });
    return { findings: evidence.findings(), notes: evidence.notes.map(({ message }) => message).join("\n") };
  }

  it("gives what it holds, with a note, wherever it is cut", () => {
    const { root, whole } = recorded();
    const afterEvents = whole.indexOf("\nsource ") + 1;
    for (let length = 0; length < whole.length; length += length < 30 ? 1 : 41) {
      const { findings, notes } = read(root, whole.subarray(0, length));
      assert.match(notes, /truncated/);
      const summaries = findings.map((finding) => summaryOf(root, finding));
      assert.deepEqual(summaries, length >= afterEvents || summaries.length > 0 ? CYCLE : []);
    }
  });

  it("survives mutations of bytes, fields and lines", () => {
    const more = "pthread_mutex_t e = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP;";
    const { root, whole } = recorded(
      `${ORDERS} ${more} int main(void) { lock(&e); lock(&e); TOGETHER(forward, backward); }`,
    );
    // Without the program, no round waits for addr2line.
    rmSync(join(root, "main"));
    const random = randomSource(1).below;
    const odd = ["0", "1", "2", "ffffffffffff", "-1", "1e99", "null", "[]", "{}", "", "__proto__", "\0", "nest", "run"];
    const mutations = [
      (text) => text.toSpliced(random(text.length), 1),
      (text) => text.toSpliced(random(text.length), 0, text[random(text.length)]),
      (text) => text.with(random(text.length), odd[random(odd.length)]),
      (text) => text.with(random(text.length), String.fromCharCode(random(256))),
    ];
    let withCycle = 0;
    for (let round = 0; round < 2000; round++) {
      let text = whole.toString();
      for (let count = 1 + random(4); count > 0; count--) {
        const pieces = text.split([/(?<=\n)/, /\b/, ""][random(3)]);
        text = mutations[random(mutations.length)](pieces).join("");
      }
      try {
        const { findings } = read(root, text);
        withCycle += Number(findings.some(({ code }) => code === "lock-order"));
        for (const { sites } of findings) {
          assert.ok(
            sites.length > 0 && sites.every((site) => typeof site.file === "string" && Number.isInteger(site.line)),
          );
        }
      } catch (error) {
        if (!(error instanceof TraceError) || text.startsWith("locksight-trace 1\n")) throw error;
      }
    }
    assert.ok(withCycle > 1000, `${withCycle}`);
  });

  it("counts damaged lines", () => {
    const { root, whole } = recorded();
    assert.match(read(root, `${whole}1 nest\nplace 3\n`).notes, /damaged: 2 of its lines/);
  });

  it("outlives the program, and a source that was only touched", () => {
    const { root } = recorded();
    rmSync(join(root, "main"));
    utimesSync(join(root, "main.c"), new Date(), new Date(Date.now() + 60_000));
    const { defects, stderr } = report(root);
    assert.deepEqual([defects, stderr], [CYCLE, ""]);
  });

  for (const when of ["before", "after"]) {
    it(`points at no line of a source that was edited ${when} the recording`, () => {
      const root = built(INVERSION);
      const file = join(root, "main.c");
      if (when === "after") record(root);
      writeFileSync(file, `\n\n${readFileSync(file)}`);
      utimesSync(file, new Date(), new Date(Date.now() + 1000));
      if (when === "before") record(root);
      const { defects, stderr } = report(root);
      assert.match(stderr, /run\.locktrace is older than the source of main\.c/);
      assert.deepEqual(defects, ["lock-order confirmed: main:0 main:0"]);
    });
  }

  it("does not look up a cut trace's addresses in a rebuilt program", () => {
    const { root, whole } = recorded();
    writeFileSync(join(root, "main"), "rebuilt");
    assert.match(read(root, whole.subarray(0, whole.indexOf("\nsource ") + 1)).notes, /main has changed or gone/);
  });
});
