// Loaded into the server with --require. Words in a document make the analysis thread stall or die.
/* eslint-disable @typescript-eslint/no-require-imports */
/* global require */
const { isMainThread, parentPort, workerData } = require("node:worker_threads");

if (!isMainThread && workerData instanceof SharedArrayBuffer) {
  const cancelFlag = new Int32Array(workerData);
  const listen = parentPort.on.bind(parentPort);
  parentPort.on = (event, listener) =>
    listen(event, (message) => {
      const text = JSON.stringify(message) ?? "";
      if (text.includes("THREAD DIES")) process.exit(7);
      if (text.includes("THREAD STALLS")) {
        parentPort.postMessage({ kind: "log", message: "stalling" });
        while (Atomics.load(cancelFlag, 0) === 0) Atomics.wait(cancelFlag, 0, 0, 5);
      }
      listener(message);
    });
}
