/** A tree that has not been configured is read as its default build for Linux would be, with threads. */
import assert from "node:assert/strict";
import { locksight, project } from "../support/product";
import { randomSource } from "../support/random";
import { read } from "./support";

/** Which of the names are macros in a file that includes config.h, and their values. */
function macros(files, names: string) {
  const tests = names.split(" ").map((name) => `#ifdef ${name}\n"${name}" ${name}\n#endif\n`);
  const { texts } = read(project({ ...files, "main.c": `#include "config.h"\n${tests.join("")}` }));
  return texts["main.c"].replaceAll('"', "");
}

const checked = (files) => Object.keys(read(project(files)).texts);

const AUTOCONF = `AC_INIT([demo], [1.0])
AC_CONFIG_HEADERS([config.h])
AC_DEFINE([SLOTS], [8], [It's the number of slots (at most).])
dnl AC_DEFINE([COMMENTED], [1])
case $host_os in
  mingw* | cygwin*)
    AC_DEFINE([ON_WINDOWS], [1]) ;;
  *)
    AC_DEFINE([ELSEWHERE], [1]) ;;
esac
AC_ARG_ENABLE([log], [AS_HELP_STRING([--disable-log], [no log])])
AC_ARG_ENABLE([trace], [AS_HELP_STRING([--enable-trace], [trace])])
AC_ARG_WITH([audio], [AS_HELP_STRING([--with-audio], [audio])])
AS_IF([test "x$enable_log" != xno], [AC_DEFINE([LOG], [1])], [AC_DEFINE([QUIET], [1])])
if test "$enable_trace" = yes; then
  AC_DEFINE([TRACE], [1])
fi
if test "x$with_audio" = xyes; then AC_DEFINE([AUDIO], [1]); fi
AM_CONDITIONAL([USE_AUDIO], [test "x$with_audio" = xyes])
case $choice in
  a) AC_DEFINE([MY_THREADS_WIN32], [1]) ;;
  b) AC_DEFINE([MY_THREADS_POSIX], [1]) ;;
  c) AC_DEFINE([NO_THREADS], [1]) ;;
esac`;
const AUTOMAKE = "if USE_AUDIO\ndemo_SOURCES += audio.c\nendif";

const CMAKE = `option(DEMO_LOG "Keep a log" ON)
option(DEMO_TRACE "Trace (slow)" OFF)
set(SLOTS 8)
if (WIN32)
  add_definitions(-DON_WINDOWS)
elseif(NOT APPLE AND (DEMO_LOG OR DEMO_TRACE))
  add_compile_definitions(ELSEWHERE)
endif()
target_compile_definitions(tests PRIVATE TESTING)
target_compile_definitions(demo PRIVATE USE_PTHREADS API_VERSION=31)
configure_file(\${CMAKE_SOURCE_DIR}/cmake/settings.txt \${CMAKE_BINARY_DIR}/config.h)`;
const TEMPLATE = `/* A comment
   of two lines. */
#cmakedefine DEMO_LOG
#cmakedefine01 DEMO_TRACE
#cmakedefine DEMO_HAVE_PTHREADS 1
#cmakedefine DEMO_HAVE_KQUEUE 1
#cmakedefine DEMO_DISABLE_THREADS 1
#define SLOTS @SLOTS@
#define UNKNOWN @UNKNOWN@
#define DEMO_SIZEOF_INT @DEMO_SIZEOF_INT@`;

const MESON = `conf = configuration_data()
usb = get_option('usb') and host_machine.system() == 'linux'  # it's optional
conf.set('USB', usb)
conf.set10('TRACE', get_option('trace'))
if host_machine.system() in ['windows', 'darwin']
  conf.set_quoted('MODE', 'user')
else
  conf.set_quoted('MODE',
    'none')
endif
conf.set('LOCKS', cc.has_function('pthread_mutex_lock'))
configure_file(configuration: conf, output: 'config.h')`;
const MESON_OPTIONS = "option('usb', type: 'boolean', value: true)\noption('trace', type: 'boolean', value: false)";

const MAKE = `WITH_LOG := yes
ifeq ($(WITH_LOG),yes)
CFLAGS += -DLOG \\
  -DNDEBUG
endif
ifneq (,$(findstring MINGW,$(UNAME)))
CFLAGS += -DON_WINDOWS
else
LIB_CFLAGS += -DWITH_THREADING -DSHARED
endif`;

