/** Functions of the C library, and of a few others, that call back into the program. */
import type { Callback, Row } from "./operations";
import { each, signature, type Rows } from "./signature";

/** Offsets in glibc's `struct sigevent`, and of that within `struct aiocb`. */
const NOTIFY_VALUE = 0;
const NOTIFY_FUNCTION = 16;
const AIO_SIGEVENT = 32;

export function calls(runs: Callback["runs"], routine: number, passes: Callback["passes"] = []): Row {
  return { callbacks: [{ routine, runs, passes }] };
}

/** `SIGEV_THREAD`: each notification may get a thread of its own, so that they can overlap. */
function notifies(struct: number, offset = 0): Row {
  const stored = { routine: offset + NOTIFY_FUNCTION, argument: offset + NOTIFY_VALUE };
  return { callbacks: [{ routine: struct, runs: "pool", passes: [], stored }] };
}

export const callbackRows: Rows = {
  qsort: { ...signature("rw n n"), ...calls("now", 3, [0, 0]) },
  qsort_r: { ...signature("rw n n"), ...calls("now", 3, [0, 0, 4]) },
  bsearch: { ...signature("- r= n n"), ...calls("now", 4, [0, 1]) },
  tsearch: { ...signature("- rw"), ...calls("now", 2, [0, null]) },
  tdelete: { ...signature("- rw"), ...calls("now", 2, [0, null]) },
  tfind: { ...signature("- r"), ...calls("now", 2, [0, null]) },
  ...each("twalk tdestroy", calls("now", 1)),
  ...each("ftw nftw", { ...signature("r"), ...calls("now", 1) }),
  ...each("lfind lsearch", calls("now", 4, [0, 1])),
  scandir: { callbacks: [2, 3].map((routine) => ({ routine, runs: "now", passes: [] })) },
  sqlite3_exec: calls("now", 2, [3]),
  ...each("ini_parse ini_parse_file ini_parse_string", calls("now", 1, [2])),
  ...each("pcap_loop pcap_dispatch", calls("now", 2, [3])),
  dl_iterate_phdr: calls("now", 0, [null, null, 1]),

  ...each("atexit at_quick_exit", calls("exit", 0)),
  on_exit: calls("exit", 0, [null, 1]),

  mq_notify: { ...signature("- r"), ...notifies(1) },
  lio_listio: { ...notifies(3), io: true },
  ...each("aio_read aio_write", { ...notifies(0, AIO_SIGEVENT), io: true }),
  aio_fsync: { ...notifies(1, AIO_SIGEVENT), io: true },
};
