import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { splitCommand } from "../../server/src/workspace/inputs/command-line";
import { discoverUnits, InputError } from "../../server/src/workspace/inputs/units";
import { project, writeFiles } from "../support/product";
import { read } from "./support";

function withDatabase(files, entries: object[], place = "build") {
  const root = project(files);
  const list = entries.map((entry) => ({ directory: join(root, place), ...entry }));
  writeFiles(root, { [`${place}/compile_commands.json`]: JSON.stringify(list) });
  return root;
}

function assertRefused(root: string, request: object, message: RegExp) {
  assert.throws(
    () => discoverUnits({ root, ...request }),
    (error: Error) => error instanceof InputError && message.test(error.message),
  );
}

describe("a compilation database", () => {
  const FILES = {
    "src/a.c": "#include <h.h>\nNAME LEVEL",
    "my inc/h.h": "header",
    "build/more.rsp": "-DLEVEL=2\r\n'-I../my inc'",
  };
  const FORMS = {
    "escaped quotes": { command: '/usr/bin/cc -DNAME=\\"x\\" -DLEVEL=2 -I"../my inc" -o a.o -c ../src/a.c' },
    "single quotes and ccache": {
      command: `ccache cc '-DNAME="x"' -I../my\\ inc -D LEVEL=2 -MD -MQ -Da.o -c ../src/a.c`,
    },
    arguments: { arguments: ["gcc", '-DNAME="x"', "-I", "../my inc", "-DLEVEL=1", "-ULEVEL", "-Wp,-DLEVEL=2"] },
    "a response file": { command: 'cc @more.rsp "-DNAME=\\"x\\""' },
    "Microsoft's options": { arguments: ["C:\\vs\\cl.exe", "/nologo", '/DNAME="x"', "/DLEVEL=2", "/I../my inc"] },
    "Microsoft's options as CMake writes them": {
      arguments: ["cl", "-MT", '-DNAME="x"', "-external:I../my inc", "-external:W0", "-std:c11", "/TC", "-DLEVEL=2"],
    },
    "Intel's choice of processor": { command: `icx -xHost -xCORE-AVX2 -xsse4.2 @more.rsp '-DNAME="x"'` },
    "a relative directory": { directory: ".", command: `cc @more.rsp '-DNAME="x"'` },
  };
  for (const [name, entry] of Object.entries(FORMS)) {
    it(`is read with ${name}`, () => {
      const root = withDatabase(FILES, [{ file: "../src/a.c", ...entry }]);
      assert.deepEqual(read(root), { texts: { "src/a.c": 'header "x" 2' }, notes: "" });
    });
  }

  it("is split by Windows' rules on Windows", () => {
    const words = splitCommand(String.raw`C:\bin\gcc.exe -I"C:\My Files\\" -DA=\"x\" \\host\a.c`, true);
    assert.deepEqual(words, ["C:\\bin\\gcc.exe", "-IC:\\My Files\\", '-DA="x"', "\\\\host\\a.c"]);
  });

  it("is split as a POSIX shell would on Windows too, if it has single quotes", () => {
    assert.deepEqual(splitCommand("gcc '-IC:/My Files' -DA=1", true), ["gcc", "-IC:/My Files", "-DA=1"]);
    assert.deepEqual(splitCommand(String.raw`gcc "-DA=a 'b'" ..\a.c`, true), ["gcc", "-DA=a 'b'", "..\\a.c"]);
  });

  it("is only split at ASCII spaces", () => {
    assert.deepEqual(splitCommand("cc -I資料\u3000一", false), ["cc", "-I資料\u3000一"]);
  });

  it("gives each C file once, and says what it leaves out", () => {
    const files = { "a.c": "N", "b.cpp": "", "c.S": "", "as-cpp.c": "", "unlisted.c": "", "self.rsp": "@self.rsp" };
    const commands = {
      "a.c": "-DN=1 @gone.rsp",
      "./a.c": "-DN=2",
      "b.cpp": "",
      "c.S": "@self.rsp",
      "as-cpp.c": "-x c++",
      "gone.c": "",
    };
    const entries = Object.entries(commands).map(([file, options]) => ({ file, command: `cc ${options}` }));
    const { texts, notes } = read(withDatabase(files, entries, "."));
    assert.deepEqual(texts, { "a.c": "1" });
    assert.match(notes, /^as-cpp.c and b.cpp: skipped, because only C/m);
    assert.match(notes, /^gone.c: listed in compile_commands.json, but not found/m);
    assert.match(notes, /^unlisted.c: skipped, because not listed/m);
    assert.match(notes, /gone.rsp: there is no such file/);
    assert.match(notes, /self.rsp name itself/);
  });

  it("is found from a path, lends flags to a file that it lacks, and yields to the user's", () => {
    const entries = ["a", "b"].map((name) => ({ file: `../${name}/1.c`, command: `cc -DN=${name} -UM` }));
    const root = withDatabase({ "a/1.c": "N M", "b/1.c": "N M", "b/new.c": "N M" }, entries);
    const paths = [join(root, "a"), join(root, "b/new.c")];
    assert.deepEqual(read(root, { paths, defines: ["M=2"] }).texts, { "a/1.c": "a 2", "b/new.c": "b 2" });
    assert.deepEqual(read(join(root, "a")).texts, { "1.c": "a M" });
    assert.deepEqual(
      read(root, { database: join(root, "build"), excludes: (file) => file.endsWith(join("a", "1.c")) }).texts,
      {
        "b/1.c": "b M",
      },
    );
  });

  it("may have a mark, comments and a trailing comma", () => {
    const database = '\ufeff// by hand\n[{"directory": ".", "file": "a.c", "command": "cc -DN=1"},]';
    assert.deepEqual(read(project({ "a.c": "N", "compile_commands.json": database })).texts, { "a.c": "1" });
  });

  const BROKEN = {
    '[\n{"file" "a.c"}]': /compile_commands.json:2:9: not valid JSON: colon expected/,
    "": /compile_commands.json:1:1: not valid JSON: the file is empty/,
    "```json\n[]\n```": /1:1: not valid JSON: invalid symbol "```json"/,
    '[{"file": "a.c", "command": ""}]': /entry 1 needs "arguments"/,
    "{}": /expected a list/,
    "[null]": /entry 1 needs a "file"/,
    '[{"file": "a.c", "arguments": [1]}]': /entry 1 needs "arguments"/,
    ["[".repeat(100_000)]: /nests too deeply/,
  };
  it("that is broken is refused with the cause, or noted in an editor", () => {
    for (const [text, message] of Object.entries(BROKEN)) {
      const root = project({ "a.c": "a", "compile_commands.json": text });
      assertRefused(root, {}, message);
      const { texts, notes } = read(root, { tolerant: true });
      assert.deepEqual(texts, { "a.c": "a" });
      assert.match(notes, message);
    }
  });
});

