import assert from "node:assert/strict";
import { Editor, project, stopEditors } from "./editor";
import { lineOf, RACY, SAFE } from "./programs";

describe("the search for a schedule over the protocol", () => {
  afterEach(stopEditors);

  const race = (editor) => editor.diagnostics("a.c").find(({ code }) => code === "data-race");
  const searchLens = async (editor) => (await editor.ask("codeLens", "a.c")).find(({ command }) => command.command);
  const run = (editor, { command, arguments: words }) =>
    editor.connection.sendRequest("workspace/executeCommand", { command, arguments: words });

  it("starts from a lens, and answers with steps in the editor's documents", async () => {
    const editor = await Editor.start(project({ "a.c": SAFE }));
    await editor.open("a.c", RACY);
    const { range, command } = await searchLens(editor);
    assert.deepEqual(
      [range.start.line, command.title],
      [lineOf(RACY, "hits = 0"), "Find a schedule for the race on hits"],
    );

    const { outcome, witness } = await run(editor, command);
    assert.equal(outcome, "confirmed");
    const faults = witness.steps.filter(({ fault }) => fault).map(({ at }) => `${at.file} ${at.line - 1}`);
    assert.deepEqual(
      faults.sort(),
      ["hits++", "hits = 0"].map((part) => `${editor.uri("a.c")} ${lineOf(RACY, part)}`).sort(),
    );
    assert.match(editor.all("window/showMessage").at(-1).message, /^\d+\. janitor.* writes hits/m);

    await editor.change("a.c", SAFE);
    assert.match((await run(editor, command)).message, /no longer reported/);
  });

  for (const [reason, text] of [
    [/inline assembly/, RACY.replace("pthread_t one, two;", 'pthread_t one, two; __asm__("cpuid");')],
    [/no entry point/, RACY.replace("int main(", "int start(")],
  ]) {
    it(`offers the two call paths instead where it meets ${reason.source}`, async () => {
      const editor = await Editor.start(project({ "a.c": SAFE }));
      await editor.open("a.c", text);
      const { command } = await searchLens(editor);
      assert.equal(command.title, "Show the call paths of the race on hits (unconfirmed)");
      const { outcome, message, sides } = await run(editor, command);
      assert.equal(outcome, "unconfirmed");
      assert.match(message, reason);
      assert.deepEqual(
        sides.paths.map(({ steps }) => [steps.slice(1).map((step) => step.function), steps.at(-1).file]),
        [
          [["janitor", "reset"], editor.uri("a.c")],
          [["counter"], editor.uri("a.c")],
        ],
      );
      assert.match(editor.all("window/showMessage").at(-1).message, /→ reset \(line \d+\): .*no lock\n.*holding lock/);
    });
  }

  it("runs a library from the main of one of its tests", async () => {
    const [library, main] = RACY.split(/(?=int main)/);
    const client = `#include <pthread.h>\nvoid *counter(void *), *janitor(void *);\n${main}`;
    const stuck = client.replace("pthread_t one, two;", 'pthread_t one, two; __asm__("cpuid");');
    const files = { "lib.c": library, "a.c": stuck, "tests/b.c": client };
    const editor = await Editor.start(project(files), { settings: { exploreOnSave: false } });
    await editor.open("lib.c", library);
    const { command } = (await editor.ask("codeLens", "lib.c")).find((lens) => lens.command.command);
    assert.match(command.title, /^Find a schedule/);
    const { witness } = await run(editor, command);
    assert(witness.steps.some(({ at }) => at.file === editor.uri("tests/b.c")));
  });

  it("confirms a finding on saving, unless that is switched off", async () => {
    const editor = await Editor.start(project({ "a.c": SAFE }));
    await editor.open("a.c", RACY);
    assert.equal(race(editor).data.confidence, "likely");
    await editor.save("a.c");
    assert.deepEqual([race(editor).data.confidence, race(editor).severity], ["confirmed", 1]);
    assert.match((await searchLens(editor)).command.title, /^Step through/);
    await editor.configure({ exploreOnSave: false });
    assert.equal(race(editor).data.confidence, "likely");
  });
});
