/** Streams, files, sockets and other system calls. A FILE has a lock of its own, so only closing one can race. */
import type { Row } from "./operations";
import { bySignature, each, type Rows } from "./signature";
import { acquire, release } from "./threads";

const streams = bySignature(
  {
    "f...": "printf warn warnx",
    "- f...": "fprintf dprintf syslog __printf_chk",
    "- - f...": "__fprintf_chk __dprintf_chk __syslog_chk error",
    r: "puts fputs fputs_unlocked perror vprintf vwarn vwarnx",
    "- r": "vfprintf vdprintf vsyslog __vprintf_chk",
    "- - r": "__vfprintf_chk __vdprintf_chk",
    "r w...": "scanf",
    "- r w...": "fscanf",
    "r n n": "fwrite fwrite_unlocked",
    "w n n": "fread fread_unlocked",
    "w? n": "fgets fgets_unlocked",
    "w?": "gets __fgets_chk",
    w: "__fread_chk",
    "r r": "fopen freopen popen",
    "-": `putchar putc fputc getchar getc fgetc ungetc putc_unlocked putchar_unlocked getc_unlocked getchar_unlocked
      fflush fclose pclose fseek fseeko ftell ftello rewind`,
  },
  { io: true },
);

const descriptors = bySignature(
  {
    "- w n": "read recv",
    "- r n": "write send",
    "- w n -": "pread",
    "- r n -": "pwrite",
    "- w n - w...": "recvfrom",
    "- w n - - w...": "__recvfrom_chk",
    "- r n - r...": "sendto",
    // These follow pointers in the struct as well, which a row cannot say.
    "- r": "readv writev preadv pwritev sendmsg connect bind openat unlinkat",
    "- rw": "recvmsg",
    "- w rw": "accept accept4",
    r: "open creat unlink remove rmdir mkdir mkfifo chdir chmod chown truncate system",
    "r r": "rename link symlink",
    rw: "mkstemp mkostemp",
    "- r -": "mq_send mq_timedsend msgsnd",
    "- w -": "mq_receive mq_timedreceive msgrcv",
    "- w": "eventfd_read",
    "-": "eventfd_write fdatasync close lseek fsync ftruncate shutdown listen sendfile dup2",
  },
  { io: true },
);

const queries = bySignature({
  r: "access opendir dlopen",
  "r w": "stat lstat statvfs readlink",
  "r w?": "realpath",
  "- w": "fstat fstatvfs getrlimit getrusage waitpid",
  "- r": "setrlimit fdopen dlsym",
  "- r w": "fstatat",
  w: "pipe pipe2 wait uname",
  "w n": "gethostname getlogin_r getrandom getentropy",
  "w? n": "getcwd",
  "- - - w": "socketpair",
  "- w rw": "getsockname getpeername",
  "- - - w rw": "getsockopt",
  "- - - r n": "setsockopt",
  "r - w - w": "getnameinfo",
  "r w w - w": "getpwnam_r getgrnam_r",
  "- w w - w": "getpwuid_r getgrgid_r",
  "r w w - w w": "gethostbyname_r",
  "- w w": "readdir_r",
  rw: "poll ppoll",
  "- rw rw rw rw": "select",
  "- rw rw rw r r": "pselect",
  "- - - r": "epoll_ctl",
  "- w -": "epoll_wait epoll_pwait",
  "r r": "execv execvp execve",
  "r...": "execl execlp",
});

const lines = bySignature({ "rw rw": "getline getdelim __getdelim" }, { io: true, fillsBuffer: 0 });

/** The interpreter's streams are not in memory, so it has no place for their locks. */
const streamLocks: Rows = {
  flockfile: { operation: { ...acquire("exclusive", "forever"), recursive: true }, approximate: true },
  ftrylockfile: { operation: { ...acquire("exclusive", "never"), recursive: true }, approximate: true },
  funlockfile: { operation: release, approximate: true },
};

const on = (position: number): Row => ({ stream: { position } });

/** What some of the functions above do besides. */
const further: Rows = {
  fopen: { operation: { kind: "allocate", size: [] } },
  dlsym: { looksUp: 1 },
  ...each(
    "fprintf __fprintf_chk vfprintf __vfprintf_chk fscanf getc fgetc fflush fseek fseeko ftell ftello rewind",
    on(0),
  ),
  ...each("fputs putc fputc ungetc", on(1)),
  ...each("fgets getline", on(2)),
  ...each("fwrite fread getdelim", on(3)),
  fclose: { stream: { position: 0, closes: true } },

  ...each("write send", { message: { end: "send", channel: 0, descriptor: true } }),
  ...each("read recv", { message: { end: "receive", channel: 0, descriptor: true } }),
  ...each("eventfd_write mq_send mq_timedsend msgsnd", { message: { end: "send", channel: 0 } }),
  ...each("eventfd_read mq_receive mq_timedreceive msgrcv", { message: { end: "receive", channel: 0 } }),
};

export const ioRows: Rows = Object.fromEntries(
  Object.entries({ ...streams, ...lines, ...streamLocks, ...descriptors, ...queries }).map(([name, row]) => [
    name,
    { ...row, ...further[name] },
  ]),
);

export function isStandardStream(variable: string): boolean {
  return /^(?:std(?:in|out|err)|__std(?:in|out|err)p)$/.test(variable);
}
