import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TextDocument } from "vscode-languageserver-textdocument";
import { Editor, positionOf, project, stopEditors } from "../lsp/editor";
import { repository } from "../support/product";
import { mainOf } from "./support";

const BANK = readFileSync(join(repository, "examples/bank/bank.c"), "utf8");

async function editing(text, options = {}) {
  const editor = await Editor.start(project({ "a.c": text }), options);
  await editor.open("a.c", text);
  return editor;
}

/** Asks until the general titles have given way to the drafts' own. */
async function actionsAt(editor, code) {
  const diagnostic = editor.diagnostics("a.c").find((each) => each.code === code);
  const ask = () =>
    editor.ask("codeAction", "a.c", { range: diagnostic.range, context: { diagnostics: [diagnostic] } });
  let actions = await ask();
  while (actions.at(-1).title === "Suppress with a reason") actions = await ask();
  return actions;
}

const resolve = (editor, action) => editor.connection.sendRequest("codeAction/resolve", action);
const applied = (text, edits) => TextDocument.applyEdits(TextDocument.create("", "c", 1, text), edits);

describe("code actions", function () {
  this.timeout(120_000);
  afterEach(stopEditors);

  it("lists without an edit, resolves to a versioned one, and the squiggle goes", async () => {
    const editor = await editing(BANK);
    const actions = await actionsAt(editor, "lock-order");
    assert.match(actions.at(-1).title, /^Suppress/);
    assert.equal(actions.filter((action) => action.isPreferred).length, 1);
    const gate = actions.find(({ title }) => title.startsWith("Add the gate lock"));
    assert.equal(gate.edit, undefined);

    const [change] = (await resolve(editor, gate)).edit.documentChanges;
    assert.deepEqual(change.textDocument, { uri: editor.uri("a.c"), version: 1 });
    await editor.change("a.c", applied(BANK, change.edits));
    assert.deepEqual(
      editor.squiggles("a.c").filter((each) => !each.startsWith("data-race")),
      [],
    );
  });

  it("refuses an action that was listed for an earlier text", async () => {
    const editor = await editing(BANK);
    const [action] = await actionsAt(editor, "lock-order");
    await editor.change("a.c", `\n${BANK}`);
    await assert.rejects(resolve(editor, action), /text has changed/);
  });

  it("disables a fix that cannot be drafted, and one that has failed verification", async () => {
    const editor = await editing(`#include <pthread.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t c = PTHREAD_COND_INITIALIZER;
int n;
void *work(void *arg) { n = n + 1; return arg; }
void *early(void *arg) { pthread_cond_signal(&c); return arg; }
void *late(void *arg) { pthread_mutex_lock(&m); pthread_cond_wait(&c, &m); pthread_mutex_unlock(&m); return arg; }
${mainOf("work", "work", "early", "late")}`);
    const [atomic, lock] = await actionsAt(editor, "data-race");
    assert.match(atomic.disabled.reason, /separate read/);
    assert(lock.isPreferred);

    const resolved = await resolve(editor, (await actionsAt(editor, "blocked-forever"))[0]);
    assert.equal(resolved.edit, undefined);
    assert.match(editor.all("window/showMessage").at(-1).message, /the finding would remain/);
    assert.equal((await actionsAt(editor, "blocked-forever"))[0].disabled.reason, "the finding would remain");
  });

  it("names the bridging section at a lock that cannot be split", async () => {
    const section = (name, body) =>
      `void *${name}(void *arg) { pthread_mutex_lock(&m); ${body} pthread_mutex_unlock(&m); return arg; }\n`;
    const text = `#include <pthread.h>\npthread_mutex_t m;\nint a, b;
${section("one", "a++;")}${section("two", "b++;")}${section("both", "a = b;")}${mainOf("one", "one", "two", "two", "both")}`;
    const editor = await editing(text);
    const start = positionOf(text, "m;");
    const [action] = await editor.ask("codeAction", "a.c", {
      range: { start, end: start },
      context: { diagnostics: [] },
    });
    assert.deepEqual(
      [action.title, action.disabled.reason],
      ["Split this lock", "the section in both bridges a with b"],
    );
  });

  it("applies the edit by a command in an editor that cannot resolve", async () => {
    const editor = await editing(BANK, { initialize: { capabilities: {} } });
    let edit;
    editor.connection.onRequest("workspace/applyEdit", (params) => ({ applied: Boolean((edit = params.edit)) }));
    const { command } = (await actionsAt(editor, "lock-order")).find(({ title }) => title.includes("gate"));
    await editor.connection.sendRequest("workspace/executeCommand", command);
    assert.match(applied(BANK, edit.changes[editor.uri("a.c")]), /pthread_mutex_lock\(&\w+_gate\)/);
  });
});
