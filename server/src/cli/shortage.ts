/** Words for the failures that come from the limits of the machine, and not from a fault of ours. */

const WEBASSEMBLY_MEMORY = /WebAssembly.*(could not allocate memory|Out of memory)/i;

export function shortageBehind(error: unknown): string | undefined {
  const { code, message = "" } = (error ?? {}) as NodeJS.ErrnoException;
  if (code === "ERR_WORKER_OUT_OF_MEMORY") {
    return "out of memory: check fewer files at a time, or set NODE_OPTIONS=--max-old-space-size=MEGABYTES";
  }
  if (code === "ERR_WORKER_INIT_FAILED")
    return "cannot start a thread: raise the limits of `ulimit -v` and `ulimit -u`";
  if (!WEBASSEMBLY_MEMORY.test(message)) return undefined;
  return (
    "out of address space, of which Node reserves 10 GB for each WebAssembly module: " +
    "lift the limit of `ulimit -v`, or set NODE_OPTIONS=--disable-wasm-trap-handler"
  );
}
