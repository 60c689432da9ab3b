import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { Editor, project, stopEditors } from "./editor";
import { CYCLE, lineOf, RACY, SAFE } from "./programs";

const STALE = SAFE.replace(/void reset[^]*?\n}/, "int reset(void) {\n    return hits;\n}");

function commit(root) {
  const git = (...args) => execFileSync("git", args, { cwd: root, stdio: "pipe" });
  git("init");
  git("add", ".");
  git("-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "--no-gpg-sign", "-m", "all");
}

async function listed(editor) {
  const [{ findings }] = await editor.connection.sendRequest("locksight/findings");
  return findings.filter(({ severity }) => severity !== "hint");
}

/** The files of the new findings, or why they cannot be told. */
async function newIn(editor) {
  const [{ findings, problem }] = await editor.connection.sendRequest("locksight/newFindings");
  const fresh = (await listed(editor)).filter(({ id }) => findings.includes(id));
  return problem ?? fresh.map(({ sites }) => sites[0].at.file.split("/").at(-1)).sort();
}

describe("the list of findings", () => {
  afterEach(stopEditors);

  it("has hangs first and stale values last, and those are quieter", async () => {
    const root = project({ "a.c": STALE, "b.c": RACY, "c.c": CYCLE });
    const editor = await Editor.start(root, { settings: { exploreOnSave: false } });
    const findings = await listed(editor);
    assert.deepEqual(
      findings.map(({ impact, severity, sites }) => [sites[0].at.file, impact, severity]),
      [
        [editor.uri("c.c"), "hang", "warning"],
        [editor.uri("b.c"), "lost-update", "warning"],
        [editor.uri("a.c"), "stale-value", "information"],
      ],
    );
    assert.deepEqual(
      findings[1].sites.map(({ at }) => [at.function, at.line - 1]),
      [
        ["reset", lineOf(RACY, "hits = 0")],
        ["counter", lineOf(RACY, "hits++")],
      ],
    );
    const severityIn = (name) => editor.diagnostics(name).find(({ code }) => code === "data-race").severity;
    assert.deepEqual([severityIn("b.c"), severityIn("a.c")], [2, 3]);
  });

  it("gives a stale value the severity that the project asks for", async () => {
    const root = project({ "a.c": STALE, "locksight.json": '{ "severity": { "data-race": "error" } }' });
    const [{ severity, confidence }] = await listed(await Editor.start(root));
    assert.deepEqual([severity, confidence], ["error", "confirmed"]);
  });

  it("tells what is new since the last commit, through unsaved edits and the next commit", async () => {
    const root = project({ "a.c": SAFE, "b.c": RACY });
    commit(root);
    const editor = await Editor.start(root);
    assert.deepEqual(await newIn(editor), []);
    await editor.open("a.c", RACY);
    await editor.open("b.c", `\n\n${RACY}`);
    assert.deepEqual(await newIn(editor), ["a.c"]);
    await editor.replace("b.c", "    reset();", "    reset();\n    hits--;");
    for (const name of ["a.c", "b.c"]) await editor.save(name);
    assert.deepEqual(await newIn(editor), ["a.c", "b.c"]);

    const heard = editor.log.length;
    commit(root);
    await editor.until(() => editor.log.slice(heard).some(({ busy }) => busy === false));
    assert.deepEqual(await newIn(editor), []);
  });

  it("says why it cannot tell outside a repository, and runs no git in a workspace that is not trusted", async () => {
    const root = project({ "a.c": RACY });
    assert.match(await newIn(await Editor.start(root)), /in no git repository/);
    commit(root);
    const untrusted = await Editor.start(root, { initialize: { initializationOptions: { trusted: false } } });
    assert.match(await newIn(untrusted), /not trusted/);
  });
});
