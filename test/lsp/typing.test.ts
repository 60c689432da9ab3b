import assert from "node:assert/strict";
import { Editor, project, stopEditors } from "./editor";
import { lineOf, RACE, RACY, SAFE } from "./programs";

describe("a statement that is being typed", () => {
  let editor;
  before(async () => {
    editor = await Editor.start(project({ "a.c": SAFE }));
    await editor.open("a.c", SAFE);
  });
  after(stopEditors);

  it("moves no squiggle", async () => {
    const typed =
      'char *note = getenv("a"); if (note && note[0]) { puts("a"); } else { for (int i = 0; i < 2; i++) note++; }';
    for (let length = 1; length <= typed.length; length++) {
      await editor.change(
        "a.c",
        RACY.replace("int hits;\n\n", "int hits;\n").replace(
          "    hits++;",
          `    ${typed.slice(0, length)}\n    hits++;`,
        ),
      );
      assert.deepEqual(editor.squiggles("a.c"), [RACE], typed.slice(0, length));
    }
  });

  for (const statement of ["pthread_mutex_lock(&lock);", "pthread_mutex_unlock(&lock);"]) {
    it(`makes no false finding from its parenthesis on: ${statement}`, async () => {
      for (let length = statement.indexOf("(") + 1; length < statement.length; length++) {
        await editor.change("a.c", SAFE.replace(statement, statement.slice(0, length)));
        assert.deepEqual(editor.squiggles("a.c"), [], statement.slice(0, length));
      }
    });
  }

  it("makes no false finding if it is the call of a macro, or names nothing yet", async () => {
    const withMacro = SAFE.replace("int hits;", "int hits;\n#define give_lock(m) pthread_mutex_unlock(m)");
    for (const typed of ["give_lock(&lock", "give_lock(&lo);", "give_lock();"]) {
      await editor.change("a.c", withMacro.replace("pthread_mutex_unlock(&lock);", typed));
      assert.deepEqual(editor.squiggles("a.c"), [], typed);
    }
  });

  it("may be a parameter", async () => {
    const typed = ", struct options *chosen[2]";
    for (let length = 1; length <= typed.length; length++) {
      await editor.change("a.c", RACY.replace("void reset(void)", `void reset(int n${typed.slice(0, length)})`));
      assert.deepEqual(editor.squiggles("a.c"), [RACE], typed.slice(0, length));
    }
  });

  it("gets a hint, and its function keeps its lens and hovers", async () => {
    const text = SAFE.replace("    hits++;", "    int n = (hits +\n    hits++;");
    await editor.change("a.c", text);
    const marks = editor
      .diagnostics("a.c")
      .map(({ range, severity, message }) => [range.start.line, severity, message]);
    assert.deepEqual(marks, [[lineOf(text, "int n ="), 4, "A statement is skipped: this '(' is not closed"]]);
    assert.match((await editor.hover("a.c", "hits++")).contents.value, /\block\b/);
    const lenses = await editor.ask("codeLens", "a.c");
    assert.ok(lenses.some(({ range }) => range.start.line === lineOf(text, "void *counter")));
    const { range } = editor.diagnostics("a.c")[0];
    assert.deepEqual(
      await editor.ask("codeAction", "a.c", { range, context: { diagnostics: editor.diagnostics("a.c") } }),
      [],
    );
  });
});
