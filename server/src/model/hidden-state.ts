/** Functions that keep state of their own between calls, and that POSIX does not require to be thread-safe. */
import type { HiddenState } from "./operations";
import { bySignature, type Rows } from "./signature";

function writing(name: string, table: Record<string, string>, more: Partial<HiddenState> = {}): Rows {
  return bySignature(table, { hidden: { name, writes: true, ...more } });
}

/** Functions that return a pointer to a buffer, which the next call overwrites. */
function returning(name: string, table: Record<string, string>, more: Partial<HiddenState> = {}): Rows {
  return writing(name, table, { returned: true, ...more });
}

const ENVIRONMENT = "the environment";

export const hiddenStateRows: Rows = {
  // Each of the four may overwrite the result of any other.
  ...returning("the static time buffer", { r: "localtime gmtime asctime ctime" }),
  ...returning("the static host entry", { r: "gethostbyname gethostbyname2 gethostbyaddr", "-": "gethostent" }),
  ...returning("the static password entry", { r: "getpwnam", "-": "getpwuid getpwent" }),
  ...returning("the static group entry", { r: "getgrnam", "-": "getgrgid getgrent" }),
  ...returning("the static service entry", { "r r": "getservbyname", "- r": "getservbyport", "-": "getservent" }),
  ...returning("the static protocol entry", { r: "getprotobyname", "-": "getprotobynumber getprotoent" }),
  ...returning("the static network entry", { r: "getnetbyname", "-": "getnetbyaddr getnetent" }),
  ...returning("crypt's buffer", { "r r": "crypt" }),
  ...returning("getlogin's buffer", { "-": "getlogin" }),
  ...returning("ttyname's buffer", { "-": "ttyname" }),
  ...returning("ptsname's buffer", { "-": "ptsname" }),
  ...returning("localeconv's buffer", { "-": "localeconv" }),
  ...returning("getdate's buffer", { r: "getdate" }),
  ...returning("l64a's buffer", { "-": "l64a" }),
  ...returning("ecvt's buffer", { "- - w w": "ecvt" }),
  ...returning("fcvt's buffer", { "- - w w": "fcvt" }),

  ...writing("strtok's position", { "rw? r": "strtok" }),
  ...writing("getopt's position", { "- r r": "getopt", "- r r r w": "getopt_long getopt_long_only" }),
  ...writing("drand48's state", { "-": "drand48 lrand48 mrand48 srand48", r: "seed48 lcong48" }),
  ...writing("hsearch's table", { "-": "hcreate hsearch hdestroy" }),

  ...writing(ENVIRONMENT, { "r r": "setenv", r: "putenv unsetenv", "-": "clearenv" }),
  ...writing(ENVIRONMENT, { r: "getenv secure_getenv" }, { writes: false }),

  ...writing("rand's state", { "-": "rand srand" }, { safeInGlibc: true }),
  ...returning("strerror's buffer", { "-": "strerror" }, { safeInGlibc: true }),
  ...returning("strsignal's buffer", { "-": "strsignal" }, { safeInGlibc: true }),
  ...returning("inet_ntoa's buffer", { "-": "inet_ntoa" }, { safeInGlibc: true }),
  ...returning("dlerror's buffer", { "-": "dlerror" }, { safeInGlibc: true }),
};
