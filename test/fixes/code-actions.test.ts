import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { TextDocument } from "vscode-languageserver-textdocument";
import { Editor, positionOf, project, stopEditors } from "../lsp/editor";
import { repository } from "../support/product";
import { mainOf } from "./support";

const BANK = readFileSync(join(repository, "examples/bank/bank.c"), "utf8");

const HEADER = "#include <pthread.h>\nstatic int hits; /* 😀 größe */\n";
const USES_HEADER = `#include "lib/a.h"\nvoid *work(void *arg) { hits++; return arg; }\n${mainOf("work", "work")}`;

async function editing(text, options = {}) {
  const editor = await Editor.start(project({ "a.c": text }), options);
  await editor.open("a.c", text);
  return editor;
}

const AUTOMATIC = 2;

function askAt(editor, code, triggerKind?) {
  const diagnostic = editor.diagnostics("a.c").find((each) => each.code === code);
  const context = { diagnostics: [diagnostic], triggerKind };
  return editor.ask("codeAction", "a.c", { range: diagnostic.range, context });
}

/** Asks until the fixes have been verified, which on a slow machine outlasts the first request. */
async function actionsAt(editor, code) {
  let actions = await askAt(editor, code);
  while (actions.at(-2).title === "Suppress with a reason") actions = await askAt(editor, code);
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
    assert.match(actions.at(-2).title, /^Suppress/);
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

  const HOPELESS = `#include <pthread.h>
pthread_mutex_t m = PTHREAD_MUTEX_INITIALIZER;
pthread_cond_t c = PTHREAD_COND_INITIALIZER;
int n;
void *work(void *arg) { n = n + 1; return arg; }
void *early(void *arg) { pthread_cond_signal(&c); return arg; }
void *late(void *arg) { pthread_mutex_lock(&m); pthread_cond_wait(&c, &m); pthread_mutex_unlock(&m); return arg; }
${mainOf("work", "work", "early", "late")}`;

  it("disables a fix that cannot be drafted, and one that fails verification, before either is chosen", async () => {
    const editor = await editing(HOPELESS);
    const [atomic, lock] = await actionsAt(editor, "data-race");
    assert.match(atomic.disabled.reason, /separate read/);
    assert(lock.isPreferred);
    assert.equal((await actionsAt(editor, "blocked-forever"))[0].disabled.reason, "the finding would remain");
  });

  it("names no untried fix in a light bulb, and finds the preferred one when asked to", async () => {
    const editor = await editing(HOPELESS);
    const actions = await askAt(editor, "data-race", AUTOMATIC);
    const enabled = actions.filter(({ disabled, title }) => !disabled && !/^(Suppress|Accept)/.test(title));
    assert.deepEqual(
      enabled.map(({ title }) => title),
      ["Find a fix for n"],
    );
    const [change] = (await resolve(editor, enabled[0])).edit.documentChanges;
    assert.match(applied(HOPELESS, change.edits), /pthread_mutex_lock\(&n_lock\)/);

    const [search] = await askAt(editor, "blocked-forever", AUTOMATIC);
    assert.equal((await resolve(editor, search)).edit, undefined);
    assert.match(editor.all("window/showMessage").at(-1).message, /found no fix: the finding would remain/);
    assert.match((await askAt(editor, "blocked-forever", AUTOMATIC))[0].disabled.reason, /would remain/);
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
    const codeAction = { codeActionLiteralSupport: { codeActionKind: { valueSet: ["quickfix"] } } };
    const editor = await editing(BANK, { initialize: { capabilities: { textDocument: { codeAction } } } });
    let edit;
    editor.connection.onRequest("workspace/applyEdit", (params) => ({ applied: Boolean((edit = params.edit)) }));
    const { command } = (await actionsAt(editor, "lock-order")).find(({ title }) => title.includes("gate"));
    await editor.connection.sendRequest("workspace/executeCommand", command);
    assert.match(applied(BANK, edit.changes[editor.uri("a.c")]), /pthread_mutex_lock\(&\w+_gate\)/);
  });

  it("lists bare commands for an editor without code action literals", async () => {
    const editor = await editing(BANK, { initialize: { capabilities: {} } });
    assert.equal(editor.offered.codeActionProvider, true);
    let edit;
    editor.connection.onRequest("workspace/applyEdit", (params) => ({ applied: Boolean((edit = params.edit)) }));
    const commands = await actionsAt(editor, "lock-order");
    for (const command of commands) assert.deepEqual(Object.keys(command), ["title", "command", "arguments"]);
    await editor.connection.sendRequest(
      "workspace/executeCommand",
      commands.find(({ title }) => title.includes("gate")),
    );
    assert.match(applied(BANK, edit.changes[editor.uri("a.c")]), /pthread_mutex_lock\(&\w+_gate\)/);
  });

  it("says so when the editor does not apply the edit", async () => {
    const editor = await editing(BANK, { initialize: { capabilities: {} } });
    editor.connection.onRequest("workspace/applyEdit", () => ({ applied: false, failureReason: "it is read-only" }));
    const [command] = await actionsAt(editor, "lock-order");
    await editor.connection.sendRequest("workspace/executeCommand", command);
    assert.match(editor.all("window/showMessage").at(-1).message, /did not apply this fix: it is read-only/);
  });

  describe("in a preview", () => {
    async function previewing(code) {
      const editor = await editing(BANK, { initialize: { initializationOptions: { showsPreviews: true } } });
      const edits = [];
      editor.connection.onRequest("workspace/applyEdit", ({ edit }) => ({ applied: edits.push(edit) > 0 }));
      const { command } = (await actionsAt(editor, code)).find(({ title }) => title.startsWith("Preview"));
      const preview = await editor.connection.sendRequest("locksight/fixPreview", { finding: command.arguments[0] });
      return {
        editor,
        edits,
        preview,
        apply: () => editor.connection.sendRequest("workspace/executeCommand", preview.apply),
      };
    }

    it("change nothing until they are applied, and then just what was shown", async () => {
      const { editor, edits, preview, apply } = await previewing("lock-order");
      const [{ uri, before, after }] = preview.files;
      assert.deepEqual([uri, before, edits], [editor.uri("a.c"), BANK, []]);
      assert.notEqual(after, BANK);
      await apply();
      assert.equal(applied(BANK, edits[0].documentChanges[0].edits), after);
    });

    it("are refused once the text has changed", async () => {
      const { editor, edits, apply } = await previewing("lock-order");
      await editor.change("a.c", `\n${BANK}`);
      await assert.rejects(apply(), /has changed since/);
      assert.deepEqual(edits, []);
    });

    it("say why there is none", async () => {
      const editor = await editing(BANK);
      assert(!(await actionsAt(editor, "lock-order")).some(({ title }) => title.startsWith("Preview")));
      const { refusal } = await editor.connection.sendRequest("locksight/fixPreview", { finding: "none" });
      assert.match(refusal, /no longer reported/);
    });
  });

  describe("that edit a header", () => {
    async function atomicFix(folders = ["."]) {
      const root = project({ "a.c": USES_HEADER, "lib/a.h": HEADER });
      const editor = await Editor.start(root, { folders: folders.map((folder) => join(root, folder)) });
      await editor.open("a.c", USES_HEADER);
      const [action] = await actionsAt(editor, "data-race");
      return { editor, action };
    }

    it("keep the lines that were saved to it without a word to the server", async () => {
      const { editor, action } = await atomicFix();
      const saved = `/* saved above */\n${HEADER}/* saved below */\n`;
      writeFileSync(join(editor.root, "lib/a.h"), saved);
      const [{ textDocument, edits }] = (await resolve(editor, action)).edit.documentChanges;
      assert.deepEqual(textDocument, { uri: editor.uri("lib/a.h"), version: null });
      assert.equal(applied(saved, edits), saved.replace("int hits", "_Atomic int hits"));
    });

    it("replace no more than they must, since a buffer may hold text that the server was not shown", async () => {
      const { editor, action } = await atomicFix();
      const [{ edits }] = (await resolve(editor, action)).edit.documentChanges;
      const start = positionOf(HEADER, "int hits");
      assert.deepEqual(edits, [{ range: { start, end: start }, newText: "_Atomic " }]);
    });

    it("are refused while it has unsaved text in another workspace folder", async () => {
      const { editor, action } = await atomicFix([".", "lib"]);
      await editor.open("lib/a.h", `/* not saved */\n${HEADER}`);
      assert.equal((await resolve(editor, action)).edit, undefined);
      assert.match(editor.all("window/showMessage").at(-1).message, /a\.h is not the text that was checked/);

      await editor.save("lib/a.h");
      const [{ edits }] = (await resolve(editor, action)).edit.documentChanges;
      const text = editor.texts.get("lib/a.h");
      assert.equal(applied(text, edits), text.replace("int hits", "_Atomic int hits"));
    });
  });
});
