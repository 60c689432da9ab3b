/** What the C library's functions on strings, memory, numbers and time read and write through their arguments. */
import { bySignature, signature, type Rows } from "./signature";

const copying: Rows = {
  ...bySignature({ "w= r n": "memcpy memmove mempcpy" }, { copies: { from: 1, to: 0 } }),
  bcopy: { ...signature("r w n"), copies: { from: 0, to: 1 } },
};

const strings = bySignature({
  "w= - n": "memset",
  "w n": "bzero explicit_bzero",
  "w? r - n": "memccpy",
  "r r n": "memcmp bcmp strncmp strncasecmp",
  "r? - n": "memchr memrchr",
  "r? - r": "memmem",
  "w= r": "strcpy stpcpy wcscpy wcsncpy wmemcpy wmemmove",
  "w= r n": "strncpy stpncpy",
  "rw= r": "strcat strncat wcscat wcsncat",
  "w r": "strlcpy strxfrm mbstowcs wcstombs",
  "rw r": "strlcat strsep",
  r: "strlen wcslen atoi atol atoll atof inet_addr",
  "r n": "strnlen",
  "r r": "strcmp strcasecmp strcoll strverscmp strspn strcspn wcscmp wcsncmp fnmatch",
  "r?": "strchr strrchr strchrnul index rindex rawmemchr wcschr wcsrchr basename __xpg_basename",
  "r? r": "strstr strcasestr strpbrk wcsstr",
  "rw=": "dirname",
  "rw? r rw": "strtok_r",
  "- w n": "strerror_r __xpg_strerror_r",
  "w r -": "regcomp",
  "r r - w": "regexec",
  w: "regfree",
});

const formatting = bySignature({
  "w f...": "sprintf",
  "w n f...": "snprintf",
  "w - - f...": "__sprintf_chk",
  "w n - - f...": "__snprintf_chk",
  "w r": "vsprintf",
  "w n r...": "vsnprintf strftime",
  "w - - r": "__vsprintf_chk",
  "w n - - r...": "__vsnprintf_chk",
  "r r w...": "sscanf",
  "r r": "vsscanf",
});

const numbers = bySignature({
  "r w": "strtol strtoll strtoul strtoull strtoimax strtoumax strtod strtof strtold inet_aton",
  rw: "rand_r erand48 nrand48 jrand48",
  "rw w": "random_r drand48_r lrand48_r mrand48_r",
  "- w": "frexp frexpf modf modff srand48_r",
  "- - w": "__builtin_add_overflow __builtin_sub_overflow __builtin_mul_overflow",
  "- r w": "inet_pton",
  "- r w?": "inet_ntop",
});

const time = bySignature({
  w: "time times timespec_get",
  "w w": "gettimeofday",
  "- w": "clock_gettime clock_getres getitimer timer_gettime",
  "r w=": "localtime_r gmtime_r asctime_r ctime_r",
  rw: "mktime timegm timelocal",
  "r? r w": "strptime",
  "r w": "nanosleep thrd_sleep",
  "- r w": "setitimer",
  "- - r w": "clock_nanosleep timerfd_settime",
});

const signalSets = bySignature({
  w: "sigemptyset sigfillset sigpending",
  rw: "sigaddset sigdelset",
  r: "sigismember sigsuspend",
  "- r w": "sigprocmask pthread_sigmask",
  "r w": "sigwait sigwaitinfo sigaltstack",
  "r w r": "sigtimedwait",
});

export const memoryRows: Rows = { ...copying, ...strings, ...formatting, ...numbers, ...time, ...signalSets };
