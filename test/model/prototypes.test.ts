/** Checks the argument positions in the model against the prototypes in the system's own headers. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { LIBRARY } from "../../server/src/model/model";

const HEADERS =
  `aio.h alloca.h arpa/inet.h assert.h crypt.h dirent.h dlfcn.h err.h error.h fcntl.h fnmatch.h ftw.h grp.h
  inttypes.h libgen.h link.h locale.h malloc.h math.h mqueue.h netdb.h poll.h pthread.h pwd.h regex.h search.h
  semaphore.h setjmp.h signal.h stdio.h stdlib.h string.h strings.h sys/epoll.h sys/mman.h sys/random.h sys/resource.h
  sys/sendfile.h sys/socket.h sys/stat.h sys/statvfs.h sys/time.h sys/timerfd.h sys/times.h sys/uio.h sys/utsname.h
  sys/wait.h syslog.h threads.h time.h unistd.h wchar.h getopt.h
  event.h event2/listener.h event2/http.h event2/bufferevent_ssl.h uv.h glib.h glib-unix.h`.split(/\s+/);

const POINTER = /\*|_ARG\b|jmp_buf|^g(const)?pointer$/;
const INTEGER = /^(size_t|gsize|socklen_t|int|gint|unsigned int|long unsigned int)$/;
const FUNCTION = /\(\*\)|_cb$|cb$|Func|Notify|_fn_t$|_func_t$|handler_t$|_start_t$|_dtor_t$|callback_fn$/;

function splitParameters(list) {
  const parameters = [""];
  let depth = 0;
  for (const character of list) {
    if (character === "(") depth++;
    if (character === ")") depth--;
    if (character === "," && depth === 0) parameters.push("");
    else parameters[parameters.length - 1] += character;
  }
  return parameters.map((parameter) => parameter.trim());
}

function systemPrototypes() {
  const folder = mkdtempSync(join(tmpdir(), "locksight-prototypes-"));
  const input = HEADERS.map((name) => `#if __has_include(<${name}>)\n#include <${name}>\n#endif\n`).join("");
  const uvFolder = join(dirname(process.execPath), "../include/node");
  const flags = ["-D_GNU_SOURCE", "-D_FORTIFY_SOURCE=2", "-O", "-w", "-idirafter", uvFolder];
  try {
    execFileSync("gcc", [...flags, "-fsyntax-only", "-aux-info", join(folder, "list"), "-xc", "-"], { input });
    const declarations = readFileSync(join(folder, "list"), "utf8").matchAll(/C \*\/ .*?(\w+) \((.*)\);$/gm);
    return new Map([...declarations].map(([, name, list]) => [name, splitParameters(list)]));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function faultsOf(row, parameters) {
  const faults = [];
  const expect = (what, positions, test) => {
    for (const position of [positions].flat().filter((each) => typeof each === "number")) {
      const type = parameters[position];
      if (type === undefined || !test(type)) faults.push(`${what} ${position} is "${type}"`);
    }
  };
  const pointer = (type) => POINTER.test(type);
  const operation = row.operation ?? {};

  expect("read", row.reads, pointer);
  expect("written", [row.writes, operation.output].flat(), (type) => pointer(type) && !/^const [^*]*\*$/.test(type));
  expect("length", [row.length, row.elements, operation.size].flat(), (type) => INTEGER.test(type));
  expect("format", row.format, (type) => /^const g?char \*$/.test(type) && parameters[row.format + 1] === "...");
  expect("routine", [operation.routine, operation.destructor], (type) => FUNCTION.test(type));
  for (const role of ["lock", "semaphore", "barrier", "object", "control", "pointer", "argument", "resizes"]) {
    expect(role, operation[role], pointer);
  }
  expect("loop", [row.runsLoop, row.attaches?.loop], (type) => /event_base|uv_loop_t/.test(type));
  for (const callback of row.callbacks ?? []) {
    expect("callback", callback.routine, (type) => (callback.stored ? /sigevent|aiocb/ : FUNCTION).test(type));
    expect("passed", [...callback.passes, callback.source], pointer);
    expect("loop", callback.loop, (type) => /event_base|uv_loop_t/.test(type));
  }
  return faults;
}

describe("the library model", () => {
  it("has one row for each name", () => {
    const names = LIBRARY.map(([name]) => name);
    assert.deepEqual(
      names.filter((name, index) => names.indexOf(name) !== index),
      [],
    );
  });

  it("agrees with the system's prototypes", function () {
    if (process.platform !== "linux") this.skip();
    const prototypes = systemPrototypes();
    const declared = LIBRARY.filter(([name]) => prototypes.has(name));
    assert.ok(declared.length > 400, `only ${declared.length} functions of the model are declared`);
    const faults = declared.flatMap(([name, row]) => faultsOf(row, prototypes.get(name)).map((f) => `${name}: ${f}`));
    assert.deepEqual(faults, []);
  });
});