describe("a tree without a database", () => {
  it("takes the nearest compile_flags.txt", () => {
    const root = project({
      "compile_flags.txt": "-DN=1\r\n-I\r\nmy inc\r\n",
      "sub/compile_flags.txt": "# several on a line\n-DN=2 -include ../sub/f.h",
      "sub/f.h": "forced",
      "my inc/h.h": "header",
      "a.c": "#include <h.h>\nN",
      "sub/b.c": "N",
    });
    assert.deepEqual(read(root).texts, { "a.c": "header 1", "sub/b.c": "forced 2" });
  });

  it("finds the nearest header of each name, and does not let one shadow a standard header", () => {
    const main = '#include "config.h"\n#include <lib/api.h>\n#include "error.h"\n#include "stdbool.h"\ntrue';
    const root = project({
      "one/src/a.c": main,
      "one/conf/config.h": "one",
      "two/b.c": '#include "config.h"',
      "two/deep/er/config.h": "two",
      "two/win32/config.h": "windows",
      "vendor/lib/api.h": "api",
      "compat/error.h": "ours",
      "compat/stdbool.h": "wrong",
    });
    assert.deepEqual(read(root).texts, { "one/src/a.c": "one api ours 1", "two/b.c": "two" });
  });

  it("leaves out hidden folders, C++ and files that others include", () => {
    const root = project({
      "a.c": '#include "part.c"',
      "part.c": "part",
      "lib.c": "lib",
      "test.c": '#include "lib.c"\nmain()',
      ".hidden/b.c": "",
      "c.cc": "",
    });
    const { texts, notes } = read(root);
    assert.deepEqual(Object.keys(texts), ["a.c", "lib.c", "test.c"]);
    assert.match(notes, /part.c: only read where another C file includes it\nc.cc: skipped/);
  });

  it("leaves out files for other systems, unless they are named", () => {
    const root = project({
      "win/a.c": "",
      "os_darwin.c": "",
      "aix-poll.c": "",
      "win.c": "",
      "linux.c": "",
      "maix.c": "",
    });
    assert.deepEqual(Object.keys(read(root).texts), ["linux.c", "maix.c", "win.c"]);
    assert.match(read(root).notes, /^aix-poll.c, os_darwin.c and win.a.c: skipped/);
    assert.deepEqual(Object.keys(read(root, { paths: [join(root, "win")] }).texts), ["win/a.c"]);
  });

  it("stands in for a build system that has not been run", () => {
    const files = { "configure.ac": "", "a.c": "HAVE_PTHREAD_H HAVE_SYS_TIME_H HAVE_WINDOWS_H" };
    assert.deepEqual(read(project(files)).texts, { "a.c": "1 1 HAVE_WINDOWS_H" });
    assert.deepEqual(read(project({ ...files, "config.h": "" })).texts, { "a.c": files["a.c"] });
  });

  it("gives each file once, whatever links lead to it", () => {
    const root = project({ "é dir/a.c": "a" });
    symlinkSync("é dir", join(root, "alias"));
    symlinkSync("..", join(root, "é dir/up"));
    symlinkSync("é dir/a.c", join(root, "b.c"));
    assert.deepEqual(read(root).texts, { "é dir/a.c": "a" });
  });

  it("is refused with the cause if there is nothing to check", () => {
    const root = project({ "a.cpp": "", "notes.txt": "" });
    assertRefused(root, {}, /no C files to check in .*; a.cpp: skipped/);
    assertRefused(root, { paths: [join(root, "b.c")] }, /b.c does not exist/);
    assertRefused(root, { paths: [join(root, "notes.txt")] }, /notes.txt is not a C file/);
    assertRefused(root, { database: root }, /has neither compile_commands.json nor compile_flags.txt/);
    assert.deepEqual(read(root, { paths: [] }).texts, {});
  });
});
