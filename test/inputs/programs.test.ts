/** Which programs and libraries a tree with no configuration is taken to hold, and who is taken to call them. */
import assert from "node:assert/strict";
import { relative } from "node:path";
import { Workspace } from "../../server/src/workspace/workspace";
import { project } from "../support/product";

async function check(files) {
  const root = project(files);
  const { programs, findings } = await (await Workspace.open({ root })).check();
  const short = (file) => relative(root, file);
  return {
    units: Object.fromEntries(programs.map(({ program: { name, units } }) => [name && short(name), units.map(short)])),
    api: programs.flatMap(({ program }) => (program.hosted ? [] : [...(program.api ?? [])])).sort(),
    subjects: findings.filter(({ severity }) => severity !== "hint").map(({ subject }) => subject),
  };
}

const THREADS = "#include <pthread.h>\n";
const LOCKED = (work) =>
  `static pthread_mutex_t lock; pthread_mutex_lock(&lock); ${work}; pthread_mutex_unlock(&lock);`;

describe("the programs of a tree", () => {
  const BACK_ENDS = {
    "main.c": "void wake(void); int main(void) { wake(); }",
    "a.c": "void wake(void) {}",
    "b.c": "void wake(void) {}",
  };

  it("take the version of a module that a default build has", async () => {
    const cmake = `option(WITH_A "" OFF)\nif(WITH_A)\nset(S a.c)\nelse()\nset(S b.c)\nendif()\nadd_executable(x main.c \${S})`;
    assert.deepEqual((await check({ ...BACK_ENDS, "CMakeLists.txt": cmake })).units["main.c"], ["b.c", "main.c"]);
  });

  it("take the version that is listed with their main", async () => {
    const automake = "other_SOURCES = a.c\ndaemon_SOURCES = main.c b.c";
    assert.deepEqual((await check({ ...BACK_ENDS, "Makefile.am": automake })).units["main.c"], ["b.c", "main.c"]);
  });

  it("take nothing that is listed only with another application, and include none that is borrowed", async () => {
    const { units } = await check({
      Makefile: "SERVER = server.o store.o util.o\nCLIENT = client.o util.o",
      "server.c": "void util(void); int main(void) { util(); }",
      "client.c": "void util(void); int main(void) { util(); }",
      "util.c": "void store(void); void util(void) { store(); }",
      "store.c": "void store(void) {}",
      "deps/lua/lua.c": "int main(void) {}",
    });
    assert.deepEqual(units, { "client.c": ["client.c", "util.c"], "server.c": ["server.c", "store.c", "util.c"] });
  });

  it("take a version with locks before a stub", async () => {
    const { units } = await check({ ...BACK_ENDS, "b.c": `${THREADS}void wake(void) { ${LOCKED("")} }` });
    assert.deepEqual(units["main.c"], ["b.c", "main.c"]);
  });

  it("take no stub from a test's folder", async () => {
    const { units } = await check({ "main.c": BACK_ENDS["main.c"], "tests/stub.c": BACK_ENDS["a.c"] });
    assert.deepEqual(units["main.c"], ["main.c"]);
  });

  it("are not joined by a module that shares only their logging", async () => {
    const main = "void note(void); int main(void) { note(); }";
    const { units } = await check({
      "daemon.c": main,
      "tool.c": main,
      "log.c": "void note(void) {}",
      "module.c": "void note(void); void load(void) { note(); }",
    });
    assert.deepEqual(units, {
      "": ["log.c", "module.c"],
      "daemon.c": ["daemon.c", "log.c"],
      "tool.c": ["log.c", "tool.c"],
    });
  });

  it("take a file named t_* for a test only if it has a main", async () => {
    const { api, units } = await check({
      "main.c": "void hash(void); int main(void) { hash(); }",
      "t_hash.c": '#include "list.h"\nvoid hash(void) { a(); b(); c(); }',
      "list.h": "void a(void), b(void), c(void);",
      "list.c": '#include "list.h"\nvoid a(void) {} void b(void) {} void c(void) {}',
    });
    assert.deepEqual([api, Object.keys(units)], [[], ["main.c"]]);
  });

  it("keep the code that only a test which is left out uses", async () => {
    const main = (more) => `void note(void), rare(void); int main(void) { note(); ${more} }`;
    const { units } = await check({
      "main.c": main(""),
      "log.c": "void note(void) {}",
      "rare.c": "void rare(void) {}",
      ...Object.fromEntries([..."ab"].map((name) => [`tests/${name}.c`, `${THREADS}${main(LOCKED(""))}`])),
      "tests/c.c": main("rare();"),
    });
    assert.deepEqual([units[""], units["tests/c.c"]], [["rare.c"], undefined]);
  });

  it("include only two of an application's tests", async () => {
    const main = "void note(void); int main(void) { note(); }";
    const tests = Object.fromEntries([..."abc"].map((name) => [`UnitTests/${name}.c`, main]));
    const { units } = await check({ "main.c": main, "log.c": "void note(void) {}", ...tests });
    assert.deepEqual(Object.keys(units), ["UnitTests/a.c", "UnitTests/b.c", "main.c"]);
  });
});

