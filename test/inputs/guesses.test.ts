/** Macros and headers that reach a file by way of a build's variables, or of the machine's packages. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { project } from "../support/product";
import { read } from "./support";

const MAIN = { "main.c": "COMMON OTHER" };

describe("the guess of a tree's flags", () => {
  const BUILDS = {
    Automake: {
      "configure.ac": 'EXTRA="$EXTRA -DCOMMON"\nFOR_TESTS="-DOTHER"',
      "Makefile.am": "AM_CFLAGS = @EXTRA@\ncheck_CFLAGS = @FOR_TESTS@",
    },
    make: { Makefile: "OPTS = -DCOMMON\nALL = $(OPTS)\nSPARE = -DOTHER\nCFLAGS += $(ALL)" },
    CMake: { "CMakeLists.txt": 'set(OPTS -DCOMMON)\nset(SPARE -DOTHER)\nset(CMAKE_C_FLAGS "${OPTS}")' },
    Meson: { "meson.build": "opts = ['-DCOMMON']\nspare = ['-DOTHER']\nadd_project_arguments(opts, language: 'c')" },
  };
  for (const [name, files] of Object.entries(BUILDS)) {
    it(`follows ${name}'s variables into the options of every file`, () => {
      assert.equal(read(project({ ...MAIN, ...files })).texts["main.c"], "1 OTHER");
    });
  }

  it("reads on after a test program that ends in a directive", () => {
    const script = "AC_LINK_IFELSE([AC_LANG_PROGRAM([[\n#if A\n#endif]])], [a=1])\nAC_DEFINE([COMMON], [2])";
    assert.equal(read(project({ ...MAIN, "configure.ac": script })).texts["main.c"], "2 OTHER");
  });

  it("fills in a template whose header a variable names", () => {
    const { texts } = read(
      project({
        "CMakeLists.txt": "add_subdirectory(src)",
        "src/CMakeLists.txt": "set(OUT ${BIN}/include/api.h)\nconfigure_file(${TOP}/include/api.cmake ${OUT})",
        "include/api.cmake": "int api;",
        "src/main.c": "#include <api.h>",
      }),
    );
    assert.equal(texts["src/main.c"], "int api ;");
  });

  it("finds a library's headers through pkg-config's files, and lets none hide the tree's own", () => {
    const machine = project({
      "widget-2/widget.h": "#include <gadget.h>\nint widget;",
      "gadget-1/gadget.h": "int gadget;",
      "rival/own.h": "int rival;",
      "pc/widget.pc": "prefix=${pcfiledir}/..\nRequires: gadget >= 1, rival\nCflags: -I${prefix}/widget-2",
      "pc/gadget.pc": "Cflags: -pthread -I${pcfiledir}/../gadget-1",
      "pc/rival.pc": "Cflags: -I${pcfiledir}/../rival",
    });
    const before = process.env.PKG_CONFIG_PATH;
    process.env.PKG_CONFIG_PATH = join(machine, "pc");
    try {
      const root = project({ "main.c": "#include <widget.h>\n#include <own.h>", "lib/own.h": "int own;" });
      assert.equal(read(root).texts["main.c"], "int gadget ; int widget ; int own ;");
    } finally {
      if (before === undefined) delete process.env.PKG_CONFIG_PATH;
      else process.env.PKG_CONFIG_PATH = before;
    }
  });

  it("takes a tree for Windows' if a third of it needs that, and nothing needs POSIX", () => {
    const files = { "main.c": "#include <Windows.h>", "a.c": "", "b.c": "" };
    assert.deepEqual(Object.keys(read(project(files)).texts), ["a.c", "b.c", "main.c"]);
    assert.deepEqual(Object.keys(read(project({ ...files, "b.c": "#include <poll.h>" })).texts), ["a.c", "b.c"]);
  });

  it("keeps Windows' files in the place of POSIX's where the user defines _WIN32", () => {
    const root = project({ "core.c": "", "os_windows.c": "", "os_darwin.c": "", "poll.c": "#include <poll.h>" });
    assert.deepEqual(Object.keys(read(root).texts), ["core.c", "poll.c"]);
    assert.deepEqual(Object.keys(read(root, { defines: ["_WIN32"] }).texts), ["core.c", "os_windows.c"]);
  });
});
