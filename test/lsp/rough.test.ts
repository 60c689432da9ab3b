import assert from "node:assert/strict";
import { join } from "node:path";
import { Workspace } from "../../server/src/workspace/workspace";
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

describe("a project that is being opened", () => {
  after(stopEditors);

  it("first shows what the open file shows by itself", async () => {
    const text = `#include <pthread.h>
pthread_mutex_t lock;
int hits;
void *work(void *arg) { hits++; return 0; }
void leak(int early) {
    pthread_mutex_lock(&lock);
    if (early) return;
    pthread_mutex_unlock(&lock);
}
`;
    const main = `#include <pthread.h>
void *work(void *);
int main(void) { pthread_t t; for (;;) pthread_create(&t, 0, work, 0); }`;
    const others = Array.from({ length: 8 }, (_, index) => [`other${index}.c`, `int unused${index};`]);
    const root = project({ "a.c": text, "main.c": main, ...Object.fromEntries(others) });
    const workspace = await Workspace.open({ root });
    const glance = await workspace.glanceAt(join(root, "a.c"), {});
    const codes = ({ findings }) => findings.map(({ code }) => code).filter((code) => code !== "needless-lock");
    assert(glance.rough);
    assert.deepEqual(codes(glance), ["lock-leak"]);
    assert.deepEqual(codes(await workspace.check()).sort(), ["data-race", "lock-leak"]);

    const editor = await Editor.start(root);
    await editor.open("a.c", text);
    assert.deepEqual(editor.squiggles("a.c").sort(), ["data-race 3", "lock-leak 5"]);
  });
});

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
