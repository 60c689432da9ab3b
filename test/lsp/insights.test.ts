import assert from "node:assert/strict";
import { Editor, positionOf, project, stopEditors } from "./editor";
import { CYCLE, lineOf, SAFE } from "./programs";

describe("insights over the protocol", () => {
  let editor;
  before(async () => {
    editor = await Editor.start(project({ "a.c": SAFE }));
    await editor.open("a.c", SAFE);
  });
  after(stopEditors);

  it("tells on hover which thread gets to an access and what guards it", async () => {
    const { contents } = await editor.hover("a.c", "hits++");
    for (const word of [/\bhits\b/, /\bcounter\b/, /\block\b/]) assert.match(contents.value, word);
    assert.match(contents.value, /Safe: lock keeps/);
    assert.equal(await editor.hover("a.c", "#include"), null);
  });

  it("puts lenses on functions and locks, unless they are switched off", async () => {
    const lenses = await editor.ask("codeLens", "a.c");
    const titleAt = (part) => lenses.find(({ range }) => range.start.line === lineOf(SAFE, part)).command.title;
    assert.match(titleAt("void reset"), /janitor/);
    assert.match(titleAt("pthread_mutex_t lock"), /hits/);
    await editor.configure({ codeLens: false });
    assert.deepEqual(await editor.ask("codeLens", "a.c"), []);
  });

  it("gives inlay hints only when asked to, and only in the wanted range", async () => {
    const line = lineOf(SAFE, "pthread_mutex_lock");
    const range = { start: { line, character: 0 }, end: { line: line + 1, character: 0 } };
    assert.deepEqual(await editor.ask("inlayHint", "a.c", { range }), []);
    await editor.configure({ inlayHints: true });
    const hints = await editor.ask("inlayHint", "a.c", { range });
    assert.equal(hints.length, 1);
    assert.match(hints[0].label, /\block\b/);
  });

  it("puts an inlay hint after its statement, or after the head of an if", async () => {
    const lines = [
      "pthread_mutex_lock(&lock) /* ; */ ;@ hits++;",
      "int failed = (long) pthread_mutex_unlock(&lock) + (int) sizeof(';');@ // done",
      "if ((failed = pthread_mutex_lock(&lock)) != 0)@ return 0;",
      "RELEASE(lock)@",
      "hits = 0;",
    ];
    const marked = `#define RELEASE(m) pthread_mutex_unlock(&m);\n${SAFE}`.replace(
      /pthread_mutex_lock\(&lock\);\n[^]*?unlock\(&lock\);/,
      lines.join("\n"),
    );
    const text = marked.replaceAll("@", "");
    const other = await Editor.start(project(), { settings: { inlayHints: true } });
    await other.open("a.c", text);
    const range = { start: { line: 0, character: 0 }, end: positionOf(text, "void reset") };
    const hints = await other.ask("inlayHint", "a.c", { range });
    const expected = marked
      .split("\n")
      .flatMap((row, line) => (row.includes("@") ? [{ line, character: row.indexOf("@") }] : []));
    assert.deepEqual(
      hints.map(({ position }) => position),
      expected,
    );
  });

  it("lists threads, locks and what they guard", async () => {
    const [{ overview }] = await editor.connection.sendRequest("locksight/overviews");
    assert.deepEqual(overview.threads.map(({ name }) => name).sort(), ["counter", "janitor", "main"]);
    assert.deepEqual(
      overview.locks.map(({ name, at, guards }) => [name, at.file, guards.map((guarded) => guarded.name)]),
      [["lock", editor.uri("a.c"), ["hits"]]],
    );
  });

  it("answers with the lock graph of the newest text", async () => {
    const settled = editor.change("a.c", CYCLE);
    const [{ graph }] = await editor.connection.sendRequest("locksight/lockGraphs");
    assert.deepEqual(
      graph.edges.map(({ at, inCycle }) => [at.file, at.line - 1, inCycle]).sort(),
      ["second of plato", "second of kant"].map((part) => [editor.uri("a.c"), lineOf(CYCLE, part), true]).sort(),
    );
    await settled;
  });

  it("says which function it could not read", async () => {
    await editor.change("a.c", SAFE.replace("counter(void *unused)", "counter(void *unused) 1"));
    const [{ coverage }] = editor.projects();
    assert.deepEqual(
      coverage.unread.map(({ name, file }) => [name, file]),
      [["counter", editor.uri("a.c")]],
    );
    assert.deepEqual(
      coverage.blindSpots.map(({ kind, file }) => [kind, file]),
      [["unread-functions", editor.uri("a.c")]],
    );
  });
});
