import assert from "node:assert/strict";
import { hashOfName } from "../../server/src/analysis/name-hash";

describe("the hash that breaks ties", () => {
  it("is the same wherever the tree is checked out", () => {
    const here = hashOfName("push@/home/a/src/queue.c true slots@/home/a/src/pool.c");
    assert.equal(hashOfName("push@/my builds/7/src/queue.c true slots@/my builds/7/src/pool.c"), here);
    assert.equal(hashOfName("push@C:\\work\\queue.c true slots@C:\\work\\pool.c"), here);
  });

  it("tells namesakes in different files apart", () => {
    assert.notEqual(hashOfName("push@/src/queue.c"), hashOfName("push@/src/stack.c"));
  });
});
