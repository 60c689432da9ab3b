/** Lets a check that is told to stop print what it has finished. Only the main thread gets signals. */
import { workerData } from "node:worker_threads";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;
/** After this long the process ends anyway. */
const GRACE_MS = 5000;

export class Interrupted extends Error {}

/** On the main thread. Returns the flag for the command's thread. The process still ends by the signal. */
export function catchSignals(): Int32Array {
  const flag = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  const onSignal = (signal: NodeJS.Signals): void => {
    // A second signal ends it at once.
    for (const each of SIGNALS) process.off(each, onSignal);
    Atomics.store(flag, 0, 1);
    const end = (): void => void process.kill(process.pid, signal);
    setTimeout(end, GRACE_MS).unref();
    process.once("exit", end);
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  return flag;
}

/** On the command's thread. */
export function throwIfInterrupted(): void {
  const flag: Int32Array | undefined = workerData?.interrupted;
  if (flag && Atomics.load(flag, 0) !== 0) throw new Interrupted();
}
