// Loaded into the command with --require. Once the first fix is announced, a line is saved to the file SAVED_MEANWHILE.
/* eslint-disable @typescript-eslint/no-require-imports */
/* global require */
const { appendFileSync } = require("node:fs");
const { parentPort } = require("node:worker_threads");

if (parentPort) {
  const post = parentPort.postMessage.bind(parentPort);
  parentPort.postMessage = (message) => {
    if (/: (fixed|would fix) /.test(message.text)) {
      appendFileSync(process.env.SAVED_MEANWHILE, "/* saved meanwhile */\n");
      parentPort.postMessage = post;
    }
    post(message);
  };
}