describe("the macros of a build that has not been run", () => {
  it("come from Autoconf", () => {
    const names = "SLOTS COMMENTED ON_WINDOWS ELSEWHERE LOG QUIET TRACE AUDIO HAVE_CONFIG_H";
    const files = { "configure.ac": AUTOCONF, "Makefile.am": AUTOMAKE, "audio.c": "" };
    assert.equal(macros(files, names), "SLOTS 8 ELSEWHERE 1 LOG 1 AUDIO 1 HAVE_CONFIG_H 1");
    assert.equal(macros(files, "MY_THREADS_WIN32 MY_THREADS_POSIX NO_THREADS"), "MY_THREADS_POSIX 1");
  });

  it("come from CMake and its template", () => {
    const files = { "CMakeLists.txt": CMAKE, "cmake/settings.txt": TEMPLATE };
    assert.equal(
      macros(files, "ON_WINDOWS ELSEWHERE TESTING USE_PTHREADS API_VERSION"),
      "ELSEWHERE 1 USE_PTHREADS 1 API_VERSION 31",
    );
    assert.equal(
      macros(files, "DEMO_LOG DEMO_TRACE DEMO_HAVE_PTHREADS DEMO_HAVE_KQUEUE DEMO_DISABLE_THREADS"),
      "DEMO_LOG 1 DEMO_TRACE 0 DEMO_HAVE_PTHREADS 1",
    );
    assert.equal(macros(files, "SLOTS UNKNOWN DEMO_SIZEOF_INT"), "SLOTS 8 DEMO_SIZEOF_INT 4");
  });

  it("come from Meson", () => {
    const files = { "meson.build": MESON, "meson_options.txt": MESON_OPTIONS };
    assert.equal(macros(files, "USB TRACE MODE LOCKS"), "USB 1 TRACE 0 MODE none LOCKS 1");
  });

  it("come from a makefile, also with Windows' line ends", () => {
    for (const Makefile of [MAKE, MAKE.replaceAll("\n", "\r\n")]) {
      assert.equal(macros({ Makefile }, "LOG NDEBUG ON_WINDOWS WITH_THREADING SHARED"), "LOG 1 WITH_THREADING 1");
    }
  });

  it("say what the system has", () => {
    const names = "HAVE_CLOCK_GETTIME HAVE_PTHREAD_THREADID_NP HAVE_SYS_TIME_H HAVE_SYS_DEVPOLL_H HAVE_GCC_ATOMICS";
    assert.equal(macros({ configure: "" }, names), "HAVE_CLOCK_GETTIME 1 HAVE_SYS_TIME_H 1 HAVE_GCC_ATOMICS 1");
  });

  it("yield to the generated header, but not to another platform's", () => {
    const files = { "configure.ac": AUTOCONF, "android/config.h": "#define SLOTS 1" };
    assert.equal(macros(files, "SLOTS"), "SLOTS 8");
    assert.equal(macros({ ...files, "config.h": "#define SLOTS 2" }, "SLOTS"), "SLOTS 2");
    assert.equal(macros({ "configure.ac": AUTOCONF, "build/config.h": "#define SLOTS 3" }, "SLOTS"), "SLOTS 3");
  });

  it("yield to the user's", () => {
    const root = project({ "CMakeLists.txt": CMAKE, "cmake/settings.txt": TEMPLATE, "a.c": "API_VERSION" });
    assert.deepEqual(read(root, { defines: ["API_VERSION=2"] }).texts, { "a.c": "2" });
  });

  it("are said to be a guess only where the header is included", () => {
    const spotsOf = (source: string) => {
      const root = project({ "configure.ac": AUTOCONF, "a.c": `${source}\nint main(void) { return 0; }` });
      return JSON.parse(locksight(root, ["check", "--format", "json"]).stdout).coverage.blindSpots.map(
        ({ kind }) => kind,
      );
    };
    assert.deepEqual([spotsOf('#include "config.h"'), spotsOf("")], [["guessed-header"], []]);
  });

  it("stay within their own project", () => {
    const source = '#include "config.h"\nSLOTS ELSEWHERE';
    const files = { "one/configure.ac": AUTOCONF, "one/src/a.c": source, "two/b.c": source };
    assert.deepEqual(read(project(files)).texts, { "one/src/a.c": "8 1", "two/b.c": "SLOTS ELSEWHERE" });
  });

  it("leave a template's declarations as they are", () => {
    const files = { "include/lib/api.h.in": "#undef min\nint api[@SIZE@];", "src/a.c": "#include <lib/api.h>" };
    assert.deepEqual(read(project(files)).texts, { "src/a.c": "int api [ 0 ] ;" });
  });

  it("are guessed from damaged build files without failing", () => {
    const { below } = randomSource(1);
    const damaged = (text: string) => text.slice(0, below(text.length)) + text.slice(below(text.length));
    for (let round = 0; round < 60; round++) {
      const files = { "configure.ac": AUTOCONF, "CMakeLists.txt": CMAKE, "meson.build": MESON, Makefile: MAKE };
      const entries = Object.entries(files).map(([name, text]) => [name, damaged(text)]);
      assert.equal(read(project({ ...Object.fromEntries(entries), "a.c": "a" })).texts["a.c"], "a");
    }
    const deep = { "configure.ac": "AS_IF([x], [".repeat(3000), "CMakeLists.txt": `if(${"(".repeat(50_000)})` };
    assert.deepEqual(checked({ ...deep, "a.c": "" }), ["a.c"]);
  });
});

