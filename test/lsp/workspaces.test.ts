import assert from "node:assert/strict";
import { rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Editor, project, stopEditors } from "./editor";
import { CYCLE, RACE, RACY, SAFE, SPLIT, SPLIT_RACE } from "./programs";

const [CREATED, CHANGED, DELETED] = [1, 2, 3];

describe("workspaces over the protocol", () => {
  afterEach(stopEditors);

  it("applies defines, include paths and the database folder from the settings", async () => {
    const root = project({ ...SPLIT, "deep/er/options.h": "#define LOCKED\n", "elsewhere/x/.keep": "" });
    const editor = await Editor.start(root);
    assert.deepEqual(editor.squiggles("janitor.c"), [SPLIT_RACE]);
    await editor.configure({ defines: ["LOCKED"] });
    assert.deepEqual(editor.squiggles("janitor.c"), []);

    const outside = project({ "outside.h": "#define LOCKED\n" });
    await editor.configure({});
    await editor.open("shared.h", `#include <outside.h>\n${SPLIT["shared.h"]}`);
    assert.deepEqual(editor.squiggles("janitor.c"), [SPLIT_RACE]);
    assert.match(editor.projects()[0].notes.join("\n"), /outside\.h/);
    await editor.configure({ includePaths: [outside] });
    assert.deepEqual(editor.squiggles("janitor.c"), []);

    const entries = ["main.c", "janitor.c"].map((file) => ({ directory: root, file, command: `cc -DLOCKED ${file}` }));
    await editor.configure({});
    assert.deepEqual(editor.squiggles("janitor.c"), [SPLIT_RACE]);
    await editor.configure({ databaseFolder: project({ "compile_commands.json": JSON.stringify(entries) }) });
    assert.deepEqual(editor.squiggles("janitor.c"), []);
  });

  it("names a setting of the wrong type, and a broken database, and goes on", async () => {
    const root = project({ "a.c": RACY, "compile_commands.json": "[{" });
    const editor = await Editor.start(root, { settings: { defines: "LOCKED" } });
    assert.deepEqual(
      editor.all("window/showMessage").map(({ message }) => message),
      ["The setting locksight.defines is ignored: it must be a list of strings."],
    );
    assert.match(editor.projects()[0].notes.join("\n"), /compile_commands\.json/);
    assert.deepEqual(editor.squiggles("a.c"), [RACE]);
  });

  it("follows files and folders that change on the disk", async () => {
    const editor = await Editor.start(project({ "src/a.c": SAFE }));
    const changed = (name, type) =>
      editor.notify("workspace/didChangeWatchedFiles", { changes: [{ uri: editor.uri(name), type }] });
    writeFileSync(join(editor.root, "src/a.c"), RACY);
    await changed("src/a.c", CHANGED);
    assert.deepEqual(editor.squiggles("src/a.c"), [RACE]);

    writeFileSync(join(editor.root, "b.c"), RACY);
    await changed("b.c", CREATED);
    assert.deepEqual(editor.squiggles("b.c"), [RACE]);

    rmSync(join(editor.root, "src"), { recursive: true });
    await changed("src", DELETED);
    assert.deepEqual(editor.squiggles("src/a.c"), []);

    writeFileSync(join(editor.root, "locksight.json"), '{ "version": 1, "severity": { "data-race": "off" } }');
    await changed("locksight.json", CREATED);
    assert.deepEqual(editor.squiggles("b.c"), []);
  });

  it("keeps several folders apart, as they come and go", async () => {
    const root = project({ "one/a.c": RACY, "two/a.c": CYCLE });
    const editor = await Editor.start(root, { folders: [join(root, "one")] });
    const folders = (added, removed) => {
      const folder = (name) => ({ name, uri: editor.uri(name) });
      const event = { added: added.map(folder), removed: removed.map(folder) };
      return editor.notify("workspace/didChangeWorkspaceFolders", { event });
    };
    const counts = () => ["one/a.c", "two/a.c"].map((name) => editor.squiggles(name).length);
    assert.deepEqual(counts(), [1, 0]);
    await folders(["two"], []);
    assert.deepEqual(counts(), [1, 1]);
    await folders([], ["one"]);
    assert.deepEqual(counts(), [0, 1]);
  });

  it("checks a lone file, not yet on the disk, without its neighbours", async () => {
    const editor = await Editor.start(project({ "neighbour.c": RACY }), { folders: [] });
    await editor.open("new.c", RACY);
    assert.deepEqual(editor.squiggles("new.c"), [RACE]);
    assert.deepEqual(editor.published("neighbour.c"), []);
    await editor.notify("textDocument/didClose", { textDocument: { uri: editor.uri("new.c") } });
    assert.deepEqual(editor.squiggles("new.c"), []);
  });

  it("answers with the editor's own paths behind a symbolic link with spaces and accents", async () => {
    const link = join(project(), "my café #1 100%");
    symlinkSync(project(SPLIT), link, "junction");
    const editor = await Editor.start(link);
    assert.deepEqual(editor.squiggles("janitor.c"), [SPLIT_RACE]);
    const { relatedInformation } = editor.diagnostics("janitor.c").find(({ code }) => code === "data-race");
    const uris = new Set(relatedInformation.map(({ location }) => location.uri));
    assert.deepEqual(uris, new Set([editor.uri("janitor.c"), editor.uri("main.c")]));
    await editor.open("shared.h", `#define LOCKED\n${SPLIT["shared.h"]}`);
    assert.deepEqual(editor.squiggles("janitor.c"), []);
  });
});
