import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { Editor, positionOf, project, stopEditors } from "./editor";
import { CYCLE, GUARDED_RESET, lineOf, LOST_SIGNAL, RACE, RACY, SAFE, SPLIT, SPLIT_RACE } from "./programs";

describe("diagnostics over the protocol", () => {
  let editor;
  before(async () => {
    editor = await Editor.start(project({ "a.c": SAFE }));
    await editor.open("a.c", SAFE);
  });
  after(stopEditors);

  it("shows progress during the first analysis", () => {
    const kinds = editor.all("$/progress").map(({ value }) => value.kind);
    assert.deepEqual([kinds[0], kinds.at(-1)], ["begin", "end"]);
  });

  it("reports an unsaved race, with the other access and the call path, and takes it back", async () => {
    assert.deepEqual(editor.squiggles("a.c"), []);
    await editor.replace("a.c", GUARDED_RESET, "hits = 0;");
    assert.deepEqual(editor.squiggles("a.c"), [RACE]);
    const race = editor.diagnostics("a.c").find(({ code }) => code === "data-race");
    const rows = race.relatedInformation.map(({ location, message }) => [location.range.start.line, message]);
    assert.deepEqual(
      rows.map(([line]) => line),
      ["hits++", "hits = 0", "0, counter", "    reset();"].map((part) => lineOf(RACY, part)),
    );
    assert.match(rows[0][1], /^In counter: written .*holding lock$/);
    assert.match(rows[1][1], /^In reset: written .*no lock$/);
    assert.equal(rows[2][1], "The other side is reached by main → counter");
    assert.equal(rows[3][1], "This side is reached by main → janitor → reset");
    assert.match(readFileSync(fileURLToPath(race.codeDescription.href), "utf8"), /^# .*data-race/);

    await editor.change("a.c", SAFE);
    assert.deepEqual(editor.squiggles("a.c"), []);
  });

  it("publishes each version, between busy and idle, also when nothing changed", async () => {
    await editor.change("a.c", SAFE);
    const { version } = editor.published("a.c").at(-1);
    editor.log = [];
    await editor.change("a.c", `${SAFE}\n`);
    assert.equal(editor.log[0].busy, true);
    assert.equal(editor.log.at(-1).busy, false);
    assert.deepEqual(
      editor.published("a.c").map((message) => message.version),
      [version + 1],
    );
  });

  it("counts columns in UTF-16 units", async () => {
    const text = RACY.replace("hits = 0", "/* é 😀 */ hits = 0");
    await editor.change("a.c", text);
    const race = editor.diagnostics("a.c").find(({ code }) => code === "data-race");
    assert.deepEqual(race.range.start, positionOf(text, "hits = 0"));
  });

  it("makes a cycle one problem, and hints at its other inner acquisition", async () => {
    await editor.change("a.c", CYCLE);
    const expected = ["second of plato", "second of kant"].map((part) => `lock-order ${lineOf(CYCLE, part)}`);
    assert.equal(editor.squiggles("a.c").length, 1);
    assert.deepEqual([...editor.squiggles("a.c"), ...editor.repeats("a.c")].sort(), expected.sort());
  });

  it("marks the call of a lock wrapper, not its body", async () => {
    const wrapped = CYCLE.replaceAll("pthread_mutex_lock(", "take(").replace(
      "int meals;",
      "int meals; void take(pthread_mutex_t *mutex) { pthread_mutex_lock(mutex); }",
    );
    await editor.change("a.c", wrapped);
    const expected = ["second of plato", "second of kant"].map((part) => `lock-order ${lineOf(wrapped, part)}`);
    assert.deepEqual([...editor.squiggles("a.c"), ...editor.repeats("a.c")].sort(), expected.sort());
    const [{ relatedInformation }] = editor.diagnostics("a.c");
    assert.match(relatedInformation[0].message, /^In (plato|kant): /);
    assert(relatedInformation.some(({ message }) => message === "↳ which happens here, in take"));
  });

  it("lists a race with many bare accesses once, and marks the others in the files that are opened", async () => {
    const files = { ...SPLIT, "main.c": SPLIT["main.c"].replace(/pthread_mutex_(un)?lock\(&lock\);/g, "") };
    const split = await Editor.start(project(files));
    const names = ["main.c", "janitor.c"];
    const counts = () => names.map((name) => split.diagnostics(name).filter(({ code }) => code === "data-race").length);
    assert.deepEqual(counts().sort(), [0, 1]);
    for (const name of names) await split.open(name, files[name]);
    assert.deepEqual(counts(), [1, 1]);
    assert.equal(names.flatMap((name) => split.squiggles(name)).length, 1);
  });

  it("fades a needless lock", async () => {
    await editor.change("a.c", SAFE.replace(GUARDED_RESET, ""));
    const hint = editor.diagnostics("a.c").find(({ code }) => code === "needless-lock");
    assert.deepEqual([hint.severity, hint.tags, hint.range.start.line], [4, [1], lineOf(SAFE, "pthread_mutex_t")]);
  });

  it("keeps a background finding in view, moved with the text, while it searches again", async () => {
    const hangs = ({ diagnostics }) =>
      diagnostics.filter(({ code }) => code === "blocked-forever").map(({ range }) => range.start.line);
    const wait = lineOf(LOST_SIGNAL, "pthread_cond_wait");
    await editor.change("a.c", LOST_SIGNAL);
    assert.deepEqual(editor.published("a.c").slice(-2).map(hangs), [[], [wait]]);

    editor.log = [];
    await editor.replace("a.c", "int ready;", "\nint ready;");
    for (const message of editor.published("a.c")) assert.deepEqual(hangs(message), [wait + 1]);

    await editor.replace("a.c", "ready = 1;", "ready = 1; pthread_cond_signal(&changed);");
    assert.deepEqual(editor.squiggles("a.c"), []);
  });

  it("ends a burst of half-typed edits with a fresh server's diagnostics", async () => {
    const cuts = Array.from({ length: 30 }, (_, step) => CYCLE.slice(0, step * 19));
    await Promise.all([...cuts, LOST_SIGNAL, RACY].map((text) => editor.change("a.c", text)));
    const fresh = await Editor.start(editor.root);
    await fresh.open("a.c", RACY);
    assert.deepEqual(editor.squiggles("a.c"), [RACE]);
    assert.deepEqual(editor.diagnostics("a.c"), fresh.diagnostics("a.c"));
  });

  it("follows an unsaved header in files that are not open, until it is closed", async () => {
    const split = await Editor.start(project(SPLIT));
    assert.deepEqual(split.squiggles("janitor.c"), [SPLIT_RACE]);
    await split.open("shared.h", `#define LOCKED\n${SPLIT["shared.h"]}`);
    assert.deepEqual(split.squiggles("janitor.c"), []);
    await split.notify("textDocument/didClose", { textDocument: { uri: split.uri("shared.h") } });
    assert.deepEqual(split.squiggles("janitor.c"), [SPLIT_RACE]);
  });
});
