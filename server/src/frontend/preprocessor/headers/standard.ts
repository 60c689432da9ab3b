/** The much-used parts of ISO C's library headers, with POSIX's additions to them. */

import { constants, each, functions, includes, NORETURN, TEXT } from "./notation";

const COMPARISON = "int (*)(const void *, const void *)";

/** The functions in `names`, for `double`, `float` and `long double`. */
function mathematics(names: string, arity: number): string {
  const types = Object.entries({ "": "double", f: "float", l: "long double" });
  return each(names, (name) =>
    types.map(([suffix, type]) => `${type} ${name}${suffix}(${Array(arity).fill(type).join(", ")});`).join("\n"),
  );
}

function formatMacros(size: string): string {
  const long = ["64", "MAX", "PTR"].includes(size) ? "l" : "";
  const scanned = { 8: "hh", 16: "h" }[size] ?? long;
  return each("d i u o x", (letter) => {
    return constants(`PRI${letter}${size}="${long}${letter}" SCN${letter}${size}="${scanned}${letter}"`);
  }).concat(`\n#define PRIX${size} "${long}X"`);
}

export const STANDARD_HEADERS: Record<string, string> = {
  "assert.h": `
#undef assert
#ifdef NDEBUG
#define assert(condition) ((void)0)
#else
${NORETURN} __assert_fail(${TEXT}, ${TEXT}, unsigned, ${TEXT});
#define assert(condition) ((condition) ? (void)0 : __assert_fail(#condition, __FILE__, __LINE__, __func__))
#endif
#define static_assert _Static_assert`,

  "ctype.h": functions(
    "int(int)",
    `isalnum isalpha isascii isblank iscntrl isdigit isgraph islower isprint ispunct isspace isupper isxdigit
    tolower toupper`,
  ),

  "errno.h": `
int *__errno_location(void);
#define errno (*__errno_location())
${constants(`EPERM=1 ENOENT ESRCH EINTR EIO ENXIO E2BIG ENOEXEC EBADF ECHILD EAGAIN ENOMEM EACCES EFAULT ENOTBLK EBUSY
  EEXIST EXDEV ENODEV ENOTDIR EISDIR EINVAL ENFILE EMFILE ENOTTY ETXTBSY EFBIG ENOSPC ESPIPE EROFS EMLINK EPIPE EDOM
  ERANGE EDEADLK ENAMETOOLONG ENOLCK ENOSYS ENOTEMPTY ELOOP EWOULDBLOCK=11 ENOMSG=42 ENODATA=61 ETIME EPROTO=71
  EBADMSG=74 EOVERFLOW EILSEQ=84 ENOTSOCK=88 EDESTADDRREQ EMSGSIZE EPROTOTYPE ENOPROTOOPT EPROTONOSUPPORT
  ESOCKTNOSUPPORT EOPNOTSUPP ENOTSUP=95 EPFNOSUPPORT EAFNOSUPPORT EADDRINUSE EADDRNOTAVAIL ENETDOWN ENETUNREACH
  ENETRESET ECONNABORTED ECONNRESET ENOBUFS EISCONN ENOTCONN ESHUTDOWN ETIMEDOUT=110 ECONNREFUSED EHOSTDOWN
  EHOSTUNREACH EALREADY EINPROGRESS ECANCELED=125 EOWNERDEAD=130 ENOTRECOVERABLE`)}`,

  "inttypes.h": `
${includes("stdint")}
${each("8 16 32 64 MAX PTR", formatMacros)}
intmax_t strtoimax(${TEXT}, char **, int);
uintmax_t strtoumax(${TEXT}, char **, int);`,

  "locale.h": `
${includes("stddef")}
${constants("LC_CTYPE LC_NUMERIC LC_TIME LC_COLLATE LC_MONETARY LC_MESSAGES LC_ALL")}
char *setlocale(int, ${TEXT});`,

  "math.h": `
${constants(`M_PI=3.14159265358979323846 M_E=2.7182818284590452354 M_SQRT2=1.41421356237309504880
  M_LN2=0.69314718055994530942 HUGE_VAL=(__builtin_huge_val()) INFINITY=(__builtin_inff()) NAN=(__builtin_nanf(""))`)}
${each("isnan isinf isfinite signbit", (name) => `#define ${name}(value) __builtin_${name}(value)`)}
${mathematics("sin cos tan asin acos atan sinh cosh tanh exp exp2 log log2 log10 sqrt cbrt fabs", 1)}
${mathematics("ceil floor round trunc rint", 1)}
${mathematics("pow fmod atan2 hypot fmin fmax", 2)}
double ldexp(double, int);
double frexp(double, int *);
double modf(double, double *);
long lround(double);
long long llround(double);`,

  "setjmp.h": `
typedef struct __jmp_buf_tag { long __saved[25]; } jmp_buf[1];
typedef jmp_buf sigjmp_buf;
${functions("int(jmp_buf)", "setjmp _setjmp")}
#define sigsetjmp(place, mask) __sigsetjmp(place, mask)
int __sigsetjmp(sigjmp_buf, int);
${each("longjmp _longjmp siglongjmp", (name) => `${NORETURN} ${name}(jmp_buf, int);`)}`,

  "stdio.h": `
${includes("stdarg sys/types")}
typedef struct _IO_FILE FILE;
extern FILE *stdin, *stdout, *stderr;
#define EOF (-1)
${constants("SEEK_SET SEEK_CUR SEEK_END _IOFBF=0 _IOLBF _IONBF BUFSIZ=8192 FILENAME_MAX=4096")}
${functions(`int(${TEXT}, ...)`, "printf scanf")}
${functions(`int(FILE *, ${TEXT}, ...)`, "fprintf fscanf")}
${each("sprintf:char* snprintf:char*,size_t asprintf:char** dprintf:int", (item) => {
  const [name, first] = item.split(":");
  return `int ${name}(${first}, ${TEXT}, ...);\nint v${name}(${first}, ${TEXT}, va_list);`;
})}
int vprintf(${TEXT}, va_list);
int vfprintf(FILE *, ${TEXT}, va_list);
int sscanf(${TEXT}, ${TEXT}, ...);
${functions(`FILE *(${TEXT}, ${TEXT})`, "fopen popen")}
FILE *fdopen(int, ${TEXT});
FILE *freopen(${TEXT}, ${TEXT}, FILE *);
FILE *tmpfile(void);
${functions("int(FILE *)", "fclose pclose fflush feof ferror fileno fgetc getc")}
${functions("void(FILE *)", "rewind clearerr flockfile funlockfile")}
${functions("int(int, FILE *)", "fputc putc ungetc")}
${functions(`int(${TEXT})`, "puts remove")}
int rename(${TEXT}, ${TEXT});
int getchar(void);
int putchar(int);
int fputs(${TEXT}, FILE *);
char *fgets(char *, int, FILE *);
ssize_t getline(char **, size_t *, FILE *);
size_t fread(void *, size_t, size_t, FILE *);
size_t fwrite(const void *, size_t, size_t, FILE *);
int fseek(FILE *, long, int);
long ftell(FILE *);
void setbuf(FILE *, char *);
int setvbuf(FILE *, char *, int, size_t);
void perror(${TEXT});`,

  "stdlib.h": `
${includes("sys/types")}
${constants("EXIT_SUCCESS EXIT_FAILURE RAND_MAX=2147483647")}
${functions("void *(size_t)", "malloc alloca")}
${functions("void *(size_t, size_t)", "calloc aligned_alloc")}
void *realloc(void *, size_t);
int posix_memalign(void **, size_t, size_t);
void free(void *);
${NORETURN} abort(void);
${each("exit _Exit quick_exit", (name) => `${NORETURN} ${name}(int);`)}
int atexit(void (*)(void));
${functions(`int(${TEXT})`, "atoi system unsetenv")}
long atol(${TEXT});
long long atoll(${TEXT});
double atof(${TEXT});
long strtol(${TEXT}, char **, int);
long long strtoll(${TEXT}, char **, int);
unsigned long strtoul(${TEXT}, char **, int);
unsigned long long strtoull(${TEXT}, char **, int);
float strtof(${TEXT}, char **);
double strtod(${TEXT}, char **);
long double strtold(${TEXT}, char **);
int abs(int);
long labs(long);
long long llabs(long long);
int rand(void);
int rand_r(unsigned *);
${functions("long(void)", "random lrand48")}
${functions("void(unsigned)", "srand srandom")}
double drand48(void);
void srand48(long);
char *getenv(${TEXT});
int setenv(${TEXT}, ${TEXT}, int);
int mkstemp(char *);
char *realpath(${TEXT}, char *);
void qsort(void *, size_t, size_t, ${COMPARISON});
void *bsearch(const void *, const void *, size_t, size_t, ${COMPARISON});`,
  "alloca.h": includes("stdlib"),
  "malloc.h": includes("stdlib"),

  "string.h": `
${includes("strings")}
${functions("void *(void *, const void *, size_t)", "memcpy memmove")}
void *memset(void *, int, size_t);
int memcmp(const void *, const void *, size_t);
${functions("void *(const void *, int, size_t)", "memchr memrchr")}
size_t strlen(${TEXT});
size_t strnlen(${TEXT}, size_t);
${functions(`char *(char *, ${TEXT})`, "strcpy stpcpy strcat strtok")}
${functions(`char *(char *, ${TEXT}, size_t)`, "strncpy strncat")}
${functions(`int(${TEXT}, ${TEXT})`, "strcmp strcoll")}
int strncmp(${TEXT}, ${TEXT}, size_t);
${functions(`char *(${TEXT}, int)`, "strchr strrchr")}
${functions(`char *(${TEXT}, ${TEXT})`, "strstr strcasestr strpbrk")}
${functions(`size_t(${TEXT}, ${TEXT})`, "strspn strcspn")}
char *strdup(${TEXT});
char *strndup(${TEXT}, size_t);
char *strtok_r(char *, ${TEXT}, char **);
char *strsep(char **, ${TEXT});
${functions("char *(int)", "strerror strsignal")}`,
  "memory.h": includes("string"),

  "strings.h": `
${includes("stddef")}
int strcasecmp(${TEXT}, ${TEXT});
int strncasecmp(${TEXT}, ${TEXT}, size_t);
void bzero(void *, size_t);
void bcopy(const void *, void *, size_t);
int ffs(int);`,

  "time.h": `
${includes("sys/types")}
${constants(`CLOCK_REALTIME CLOCK_MONOTONIC CLOCK_PROCESS_CPUTIME_ID CLOCK_THREAD_CPUTIME_ID CLOCK_MONOTONIC_RAW
  CLOCK_REALTIME_COARSE CLOCK_MONOTONIC_COARSE CLOCKS_PER_SEC=1000000L TIME_UTC=1 TIMER_ABSTIME=1`)}
struct tm {
  int tm_sec, tm_min, tm_hour, tm_mday, tm_mon, tm_year, tm_wday, tm_yday, tm_isdst;
  long tm_gmtoff;
  const char *tm_zone;
};
time_t time(time_t *);
clock_t clock(void);
double difftime(time_t, time_t);
${functions("time_t(struct tm *)", "mktime timegm")}
${functions("struct tm *(const time_t *)", "localtime gmtime")}
${functions("struct tm *(const time_t *, struct tm *)", "localtime_r gmtime_r")}
char *ctime(const time_t *);
char *ctime_r(const time_t *, char *);
char *asctime(const struct tm *);
size_t strftime(char *, size_t, ${TEXT}, const struct tm *);
void tzset(void);
int timespec_get(struct timespec *, int);
${functions("int(clockid_t, struct timespec *)", "clock_gettime clock_getres")}
int nanosleep(const struct timespec *, struct timespec *);
int clock_nanosleep(clockid_t, int, const struct timespec *, struct timespec *);`,
};
