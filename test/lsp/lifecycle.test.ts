import assert from "node:assert/strict";
import { Editor, project, stopEditors } from "./editor";
import { RACE, RACY, SAFE } from "./programs";

const [NOT_INITIALIZED, INVALID_REQUEST, METHOD_NOT_FOUND] = [-32002, -32600, -32601];
const REQUESTS = ["textDocument/hover", "textDocument/codeAction", "locksight/lockGraphs", "shutdown", "no/such"];

async function assertAllRefused(editor, code) {
  const params = { textDocument: { uri: editor.uri("a.c") }, position: { line: 0, character: 0 } };
  for (const method of REQUESTS) await assert.rejects(editor.connection.sendRequest(method, params), { code }, method);
}

function sendOpen(editor, text) {
  const textDocument = { uri: editor.uri("a.c"), languageId: "c", version: 1, text };
  return editor.connection.sendNotification("textDocument/didOpen", { textDocument });
}

describe("the server's life cycle", () => {
  afterEach(stopEditors);

  it("refuses requests and drops notifications before initialize, and then works", async () => {
    const editor = Editor.launch(project({ "a.c": RACY }));
    await sendOpen(editor, SAFE);
    await assertAllRefused(editor, NOT_INITIALIZED);
    assert.deepEqual(editor.log, []);
    await editor.initialize();
    assert.deepEqual(editor.squiggles("a.c"), [RACE]);
  });

  it("refuses a second initialize and an unknown request, and goes on", async () => {
    const editor = await Editor.start(project({ "a.c": SAFE }));
    await assert.rejects(editor.initialize(), { code: INVALID_REQUEST });
    await assert.rejects(editor.connection.sendRequest("no/such"), { code: METHOD_NOT_FOUND });
    await editor.open("a.c", RACY);
    assert.deepEqual(editor.squiggles("a.c"), [RACE]);
  });

  it("refuses requests and drops notifications after shutdown, and exits with 0", async () => {
    const editor = await Editor.start(project({ "a.c": SAFE }));
    assert.equal(await editor.connection.sendRequest("shutdown"), null);
    const heard = editor.log.length;
    await sendOpen(editor, RACY);
    await assertAllRefused(editor, INVALID_REQUEST);
    assert.equal(await editor.exit(), 0);
    assert.deepEqual(editor.log.slice(heard), []);
  });

  it("stays busy until the editor has told its settings", async () => {
    const editor = Editor.launch(project());
    let answer;
    editor.connection.onRequest("workspace/configuration", () => new Promise((resolve) => (answer = resolve)));
    const started = editor.initialize();
    await editor.until(() => editor.log.length > 0);
    await sendOpen(editor, `#ifndef QUIET\n${RACY}#endif\n`);
    await editor.until(() => editor.squiggles("a.c").length > 0);
    await editor.until(() => editor.all("locksight/status").filter(({ projects }) => projects).length === 2);
    await editor.connection.sendRequest("locksight/overviews");
    await editor.connection.sendRequest("locksight/overviews");
    assert(editor.all("locksight/status").every(({ busy }) => busy));
    answer([{ defines: ["QUIET"] }, { defines: ["QUIET"] }]);
    await started;
    assert.deepEqual(editor.squiggles("a.c"), []);
  });

  it("exits with 1 if it was not shut down, even before initialize", async () => {
    assert.equal(await Editor.launch(project()).exit(), 1);
    assert.equal(await (await Editor.start(project())).exit(), 1);
  });
});
