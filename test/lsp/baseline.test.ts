import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { locksight } from "../support/product";
import { Editor, project, stopEditors } from "./editor";
import { CYCLE, RACE, RACY } from "./programs";

describe("accepting a finding into the baseline", () => {
  afterEach(stopEditors);

  const read = (editor, name) => readFileSync(join(editor.root, name), "utf8");
  const lastMessage = (editor) => editor.all("window/showMessage").at(-1).message;

  async function editing(files) {
    const editor = await Editor.start(project({ "a.c": RACY, ...files }));
    await editor.open("a.c", RACY);
    return editor;
  }

  /** Gives a function that runs the listed action, and waits until the server is idle. */
  async function actionIn(editor, name) {
    const diagnostic = editor.diagnostics(name).find(({ severity }) => severity < 4);
    const actions = await editor.ask("codeAction", name, { range: diagnostic.range, context: { diagnostics: [] } });
    const { command } = actions.find(({ title }) => title.endsWith("into the baseline"));
    return async () => {
      await editor.connection.sendRequest("workspace/executeCommand", command);
      await editor.until(() => !editor.all("locksight/status").at(-1).busy);
    };
  }

  it("makes the files that the command line reads too, and hides only that finding", async () => {
    const editor = await editing({ "b.c": CYCLE });
    const accept = await actionIn(editor, "a.c");
    await Promise.all([accept(), accept()]);
    assert.deepEqual([editor.squiggles("a.c").length, editor.squiggles("b.c").length], [0, 1]);
    assert.equal(JSON.parse(read(editor, "locksight-baseline.json")).findings.length, 1);
    const { findings } = JSON.parse(locksight(editor.root, ["check", "--format", "json"]).stdout);
    assert.deepEqual(
      findings.map(({ code }) => code).filter((code) => !code.endsWith("-lock")),
      ["lock-order"],
    );
  });

  it("keeps the entries of a version 1 baseline", async () => {
    const old = { code: "lock-order", subject: "left -> right -> left", file: "../b.c", function: "plato" };
    const editor = await editing({
      "b.c": CYCLE,
      "locksight.json": '{ "baseline": "ci/accepted.json" }',
      "ci/accepted.json": JSON.stringify({ version: 1, findings: [old] }, null, 2),
    });
    await (
      await actionIn(editor, "a.c")
    )();
    assert.deepEqual([editor.squiggles("a.c"), editor.squiggles("b.c")], [[], []]);
    assert.deepEqual(JSON.parse(read(editor, "ci/accepted.json")).findings[0], old);
    assert.equal(read(editor, "locksight.json"), '{ "baseline": "ci/accepted.json" }');
  });

  it("keeps the comments and line ends of the configuration", async () => {
    const editor = await editing({ "locksight.json": '{\r\n\t// ours\r\n\t"defines": []\r\n}\r\n' });
    await (
      await actionIn(editor, "a.c")
    )();
    const expected = '{\r\n\t// ours\r\n\t"defines": [],\r\n\t"baseline": "locksight-baseline.json"\r\n}\r\n';
    assert.equal(read(editor, "locksight.json"), expected);
    assert.match(lastMessage(editor), /locksight-baseline\.json, which locksight\.json now names/);
  });

  for (const name of ["locksight.json", "locksight-baseline.json"]) {
    it(`writes nothing while ${name} is broken`, async () => {
      const editor = await editing({ [name]: '{ "findings": [' });
      await (
        await actionIn(editor, "a.c")
      )();
      assert(lastMessage(editor).includes(`did not accept this finding: ${join(editor.root, name)}`));
      assert.deepEqual(readdirSync(editor.root).sort(), ["a.c", name]);
      assert.equal(read(editor, name), '{ "findings": [');
      assert.deepEqual(editor.squiggles("a.c"), [RACE]);
    });
  }
});
