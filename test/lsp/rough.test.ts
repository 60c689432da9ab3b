import assert from "node:assert/strict";
import { Editor, project, stopEditors } from "./editor";

const program = (target: string) => `#include <pthread.h>
int theirs, mine, *counter;
void *work(void *arg) { ++*counter; return 0; }
int main(void) {
    pthread_t thread;
    counter = &${target};
    pthread_create(&thread, 0, work, 0);
    mine++;
    pthread_join(thread, 0);
}
`;

describe("an edit that moves pointers", () => {
  after(stopEditors);

  it("is answered roughly at once, and exactly before the server is idle", async () => {
    const editor = await Editor.start(project({ "a.c": program("mine") }), { settings: { showPossible: true } });
    await editor.open("a.c", program("mine"));
    assert.deepEqual([...editor.squiggles("a.c"), ...editor.repeats("a.c")].sort(), ["data-race 2", "data-race 7"]);

    await editor.change("a.c", program("theirs"));
    const counts = editor
      .published("a.c")
      .flatMap(({ version, diagnostics }) => (version === 2 ? [diagnostics.length] : []));
    // The rough answer has not forgotten where the pointer went before.
    assert.deepEqual(counts, [2, 0]);
    assert.match((await editor.hover("a.c", "*counter; return")).contents.value, /Safe/);
  });
});
