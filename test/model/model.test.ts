import assert from "node:assert/strict";
import { stringsOfFormat } from "../../server/src/model/formats";
import { initialLockKind, syncKindOf } from "../../server/src/model/lock-types";
import { libraryName, libraryRow } from "../../server/src/model/model";

describe("looking up the model", () => {
  it("knows the spellings that compilers and headers use", () => {
    assert.equal(libraryName("__builtin___memcpy_chk"), "memcpy");
    assert.equal(libraryName("__isoc99_sscanf"), "sscanf");
    assert.equal(libraryName("pread64"), "pread");
    assert.equal(libraryName("constructor"), undefined);
  });

  it("follows the arguments that a fortified printf shifts", () => {
    assert.equal(libraryRow("snprintf").format, 2);
    assert.equal(libraryRow("__builtin___snprintf_chk").format, 4);
  });

  it("tells which arguments a format reads as strings", () => {
    assert.deepEqual(stringsOfFormat("%p 100%% %-8s %.*s %m %llu %s"), [1, 3, 5]);
    assert.equal(stringsOfFormat("%2$s %1$p"), undefined);
  });

  it("recognises a lock behind the project's own typedef", () => {
    const spin = { kind: "integer", name: "int", signed: true, size: 4, align: 4 };
    assert.equal(syncKindOf({ ...spin, aliases: ["latch", "pthread_spinlock_t"] }), "spinlock");
    assert.equal(syncKindOf({ ...spin, aliases: ["latch"] }), undefined);
    assert.equal(syncKindOf({ kind: "record", name: "pthread_mutex_t", size: 40, align: 8 }), "mutex");
  });

  it("reads the kind from a static initialiser", () => {
    assert.equal(initialLockKind(16, 1n), "recursive");
    assert.equal(initialLockKind(16, 2), "error-checking");
    assert.equal(initialLockKind(0, 1), undefined);
  });
});