describe("files for other systems", () => {
  const POSIX = "#include <unistd.h>";

  it("are known by what they include", () => {
    const files = {
      "main.c": `${POSIX}\n#ifdef _WIN32\n#include <windows.h>\n#endif`,
      "iocp.c": "#include <winsock2.h>",
      "clock.c": '#include "clock.h"',
      "clock.h": "#ifndef CLOCK_H\n#define CLOCK_H\n#include <mach/mach_time.h>\n#endif",
    };
    assert.deepEqual(checked(files), ["main.c"]);
    assert.match(read(project(files)).notes, /^clock.c and iocp.c: skipped, because written for another system/);
  });

  it("are not those of a kernel module that is named after another system's maker", () => {
    const files = { Makefile: "obj-m += apple-bridge.o\napple-bridge-objs := queue.o", "queue.c": "int depth;" };
    assert.deepEqual(checked(files), ["queue.c"]);
  });

  const BUILDS = {
    "CMakeLists.txt": `if(CMAKE_SYSTEM_NAME MATCHES "Darwin|BSD")\nlist(APPEND S a.c both.c)\nadd_subdirectory(port)
      elseif(WITH_EXTRA)\nlist(APPEND S extra.c)\nelse()\nset(S \${DIR}/both.c)\nendif()`,
    "meson.build": `if host_machine.system() != 'linux'\ns += ['a.c',\n'both.c']\nsubdir('port')\nendif
      executable('x', 'both.c')`,
    "Makefile.am": "WINDOWS_SRC = a.c both.c\nif OS_LINUX\nS = both.c\nelse\nS = port/b.c\nendif\nEXTRA_DIST = a.c",
    Makefile: "ifeq ($(OS),Windows_NT)\nO = a.o port/b.o both.o\nendif\nO += both.o",
  };
  for (const [name, text] of Object.entries(BUILDS)) {
    it(`are known by the conditions of ${name}`, () => {
      const files = { [name]: text, "a.c": "", "both.c": "", "extra.c": "", "port/b.c": "", "unlisted.c": "" };
      assert.deepEqual(checked(files), ["both.c", "extra.c", "unlisted.c"]);
    });
  }

  it("are kept if a pattern lists them for Linux too", () => {
    const CMakeLists = "file(GLOB S src/*.c)\nif(MSVC)\nadd_library(x src/a.c)\nendif()";
    assert.deepEqual(checked({ "CMakeLists.txt": CMakeLists, "src/a.c": "" }), ["src/a.c"]);
  });

  it("are kept in a tree that is written for that system", () => {
    const files = { "main.c": "#include <windows.h>", "win32_io.c": "#include <windows.h>", "list.c": "" };
    assert.deepEqual(checked(files), ["list.c", "main.c", "win32_io.c"]);
    const port = { "a.c": "", "win32/CMakeLists.txt": "", "win32/main.c": "#include <windows.h>" };
    assert.deepEqual(checked(port), ["a.c"]);
  });
});
