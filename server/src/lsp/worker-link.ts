/** The protocol thread's end of the analysis thread: typed calls, cancellation, and a new thread after a death. */
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { Progress } from "../workspace/api";
import { ANALYSIS_THREAD_LIMITS } from "../workspace/installation";
import { Cancelled, type CallMessage, type Calls, type WorkerMessage } from "./worker/calls";

/** The thread has ended, and all that it knew is lost. */
export class WorkerDied extends Error {}

export class WorkerLink {
  onProgress?: (progress: Progress) => void;
  private readonly cancelFlag = new Int32Array(new SharedArrayBuffer(4));
  private pending?: { resolve(value: unknown): void; reject(error: Error): void };
  private unreportedDeath?: WorkerDied;
  /** Started at once, so that it loads while the editor is still introducing itself. */
  private worker?: Worker = this.start();

  constructor(private readonly log: (message: string) => void) {}

  call<Method extends keyof Calls>(method: Method, ...args: Parameters<Calls[Method]>): ReturnType<Calls[Method]> {
    const answer = new Promise((resolve, reject) => {
      const death = this.unreportedDeath;
      this.unreportedDeath = undefined;
      if (death) return reject(death);
      this.pending = { resolve, reject };
      Atomics.store(this.cancelFlag, 0, 0);
      this.worker ??= this.start();
      this.worker.postMessage({ method, args } satisfies CallMessage);
    });
    return answer as ReturnType<Calls[Method]>;
  }

  /** The running call rejects with `Cancelled` at its next checkpoint. */
  cancel(): void {
    Atomics.store(this.cancelFlag, 0, 1);
  }

  private start(): Worker {
    const worker = new Worker(join(__dirname, "lsp-worker.js"), {
      workerData: this.cancelFlag.buffer,
      resourceLimits: ANALYSIS_THREAD_LIMITS,
      // Standard output may be carrying the protocol.
      stdout: true,
    });
    worker.stdout.pipe(process.stderr);
    let cause: string | undefined;
    worker.on("message", (message: WorkerMessage) => this.receive(message));
    worker.on("error", (error) => (cause = error.message));
    worker.on("exit", (status) => {
      this.worker = undefined;
      const death = new WorkerDied(cause ?? `exit status ${status}`);
      if (this.pending) this.pending.reject(death);
      else this.unreportedDeath = death;
      this.pending = undefined;
    });
    return worker;
  }

  private receive(message: WorkerMessage): void {
    if (message.kind === "progress") return this.onProgress?.(message.progress);
    if (message.kind === "log") return this.log(message.message);
    const pending = this.pending;
    this.pending = undefined;
    if (message.kind === "result") pending?.resolve(message.value);
    else pending?.reject(message.kind === "cancelled" ? new Cancelled() : new Error(message.message));
  }
}
