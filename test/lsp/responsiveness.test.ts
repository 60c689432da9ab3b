import assert from "node:assert/strict";
import { join } from "node:path";
import { Editor, project, stopEditors } from "./editor";
import { lineOf, RACE, RACY, SAFE } from "./programs";

const WHOLE_FILE = { start: { line: 0, character: 0 }, end: { line: 1000, character: 0 } };

describe("a server whose analysis thread misbehaves", () => {
  let editor;
  before(async () => {
    const preload = join(__dirname, "sabotage.cjs");
    editor = await Editor.start(project({ "a.c": SAFE }), { preload, settings: { inlayHints: true } });
    await editor.open("a.c", SAFE);
  });
  after(stopEditors);

  it("answers from the last result, moved with the text, and lets a newer edit cancel the work", async () => {
    const look = async () => ({
      hover: await editor.hover("a.c", "hits++"),
      lenses: (await editor.ask("codeLens", "a.c")).map(({ range }) => range.start.line),
      inlays: (await editor.ask("inlayHint", "a.c", { range: WHOLE_FILE })).map(({ position }) => position.line),
    });
    const before = await look();
    assert(before.lenses.length > 0 && before.inlays.length > 0);

    const stalled = editor.change("a.c", `// THREAD STALLS\n\n${SAFE}`);
    await editor.until(() => editor.all("window/logMessage").some(({ message }) => message === "stalling"));
    const during = await look();
    assert.deepEqual(during.hover.contents, before.hover.contents);
    assert.equal(during.hover.range.start.line, lineOf(SAFE, "hits++") + 2);
    for (const kind of ["lenses", "inlays"]) {
      assert.deepEqual(
        during[kind],
        before[kind].map((line) => line + 2),
      );
    }

    await Promise.all([stalled, editor.change("a.c", RACY)]);
    assert.deepEqual(editor.squiggles("a.c"), [RACE]);
    assert(!editor.published("a.c").some(({ version }) => version === 2));
  });

  it("says that the thread died, gives up on that text, and recovers with the next edit", async () => {
    await editor.change("a.c", `${RACY}// THREAD DIES\n`);
    const [restarted, givenUp, ...more] = editor.all("window/showMessage").map(({ message }) => message);
    assert.match(restarted, /exit status 7.*restarted/);
    assert.match(givenUp, /after the next edit/);
    assert.deepEqual(more, []);
    assert.match(editor.projects()[0].failure, /stopped twice/);
    await assert.rejects(editor.connection.sendRequest("locksight/lockGraphs"), /has stopped/);

    await editor.change("a.c", RACY);
    assert.deepEqual(editor.squiggles("a.c"), [RACE]);
    assert.equal(editor.projects()[0].failure, undefined);
  });
});
