import assert from "node:assert/strict";
import { mkdirSync, renameSync, rmSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { locksight, writeFiles } from "../support/product";
import { Editor, project, stopEditors } from "./editor";
import { RACE, RACY, SAFE, SPLIT, SPLIT_RACE } from "./programs";

const [LOCKED, UNLOCKED] = ["#define LOCKED\n", "#define LOOSED\n"];

const including = (name) => ({ ...SPLIT, "shared.h": `#include "${name}"\n${SPLIT["shared.h"]}` });

/** Fails by the test's time limit if they never come. */
function untilSquiggles(editor, name, expected) {
  assert.notDeepEqual(editor.squiggles(name), expected);
  const isIdle = () => !editor.all("locksight/status").at(-1).busy;
  return editor.until(() => isIdle() && isDeepStrictEqual(editor.squiggles(name), expected));
}

const untilRace = (editor) => untilSquiggles(editor, "janitor.c", [SPLIT_RACE]);
const untilNoRace = (editor) => untilSquiggles(editor, "janitor.c", []);

describe("an editor that tells nothing of the disk", () => {
  afterEach(stopEditors);

  for (const name of ["options.h", "options.tbl", "OPTIONS", ".hidden/options.h"]) {
    it(`sees the included file ${name} saved, deleted and made again`, async () => {
      const editor = await Editor.start(project({ ...including(name), [name]: UNLOCKED }));
      await editor.open("janitor.c", SPLIT["janitor.c"]);
      writeFiles(editor.root, { [name]: LOCKED });
      await untilNoRace(editor);
      rmSync(join(editor.root, name.split("/")[0]), { recursive: true });
      await untilRace(editor);
      writeFiles(editor.root, { [name]: LOCKED });
      await untilNoRace(editor);
    });
  }

  it("sees a header outside the workspace, replaced by one of the same size and date", async () => {
    const outside = project({ "options.h": UNLOCKED, "next.h": LOCKED });
    const editor = await Editor.start(project(including("options.h")), { settings: { includePaths: [outside] } });
    const { atime, mtime } = statSync(join(outside, "options.h"));
    utimesSync(join(outside, "next.h"), atime, mtime);
    renameSync(join(outside, "next.h"), join(outside, "options.h"));
    await untilNoRace(editor);
  });

  it("sees the target of a linked header appear", async () => {
    const [root, outside] = [project(including("options.h")), project()];
    symlinkSync(join(outside, "made.h"), join(root, "options.h"));
    const editor = await Editor.start(root);
    writeFileSync(join(outside, "made.h"), LOCKED);
    await untilNoRace(editor);
  });

  it("sees the header of a lone file", async () => {
    const editor = await Editor.start(project({ "body.inc": SAFE }), { folders: [] });
    await editor.open("a.c", '#include "body.inc"\n');
    writeFiles(editor.root, { "body.inc": RACY });
    await untilSquiggles(editor, "body.inc", [RACE]);
  });

  it("is not idle after an edit before it has looked at the disk", async () => {
    const editor = await Editor.start(project({ ...including("options.h"), "options.h": UNLOCKED }));
    await editor.open("janitor.c", SPLIT["janitor.c"]);
    writeFiles(editor.root, { "options.h": LOCKED });
    await editor.change("janitor.c", `${SPLIT["janitor.c"]}\n`);
    assert.deepEqual(editor.squiggles("janitor.c"), []);
  });

  it("sees sources and folders come and go", async () => {
    const root = project({ "a.c": SAFE });
    mkdirSync(join(root, "empty"));
    const editor = await Editor.start(root);
    writeFiles(root, { "empty/new/b.c": RACY });
    await untilSquiggles(editor, "empty/new/b.c", [RACE]);
    renameSync(join(root, "empty"), join(root, "moved"));
    await untilSquiggles(editor, "moved/new/b.c", [RACE]);
    assert.deepEqual(editor.squiggles("empty/new/b.c"), []);
  });

  it("sees a compilation database made and changed", async () => {
    const editor = await Editor.start(project(SPLIT));
    const configure = (flag) => {
      const entryOf = (file) => ({ directory: editor.root, file, command: `cc ${flag} ${file}` });
      writeFiles(editor.root, { ".build/compile_commands.json": JSON.stringify(["main.c", "janitor.c"].map(entryOf)) });
    };
    configure("-DLOCKED");
    await untilNoRace(editor);
    configure("-DOTHER");
    await untilRace(editor);
  });

  it("sees a configuration above the workspace, and the baseline that it names", async () => {
    const top = project({ "src/a.c": RACY });
    const editor = await Editor.start(join(top, "src"));
    assert.equal(locksight(top, ["check", "--write-baseline", "accepted.txt"]).status, 0);
    writeFiles(top, { "locksight.json": '{ "version": 1, "baseline": "accepted.txt" }' });
    await untilSquiggles(editor, "a.c", []);
    rmSync(join(top, "accepted.txt"));
    await untilSquiggles(editor, "a.c", [RACE]);
  });

  it("does no work for files that it does not read, or that are saved unchanged", async () => {
    const editor = await Editor.start(project({ ...including("options.h"), "options.h": UNLOCKED }));
    const results = () => editor.all("locksight/status").filter(({ projects }) => projects).length;
    const choice = { finding: "none", kind: "suppress", uri: editor.uri("janitor.c"), version: 1 };
    await editor.open("janitor.c", SPLIT["janitor.c"]);
    const before = results();
    writeFiles(editor.root, { "options.h": UNLOCKED, "main.o": "", "notes.txt": "", ".#janitor.c": "" });
    project({ "neighbour.c": "" });
    // Choosing a fix makes the server look at the disk first.
    await editor.connection.sendRequest("codeAction/resolve", { title: "", data: choice });
    assert.equal(results(), before);
  });
});
