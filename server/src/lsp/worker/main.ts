/** The analysis thread's entry. It cannot read messages while it works, so it is cancelled through shared memory. */
import { parentPort, workerData } from "node:worker_threads";
import { installQuickBuiltins } from "../../workspace/quick-builtins";
import { Analyser } from "./analyser";
import { Cancelled, type CallMessage, type WorkerMessage } from "./calls";

installQuickBuiltins();

const cancelFlag = new Int32Array(workerData as SharedArrayBuffer);

function send(message: WorkerMessage): void {
  parentPort!.postMessage(message);
}

const analyser = new Analyser({
  checkpoint: () => {
    if (Atomics.load(cancelFlag, 0) !== 0) throw new Cancelled();
  },
  onProgress: (progress) => send({ kind: "progress", progress }),
  logError: (error) => send({ kind: "log", message: (error instanceof Error && error.stack) || String(error) }),
});

parentPort!.on("message", async ({ method, args }: CallMessage) => {
  try {
    send({ kind: "result", value: await Reflect.apply(analyser[method], analyser, args) });
  } catch (error) {
    if (error instanceof Cancelled) return send({ kind: "cancelled" });
    analyser.host.logError(error);
    send({ kind: "error", message: error instanceof Error ? error.message : String(error) });
  }
});
