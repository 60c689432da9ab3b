/**
 * Threads that read a list of units beside this one. Each claims the next unit from a shared counter, so nobody waits
 * to be handed work. They only save time: a unit that one of them fails to deliver is read by the caller.
 */
import { join } from "node:path";
import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { ANALYSIS_THREAD_LIMITS } from "./installation";
import type { UnitSpec } from "./unit-reader";

export interface Assignment {
  specs: UnitSpec[];
  /** Shared: how many of `specs` have been claimed. */
  claimed: Int32Array;
  overlays: Map<string, string>;
  cacheFolder?: string;
  port: MessagePort;
}

export function claim(specs: UnitSpec[], claimed: Int32Array): UnitSpec | undefined {
  return specs[Atomics.add(claimed, 0, 1)];
}

export class ReadTeam {
  private readonly claimed = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
  private readonly ports: MessagePort[] = [];
  private working = 0;

  constructor(
    private readonly job: Omit<Assignment, "claimed" | "port">,
    size: number,
  ) {
    for (; this.working < size; this.working++) {
      const { port1, port2 } = new MessageChannel();
      const workerData: Assignment = { ...job, claimed: this.claimed, port: port2 };
      const options = { workerData, transferList: [port2], resourceLimits: ANALYSIS_THREAD_LIMITS };
      const worker = new Worker(join(__dirname, "read-worker.js"), options);
      worker.on("error", () => {});
      worker.on("exit", () => this.working--);
      worker.unref();
      this.ports.push(port1);
    }
  }

  get finished(): boolean {
    return this.working === 0;
  }

  /** A unit for the caller to read. */
  claim(): UnitSpec | undefined {
    return claim(this.job.specs, this.claimed);
  }

  /** The parcels that have arrived since the last call. */
  *deliveries(): Generator<Uint8Array> {
    for (const port of this.ports) {
      for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) yield next.message;
    }
  }

  dismiss(): void {
    Atomics.store(this.claimed, 0, this.job.specs.length);
    for (const port of this.ports) port.close();
  }
}
