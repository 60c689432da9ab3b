/** The much-used parts of POSIX's headers for files, processes and signals. */

import { constants, each, functions, includes, NORETURN, TEXT } from "./notation";

export const POSIX_HEADERS: Record<string, string> = {
  "features.h": "",
  "sys/cdefs.h": "#define __BEGIN_DECLS\n#define __END_DECLS",

  "sys/types.h": `
${includes("stddef stdint bits/pthreadtypes")}
typedef long ssize_t, off_t, off64_t, time_t, clock_t, suseconds_t, blksize_t, blkcnt_t;
typedef unsigned long dev_t, ino_t, nlink_t, u_long;
typedef __UINT64_TYPE__ u_int64_t;
typedef int pid_t, clockid_t, key_t;
typedef unsigned uid_t, gid_t, id_t, mode_t, useconds_t, socklen_t, u_int, u_int32_t;
typedef unsigned short u_short, u_int16_t;
typedef unsigned char u_char, u_int8_t;
struct timespec { time_t tv_sec; long tv_nsec; };
struct timeval { time_t tv_sec; suseconds_t tv_usec; };
typedef struct { unsigned long __val[16]; } sigset_t;
typedef struct { long fds_bits[16]; } fd_set;`,

  "endian.h": `
${each("LITTLE_ENDIAN BIG_ENDIAN", (name) => constants(`${name}=__ORDER_${name}__ __${name}=__ORDER_${name}__`))}
${constants("BYTE_ORDER=__BYTE_ORDER__ __BYTE_ORDER=__BYTE_ORDER__")}`,

  "sys/param.h": `
${includes("endian limits sys/types")}
#define MAXPATHLEN PATH_MAX
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))`,

  "unistd.h": `
${includes("sys/types")}
${constants(`STDIN_FILENO STDOUT_FILENO STDERR_FILENO SEEK_SET=0 SEEK_CUR SEEK_END F_OK=0 X_OK W_OK R_OK=4
  _SC_CLK_TCK=2 _SC_OPEN_MAX=4 _SC_PAGESIZE=30 _SC_PAGE_SIZE=30 _SC_NPROCESSORS_CONF=83 _SC_NPROCESSORS_ONLN
  _POSIX_VERSION=200809L _POSIX_THREADS=200809L _POSIX_BARRIERS=200809L _POSIX_TIMERS=200809L`)}
extern char *optarg;
extern int optind, opterr, optopt;
int getopt(int, char *const *, ${TEXT});
ssize_t read(int, void *, size_t);
ssize_t write(int, const void *, size_t);
ssize_t pread(int, void *, size_t, off_t);
ssize_t pwrite(int, const void *, size_t, off_t);
off_t lseek(int, off_t, int);
int ftruncate(int, off_t);
${functions("int(int)", "close dup fsync fdatasync isatty")}
${functions("int(int, int)", "dup2 daemon")}
int pipe(int[2]);
${functions(`int(${TEXT})`, "unlink rmdir chdir")}
int access(${TEXT}, int);
char *getcwd(char *, size_t);
int gethostname(char *, size_t);
${functions("unsigned(unsigned)", "sleep alarm")}
int usleep(useconds_t);
${functions("int(void)", "pause getpagesize")}
${functions("pid_t(void)", "fork getpid getppid gettid setsid")}
${functions("uid_t(void)", "getuid geteuid")}
${functions(`int(${TEXT}, char *const[])`, "execv execvp")}
${functions(`int(${TEXT}, ${TEXT}, ...)`, "execl execlp")}
long sysconf(int);
long syscall(long, ...);
${NORETURN} _exit(int);`,

  "getopt.h": `
${includes("unistd")}
${constants("no_argument required_argument optional_argument")}
struct option { const char *name; int has_arg; int *flag; int val; };
int getopt_long(int, char *const *, ${TEXT}, const struct option *, int *);`,

  "fcntl.h": `
${includes("sys/stat")}
${constants(`O_RDONLY O_WRONLY O_RDWR O_CREAT=0100 O_EXCL=0200 O_NOCTTY=0400 O_TRUNC=01000 O_APPEND=02000
  O_NONBLOCK=04000 O_SYNC=04010000 O_CLOEXEC=02000000 F_DUPFD=0 F_GETFD F_SETFD F_GETFL F_SETFL FD_CLOEXEC=1`)}
int open(${TEXT}, int, ...);
int creat(${TEXT}, mode_t);
int fcntl(int, int, ...);`,

  "sys/stat.h": `
${includes("sys/types")}
struct stat {
  dev_t st_dev; ino_t st_ino; nlink_t st_nlink; mode_t st_mode; uid_t st_uid; gid_t st_gid; int __pad;
  dev_t st_rdev; off_t st_size; blksize_t st_blksize; blkcnt_t st_blocks;
  struct timespec st_atim, st_mtim, st_ctim;
  long __reserved[3];
};
${each("a m c", (kind) => `#define st_${kind}time st_${kind}tim.tv_sec`)}
${constants(`S_IFMT=0170000 S_IFIFO=0010000 S_IFCHR=0020000 S_IFDIR=0040000 S_IFBLK=0060000 S_IFREG=0100000
  S_IFLNK=0120000 S_IFSOCK=0140000 S_IRWXU=0700 S_IRUSR=0400 S_IWUSR=0200 S_IXUSR=0100 S_IRWXG=070 S_IRGRP=040
  S_IWGRP=020 S_IXGRP=010 S_IRWXO=07 S_IROTH=04 S_IWOTH=02 S_IXOTH=01`)}
${each("CHR DIR BLK REG LNK SOCK", (kind) => `#define S_IS${kind}(mode) (((mode) & S_IFMT) == S_IF${kind})`)}
#define S_ISFIFO(mode) (((mode) & S_IFMT) == S_IFIFO)
${functions(`int(${TEXT}, struct stat *)`, "stat lstat")}
int fstat(int, struct stat *);
${functions(`int(${TEXT}, mode_t)`, "mkdir chmod")}
mode_t umask(mode_t);`,

  "dirent.h": `
${includes("sys/types")}
${constants("DT_UNKNOWN DT_DIR=4 DT_REG=8 DT_LNK=10")}
typedef struct __dirstream DIR;
struct dirent { ino_t d_ino; off_t d_off; unsigned short d_reclen; unsigned char d_type; char d_name[256]; };
DIR *opendir(${TEXT});
struct dirent *readdir(DIR *);
int closedir(DIR *);`,

  "signal.h": `
${includes("sys/types")}
${constants(`SIGHUP=1 SIGINT SIGQUIT SIGILL SIGTRAP SIGABRT SIGBUS SIGFPE SIGKILL SIGUSR1 SIGSEGV SIGUSR2 SIGPIPE
  SIGALRM SIGTERM SIGCHLD=17 SIGCONT SIGSTOP SIGTSTP SIGTTIN SIGTTOU SIGURG SIGXCPU SIGXFSZ SIGVTALRM SIGPROF SIGWINCH
  SIGIO SIG_BLOCK=0 SIG_UNBLOCK SIG_SETMASK SA_NOCLDSTOP=1 SA_SIGINFO=4 SA_ONSTACK=0x08000000 SA_RESTART=0x10000000
  SA_NODEFER=0x40000000 SA_RESETHAND=0x80000000 SIG_DFL=((sighandler_t)0) SIG_IGN=((sighandler_t)1)
  SIG_ERR=((sighandler_t)-1)`)}
typedef int sig_atomic_t;
typedef void (*sighandler_t)(int);
union sigval { int sival_int; void *sival_ptr; };
typedef struct {
  int si_signo, si_errno, si_code;
  union { struct { pid_t si_pid; uid_t si_uid; union sigval si_value; }; void *si_addr; char __size[112]; };
} siginfo_t;
struct sigaction {
  union { void (*sa_handler)(int); void (*sa_sigaction)(int, siginfo_t *, void *); };
  sigset_t sa_mask;
  int sa_flags;
  void (*sa_restorer)(void);
};
sighandler_t signal(int, sighandler_t);
int sigaction(int, const struct sigaction *, struct sigaction *);
int raise(int);
int kill(pid_t, int);
int pthread_kill(pthread_t, int);
${functions("int(sigset_t *)", "sigemptyset sigfillset")}
${functions("int(sigset_t *, int)", "sigaddset sigdelset")}
int sigismember(const sigset_t *, int);
${functions("int(int, const sigset_t *, sigset_t *)", "sigprocmask pthread_sigmask")}
int sigwait(const sigset_t *, int *);
int sigsuspend(const sigset_t *);`,

  "sys/time.h": `
${includes("sys/select")}
${constants("ITIMER_REAL ITIMER_VIRTUAL ITIMER_PROF")}
struct timezone { int tz_minuteswest, tz_dsttime; };
struct itimerval { struct timeval it_interval, it_value; };
int gettimeofday(struct timeval *, void *);`,

  "sys/wait.h": `
${includes("signal")}
${constants("WNOHANG=1 WUNTRACED")}
#define WEXITSTATUS(status) ((status) >> 8 & 255)
#define WTERMSIG(status) ((status) & 127)
#define WIFEXITED(status) (WTERMSIG(status) == 0)
#define WIFSIGNALED(status) ((signed char)(WTERMSIG(status) + 1) >> 1 > 0)
pid_t wait(int *);
pid_t waitpid(pid_t, int *, int);`,

  "sys/mman.h": `
${includes("sys/types")}
${constants(`PROT_NONE PROT_READ PROT_WRITE PROT_EXEC=4 MAP_SHARED=1 MAP_PRIVATE MAP_FIXED=16 MAP_ANONYMOUS=32
  MAP_ANON=32 MAP_FAILED=((void*)-1)`)}
void *mmap(void *, size_t, int, int, int, off_t);
int munmap(void *, size_t);
${functions("int(void *, size_t, int)", "mprotect madvise msync")}`,

  "sys/resource.h": `
${includes("sys/types")}
${constants("RUSAGE_SELF RLIMIT_STACK=3 RLIMIT_CORE RLIMIT_NOFILE=7 RLIM_INFINITY=((rlim_t)-1)")}
typedef unsigned long rlim_t;
struct rlimit { rlim_t rlim_cur, rlim_max; };
struct rusage { struct timeval ru_utime, ru_stime; long ru_maxrss, __others[13]; };`,

  "syslog.h": `
${constants(`LOG_EMERG LOG_ALERT LOG_CRIT LOG_ERR LOG_WARNING LOG_NOTICE LOG_INFO LOG_DEBUG LOG_PID=1 LOG_CONS
  LOG_NDELAY=8 LOG_USER=8 LOG_DAEMON=24 LOG_LOCAL0=128`)}
void openlog(${TEXT}, int, int);
void syslog(int, ${TEXT}, ...);
void closelog(void);`,
};
