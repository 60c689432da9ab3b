/** Answers what a build system would find out by compiling test programs, by reading the system's headers instead. */
import { join } from "node:path";
import { BUILT_IN_FOLDER, builtInHeader } from "../../../frontend/preprocessor/headers/built-in";
import { textOrNothing } from "../directives";
import { exists } from "../paths";
import { systemFolders } from "../system-headers";

/** The headers whose functions, types and macros count as the system's. */
export const USUAL_HEADERS = `assert ctype dirent dlfcn errno fcntl inttypes limits locale math netdb poll pthread sched
  semaphore signal stdarg stdatomic stdbool stddef stdint stdio stdlib string strings time unistd arpa/inet netinet/in
  sys/epoll sys/eventfd sys/ioctl sys/mman sys/prctl sys/resource sys/select sys/socket sys/stat sys/time sys/timerfd
  sys/types sys/uio sys/un sys/wait`
  .split(/\s+/)
  .map((name) => `${name}.h`);

const DECLARED = /\b(\w+) ?\(|\bdefine[ \t]+(\w+)|\bstruct (\w+)|\b(\w+_t)\b/g;
/** What the compiler has, under the names that projects give it. */
const OF_COMPILER =
  /^(?:(?:gcc_|c11_|builtin_|std)\w*atomics?|atomics?(?:_builtins)?|(?:gcc_)?sync_builtins|(?:posix_|lib)?p?threads?|thread_local|bool)$/;
const SIZES: [RegExp, number][] = [
  [/^CHAR$/, 1],
  [/^SHORT$/, 2],
  [/^(?:INT|FLOAT|WCHAR_T)$/, 4],
  [/^(?:LONG(?:_LONG|_INT)?|DOUBLE|VOID_?P|(?:S?SIZE|OFF|TIME|PTRDIFF|U?INTPTR|PTHREAD)_T)$/, 8],
];

let declared: Set<string> | undefined;

/** Whether a macro such as `HAVE_SYS_TIME_H` or `X_HAVE_CLOCK_GETTIME` names something that the system has. */
export function systemHas(macro: string): boolean {
  const feature = /^(?:[A-Z\d]+_+)?HAVE_(?:DECL_|FUNC_|STRUCT_)?(\w+)$/i.exec(macro)?.[1].toLowerCase();
  if (feature === undefined) return false;
  if (feature.endsWith("_h")) return spellingsOf(feature.slice(0, -2)).some(hasHeader);
  return OF_COMPILER.test(feature.replace(/^_+/, "")) || hasName(feature);
}

export function hasHeader(name: string): boolean {
  return builtInHeader(join(BUILT_IN_FOLDER, name)) !== undefined || installedHeader(name) !== undefined;
}

export function hasName(name: string): boolean {
  declared ??= declaredNames();
  return declared.has(name.toLowerCase());
}

/** The value of a macro such as `SIZEOF_VOID_P`. */
export function sizeNamedBy(macro: string): number | undefined {
  const type = /(?<!LG_|LOG2?_)SIZEOF_(?:UNSIGNED_)?(\w+)$/.exec(macro)?.[1] ?? "";
  return SIZES.find(([pattern]) => pattern.test(type))?.[1];
}

/** An underscore in the macro's name may stand for a slash. */
function spellingsOf(stem: string): string[] {
  return [`${stem}.h`, `${stem.replace("_", "/")}.h`];
}

function installedHeader(name: string): string | undefined {
  return systemFolders()
    .map((folder) => join(folder, name))
    .find(exists);
}

function declaredNames(): Set<string> {
  const names = new Set<string>();
  const headers = new Set(USUAL_HEADERS);
  for (const header of headers) {
    const path = installedHeader(header);
    const text = path === undefined ? builtInHeader(join(BUILT_IN_FOLDER, header)) : textOrNothing(path);
    const code = text?.replace(/\/\*[^]*?\*\//g, "") ?? "";
    for (const [, included] of code.matchAll(/#\s*include\s*<([^>]+)>/g)) headers.add(included);
    for (const [, ...groups] of code.matchAll(DECLARED)) names.add(groups.find(Boolean)!.toLowerCase());
  }
  return names;
}
