/** The names and headers by which code and build files tell one operating system from another. */
import { relative, sep } from "node:path";

/** These only count as the whole name of a folder, since `win.c` may well be about windows. */
const OTHER_FOLDER = /^(?:win(?:dows|ce)?|msvc\d+|vms|os2|os400|msdos|dos)$/i;
const OTHER_NAMES = [
  ["win32", "win64", "w32", "msvc", "mingw", "cygwin", "darwin", "macos", "macosx", "osx"],
  ["freebsd", "netbsd", "openbsd", "dragonfly", "solaris", "sunos", "aix", "hpux"],
  ["ibmi", "os390", "haiku", "hurd", "qnx", "vxworks"],
].flat();
/** One of those as a word of a file's name. */
const OTHER_FILE = new RegExp(`(?:^|[-_])(?:${OTHER_NAMES.join("|")})[-_.]|[-_]windows\\.`, "i");
/** Build files have more words for systems, and add versions and a shell's `x` to them. */
const OTHER_BUILD_NAMES = [
  ["windows", "win", "win95", "winnt", "wince", "vista", "uwp", "msys", "apple", "mac", "ios", "xcode"],
  ["bsd", "kfreebsd", "dragonflybsd", "illumos", "irix", "vms", "os2", "os400", "zos", "nto", "msdos", "dos", "djgpp"],
  ["android", "emscripten", "wasi", "beos", "minix", "fuchsia"],
].flat();
const OTHER_WORD = new RegExp(`^(?:x(?!win))?(?:${[...OTHER_NAMES, ...OTHER_BUILD_NAMES].join("|")})\\d*$`);
const LINUX_WORD = /^x?(?:linux|unix|posix)$/;

const WINDOWS_HEADER =
  /^(?:win(?:dows|base|def|nt|sock2?|error|ioctl|user)|ws2tcpip|process|tchar|objbase|ntddk|wdm)\.h$/i;
const OTHER_HEADER = new RegExp(
  "^(?:(?:mach|mach-o|libkern|IOKit|Core[A-Z]\\w+|Audio[A-Z]\\w+|android|emscripten)/|" +
    "(?:sys/(?:event|devpoll|pollset|neutrino|audioio|pstat)|kstat|libdevinfo|kvm|os2|OS|vxWorks|emscripten)\\.h$)",
);
const POSIX_HEADER = /^(?:(?:pthread|unistd|poll|netdb|dlfcn|sys\/(?:socket|mman|ioctl|wait|epoll))\.h$|linux\/)/;

export type System = "posix" | "windows" | "other";

/** Whether the way from `folder` to `path` names an operating system other than Linux. */
export function isNamedForOtherSystem(path: string, folder: string): boolean {
  const names = relative(folder, path).split(sep);
  return names.some((name) => OTHER_FOLDER.test(name) || OTHER_FILE.test(`${name}.`));
}

export function isNamedForWindows(path: string, folder: string): boolean {
  return /(?:^|[-_/\\])(?:win(?:dows|32|64)?|w32|msvc\d*|mingw)(?:$|[-_./\\])/i.test(relative(folder, path));
}

/** Both take a word of a build file, in lower case. */
export function namesOtherSystem(word: string): boolean {
  return OTHER_WORD.test(word);
}

export function namesLinux(word: string): boolean {
  return LINUX_WORD.test(word);
}

/** Which systems have this header, if not all do. */
export function systemOfHeader(name: string): System | undefined {
  if (WINDOWS_HEADER.test(name)) return "windows";
  if (OTHER_HEADER.test(name)) return "other";
  return POSIX_HEADER.test(name) ? "posix" : undefined;
}
