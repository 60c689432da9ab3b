/** The much-used parts of the headers for sockets and for waiting on them. */

import { constants, functions, includes, TEXT } from "./notation";

export const NETWORK_HEADERS: Record<string, string> = {
  "sys/select.h": `
${includes("sys/types")}
#define FD_SETSIZE 1024
#define FD_ZERO(set) ((void)__builtin_memset(set, 0, sizeof(fd_set)))
#define FD_SET(fd, set) ((set)->fds_bits[(fd) / 64] |= 1UL << (fd) % 64)
#define FD_CLR(fd, set) ((set)->fds_bits[(fd) / 64] &= ~(1UL << (fd) % 64))
#define FD_ISSET(fd, set) ((set)->fds_bits[(fd) / 64] >> (fd) % 64 & 1)
int select(int, fd_set *, fd_set *, fd_set *, struct timeval *);`,

  "poll.h": `
${constants("POLLIN=1 POLLPRI POLLOUT=4 POLLERR=8 POLLHUP=16 POLLNVAL=32")}
typedef unsigned long nfds_t;
struct pollfd { int fd; short events, revents; };
int poll(struct pollfd *, nfds_t, int);`,

  "sys/epoll.h": `
${includes("sys/types")}
${constants(`EPOLL_CTL_ADD=1 EPOLL_CTL_DEL EPOLL_CTL_MOD EPOLLIN=1 EPOLLOUT=4 EPOLLERR=8 EPOLLHUP=16 EPOLLRDHUP=0x2000
  EPOLLONESHOT=(1U<<30) EPOLLET=(1U<<31) EPOLL_CLOEXEC=02000000`)}
typedef union epoll_data { void *ptr; int fd; uint32_t u32; uint64_t u64; } epoll_data_t;
struct epoll_event { uint32_t events; epoll_data_t data; } __attribute__((__packed__));
${functions("int(int)", "epoll_create epoll_create1")}
int epoll_ctl(int, int, int, struct epoll_event *);
int epoll_wait(int, struct epoll_event *, int, int);`,

  "sys/uio.h": `
${includes("sys/types")}
struct iovec { void *iov_base; size_t iov_len; };
${functions("ssize_t(int, const struct iovec *, int)", "readv writev")}`,

  "sys/socket.h": `
${includes("sys/uio sys/select")}
${constants(`AF_UNSPEC AF_UNIX AF_INET AF_INET6=10 PF_UNSPEC=0 PF_UNIX PF_INET PF_INET6=10 SOCK_STREAM=1 SOCK_DGRAM
  SOCK_RAW SOL_SOCKET=1 SO_REUSEADDR=2 SO_TYPE SO_ERROR SO_BROADCAST=6 SO_SNDBUF SO_RCVBUF SO_KEEPALIVE SO_LINGER=13
  SO_REUSEPORT=15 SO_RCVTIMEO=20 SO_SNDTIMEO SOMAXCONN=4096 MSG_PEEK=2 MSG_DONTWAIT=64 MSG_WAITALL=256
  MSG_NOSIGNAL=0x4000 SHUT_RD=0 SHUT_WR SHUT_RDWR`)}
typedef unsigned short sa_family_t;
struct sockaddr { sa_family_t sa_family; char sa_data[14]; };
struct sockaddr_storage { sa_family_t ss_family; char __padding[118]; unsigned long __align; };
struct linger { int l_onoff, l_linger; };
struct msghdr {
  void *msg_name; socklen_t msg_namelen; struct iovec *msg_iov; size_t msg_iovlen;
  void *msg_control; size_t msg_controllen; int msg_flags;
};
int socket(int, int, int);
int socketpair(int, int, int, int[2]);
${functions("int(int, int)", "listen shutdown")}
${functions("int(int, const struct sockaddr *, socklen_t)", "bind connect")}
${functions("int(int, struct sockaddr *, socklen_t *)", "accept getsockname getpeername")}
int setsockopt(int, int, int, const void *, socklen_t);
int getsockopt(int, int, int, void *, socklen_t *);
ssize_t send(int, const void *, size_t, int);
ssize_t recv(int, void *, size_t, int);
ssize_t sendto(int, const void *, size_t, int, const struct sockaddr *, socklen_t);
ssize_t recvfrom(int, void *, size_t, int, struct sockaddr *, socklen_t *);
ssize_t sendmsg(int, const struct msghdr *, int);
ssize_t recvmsg(int, struct msghdr *, int);`,

  "sys/un.h": `
${includes("sys/socket")}
struct sockaddr_un { sa_family_t sun_family; char sun_path[108]; };`,

  "netinet/in.h": `
${includes("sys/socket")}
${constants(`IPPROTO_IP IPPROTO_TCP=6 IPPROTO_UDP=17 IPPROTO_IPV6=41 IPV6_V6ONLY=26 INET_ADDRSTRLEN=16
  INET6_ADDRSTRLEN=46 INADDR_ANY=0U INADDR_LOOPBACK=0x7f000001U INADDR_NONE=0xffffffffU`)}
typedef uint16_t in_port_t;
typedef uint32_t in_addr_t;
struct in_addr { in_addr_t s_addr; };
struct in6_addr { union { uint8_t s6_addr[16]; uint32_t s6_addr32[4]; }; };
struct sockaddr_in { sa_family_t sin_family; in_port_t sin_port; struct in_addr sin_addr; unsigned char sin_zero[8]; };
struct sockaddr_in6 {
  sa_family_t sin6_family; in_port_t sin6_port; uint32_t sin6_flowinfo; struct in6_addr sin6_addr;
  uint32_t sin6_scope_id;
};
${functions("uint16_t(uint16_t)", "htons ntohs")}
${functions("uint32_t(uint32_t)", "htonl ntohl")}`,

  "netinet/tcp.h": constants("TCP_NODELAY=1 TCP_CORK=3 TCP_KEEPIDLE TCP_KEEPINTVL TCP_KEEPCNT"),

  "arpa/inet.h": `
${includes("netinet/in")}
in_addr_t inet_addr(${TEXT});
int inet_aton(${TEXT}, struct in_addr *);
char *inet_ntoa(struct in_addr);
int inet_pton(int, ${TEXT}, void *);
const char *inet_ntop(int, const void *, char *, socklen_t);`,

  "netdb.h": `
${includes("netinet/in")}
${constants("AI_PASSIVE=1 AI_CANONNAME AI_NUMERICHOST=4 AI_ADDRCONFIG=32 NI_MAXHOST=1025 NI_MAXSERV=32")}
struct hostent { char *h_name, **h_aliases; int h_addrtype, h_length; char **h_addr_list; };
#define h_addr h_addr_list[0]
struct addrinfo {
  int ai_flags, ai_family, ai_socktype, ai_protocol; socklen_t ai_addrlen;
  struct sockaddr *ai_addr; char *ai_canonname; struct addrinfo *ai_next;
};
struct hostent *gethostbyname(${TEXT});
int getaddrinfo(${TEXT}, ${TEXT}, const struct addrinfo *, struct addrinfo **);
void freeaddrinfo(struct addrinfo *);
const char *gai_strerror(int);`,
};