describe("a plug-in that calls nothing of its application", () => {
  it("is called by one thread, except where it locks", async () => {
    const { subjects } = await check({
      "main.c": "int main(void) {}",
      "plugin.c": `${THREADS} static int delay, frames, commands;
        static void *work(void *unused) { frames += delay; return 0; }
        void options(int given) { delay = given; }
        void start(void) { pthread_t thread; pthread_create(&thread, 0, work, 0); }
        void command(void) { commands++; ${LOCKED("frames = 0")} }`,
    });
    assert.deepEqual(subjects.sort(), ["commands", "frames"]);
  });
});

describe("the public functions of a library", () => {
  const LIBRARY = {
    "include/api.h": "void serve(void);",
    "include/queue.h": "void push(void);",
    "src/api.c": '#include "api.h"\nvoid serve(void) {}',
    "src/queue.c": '#include "queue.h"\nvoid push(void) {}',
  };
  const INSTALLS = {
    "Makefile.am":
      "lib_LTLIBRARIES = libx.la\nPUBLIC = include/api.h\npkginclude_HEADERS = $(PUBLIC)\nnoinst_HEADERS = include/queue.h",
    "CMakeLists.txt":
      "add_library(x src/api.c)\nset(PUBLIC include/api.h)\ninstall(FILES ${PUBLIC} DESTINATION include)",
    "meson.build": "public = files('include/api.h')\nlibrary('x', 'src/api.c')\ninstall_headers(public)",
    Makefile: "libx.a: src/api.o\ninstall:\n\t$(INSTALL) -m 644 include/api.h $(PREFIX)/include",
  };

  it("are those of every unused header where no build file tells", async () => {
    assert.deepEqual((await check(LIBRARY)).api, ["push", "serve"]);
  });

  for (const [name, text] of Object.entries(INSTALLS)) {
    it(`are those of the headers that ${name} installs`, async () => {
      assert.deepEqual((await check({ ...LIBRARY, [name]: text })).api, ["serve"]);
    });
  }

  it("are those of the headers that mark exports, where no build file tells", async () => {
    const header =
      "#define X_EXPORT\n" + ["serve", "open_x", "close_x"].map((name) => `X_EXPORT void ${name}(void);\n`).join("");
    assert.deepEqual((await check({ ...LIBRARY, "include/api.h": header })).api, ["serve"]);
  });

  it("are none where the build makes only applications", async () => {
    const build = "add_executable(x main.c src/api.c src/queue.c)";
    assert.deepEqual((await check({ ...LIBRARY, "main.c": "int main(void) {}", "CMakeLists.txt": build })).api, []);
  });

  it("are not those of a borrowed project", async () => {
    const borrowed = {
      "deps/json/json.h": "void parse(void);",
      "deps/json/json.c": '#include "json.h"\nvoid parse(void) {}',
    };
    assert.deepEqual((await check({ ...LIBRARY, ...borrowed })).api, ["push", "serve"]);
  });

  it("leave out what only the library itself calls, where it has users", async () => {
    const { api } = await check({
      "x.h": "void a(void), b(void), c(void), spare(void), helper(void);",
      "x.c": '#include "x.h"\nvoid a(void) { helper(); } void b(void) {} void c(void) {} void spare(void) {}',
      "helper.c": '#include "x.h"\nvoid helper(void) {}',
      "tests/all.c": '#include "x.h"\nint main(void) { a(); b(); c(); }',
    });
    assert.deepEqual(api, ["a", "b", "c", "spare"]);
  });

  it("store settings before their users' threads start, unless a lock goes with those", async () => {
    const { subjects } = await check({
      "x.c": `${THREADS} static int level, limit;
        void x_set_level(int given) { level = given; }
        void x_set_limit(int given) { limit = given; }
        int x_level(void) { return level; }
        void x_work(void) { ${LOCKED("limit--")} }`,
    });
    assert.deepEqual(subjects, ["limit"]);
  });
});
