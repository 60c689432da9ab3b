/** Clocks and sleeping. Time is a counter in the run, which moves when a thread sleeps or looks at it. */
import { all, putString, stringAt, type Call, type RuntimeFunction, type RuntimeTable } from "./call";

const MILLION = 1_000_000;
const START_SECONDS = 1_000_000_000;
const MICROSECONDS_PER_LOOK = 1000;
const DAY_MILLISECONDS = 86_400_000;
const TM_SIZE = 56;

function now(call: Call): { seconds: number; microseconds: number } {
  call.dependsOn("the time");
  const elapsed = (call.state.microseconds += MICROSECONDS_PER_LOOK);
  return { seconds: START_SECONDS + Math.floor(elapsed / MILLION), microseconds: elapsed % MILLION };
}

function storeNow(call: Call, address: number, unitsPerMicrosecond: number): number {
  const { seconds, microseconds } = now(call);
  call.store(address, 8, seconds);
  call.store(address + 8, 8, microseconds * unitsPerMicrosecond);
  return 0;
}

function sleeping(microseconds: (call: Call) => number): RuntimeFunction {
  return (call) => {
    call.rest();
    call.state.microseconds += Math.floor(microseconds(call));
    return 0;
  };
}

function durationAt(call: Call, address: number): number {
  return Number(call.load(address, 8)) * MILLION + Number(call.load(address + 8, 8)) / 1000;
}

function dateOf(call: Call, milliseconds: number): Date {
  const date = new Date(milliseconds);
  return Number.isNaN(date.getTime()) ? call.cannotRun("a time is out of range") : date;
}

function dateAt(call: Call, address: number): Date {
  call.dependsOn("the time zone");
  return dateOf(call, Number(call.load(address, 8)) * 1000);
}

function breakDown(call: Call, target: number): number {
  const date = dateAt(call, call.number(0));
  const year = date.getUTCFullYear();
  const dayOfYear = Math.floor((date.getTime() - Date.UTC(year, 0)) / DAY_MILLISECONDS);
  const clock = [date.getUTCSeconds(), date.getUTCMinutes(), date.getUTCHours()];
  const calendar = [date.getUTCDate(), date.getUTCMonth(), year - 1900, date.getUTCDay(), dayOfYear];
  call.fill(target, 0, TM_SIZE);
  [...clock, ...calendar].forEach((value, index) => call.store(target + 4 * index, 4, value));
  return target;
}

function putTogether(call: Call, address: number): Date {
  const field = (index: number): number => Number(call.load(address + 4 * index, 4));
  return dateOf(call, Date.UTC(field(5) + 1900, field(4), field(3), field(2), field(1), field(0)));
}

function formatDate(call: Call, format: string, date: Date): string {
  const [a, d, b, Y, T] = date.toUTCString().split(/,? /);
  const [H, M, S] = T.split(":");
  const m = String(date.getUTCMonth() + 1).padStart(2, "0");
  const e = d.replace(/^0/, " ");
  const parts: Record<string, string> = { a, d, e, b, Y, T, H, M, S, m, y: Y.slice(2), F: `${Y}-${m}-${d}`, "%": "%" };
  return format.replace(/%(.)/g, (_, letter) => parts[letter] ?? call.cannotRun(`%${letter} is not supported`));
}

function putDate(call: Call, target: number, date: Date): number {
  return putString(call, target, formatDate(call, "%a %b %e %T %Y\n", date));
}

export const timeFunctions: RuntimeTable = {
  time: (call) => {
    const { seconds } = now(call);
    if (call.number(0)) call.store(call.number(0), 8, seconds);
    return seconds;
  },
  clock: (call) => {
    now(call);
    return call.state.microseconds;
  },
  gettimeofday: (call) => storeNow(call, call.number(0), 1),
  clock_gettime: (call) => storeNow(call, call.number(1), 1000),
  timespec_get: (call) => storeNow(call, call.number(0), 1000) + call.number(1),
  difftime: (call) => call.number(0) - call.number(1),
  tzset: () => 0,
  ...all("localtime gmtime", (call) => breakDown(call, call.hiddenState())),
  ...all("localtime_r gmtime_r", (call) => breakDown(call, call.number(1))),
  ...all("mktime timegm", (call) => putTogether(call, call.number(0)).getTime() / 1000),
  ctime: (call) => putDate(call, call.hiddenState() + TM_SIZE, dateAt(call, call.number(0))),
  ctime_r: (call) => putDate(call, call.number(1), dateAt(call, call.number(0))),
  asctime: (call) => putDate(call, call.hiddenState() + TM_SIZE, putTogether(call, call.number(0))),
  strftime: (call) => {
    const text = formatDate(call, stringAt(call, 2), putTogether(call, call.number(3)));
    if (text.length >= call.number(1)) return 0;
    putString(call, call.number(0), text);
    return text.length;
  },

  sleep: sleeping((call) => call.number(0) * MILLION),
  usleep: sleeping((call) => call.number(0)),
  ...all(
    "nanosleep thrd_sleep",
    sleeping((call) => durationAt(call, call.number(0))),
  ),
  ...all(
    "sched_yield pthread_yield thrd_yield ia32_pause",
    sleeping(() => 0),
  ),
};
