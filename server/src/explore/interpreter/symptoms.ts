/**
 * What a run shows of a fault of lifetimes or of stale knowledge. A symptom confirms the static finding that predicts it,
 * and is no finding by itself.
 */
import { sameItems } from "../../../../shared/src/collections";
import type { Block } from "./blocks";
import type { Machine } from "./machine";
import type { Moment, Sign, Spot } from "./state";
import { Halt } from "./values";

/** A value that a thread has tested at a site which a finding names. */
interface Test {
  at: Moment;
  block: Block;
  offset: number;
  seen: number[];
  /** The latest write of it by another thread. */
  change?: Moment;
  /** The thread has been through a condition wait since. */
  hasWaited: boolean;
}

export class Symptoms {
  /** The fork whose child this run has become. */
  fork: Moment | undefined = undefined;
  private tests: Test[] = [];
  private readonly destroyed = new Set<number>();

  constructor(private readonly machine: Machine) {}

  /** Returns what stops the thread. */
  crash(sign: "null" | "dead", address: number, reason: string): Halt {
    this.report(sign, this.machine.memory.spot(address));
    return new Halt("crashed", reason);
  }

  /** Comes before the access is made. */
  access(block: Block, offset: number, size: number, writes: boolean): void {
    const { thread, site, image } = this.machine;
    for (const test of this.tests) {
      const overlaps = test.block === block && offset < test.offset + test.seen.length && test.offset < offset + size;
      if (test.at.thread !== thread) {
        if (writes && overlaps) test.change = this.machine.moment;
      } else if (image.reliances.get(test.at.site.key) === site.key) this.judge(test);
    }
    if (writes || !site.watched || !image.reliances.has(site.key)) return;
    const seen = [...block.bytes.subarray(offset, offset + size)];
    const others = this.tests.filter(({ at }) => at.thread !== thread || at.site.key !== site.key);
    this.tests = [...others, { at: this.machine.moment, block, offset, seen, hasWaited: false }];
  }

  wake(): void {
    for (const test of this.tests) test.hasWaited ||= test.at.thread === this.machine.thread;
  }

  /** The life of whatever lock lies in these bytes ends. */
  end(address: number, size: number): void {
    const { holders, memory, image } = this.machine;
    if (!image.hasWatchedSites) return;
    for (const lock of holders.keys()) {
      if (lock >= address && lock < address + size) this.report("held", memory.spot(lock));
    }
    this.destroyed.add(address);
  }

  begin(address: number): void {
    this.destroyed.delete(address);
  }

  /** The running thread asks for an operation on a lock. */
  request(address: number): void {
    const { holders, memory, thread } = this.machine;
    if (this.destroyed.has(address)) this.report("destroyed", memory.spot(address));
    if (this.fork && holders.get(address)?.some((holder) => holder !== thread)) {
      this.report("inherited", memory.spot(address), this.fork);
    }
  }

  /** Goes on as the child, if a finding names the fork and another thread holds a lock. Returns whether it does. */
  becomeChild(): boolean {
    const { threads, thread, site, image } = this.machine;
    const others = threads.filter((other) => other !== thread && other.status === "live");
    if (site.watched)
      image.contention.fork(
        site,
        thread.id,
        others.map(({ id }) => id),
      );
    if (this.fork || !site.watched || others.every(({ held }) => held.length === 0)) return false;
    for (const other of others) other.status = "stopped";
    this.fork = this.machine.moment;
    this.machine.record({ action: "fork" });
    return true;
  }

  private judge({ block, offset, seen, change, hasWaited }: Test): void {
    const spot = { address: block.address + offset, block };
    const isAsSeen = sameItems([...block.bytes.subarray(offset, offset + seen.length)], seen);
    if (isAsSeen && hasWaited) this.report("unchanged", spot);
    if (!isAsSeen && change) this.report("changed", spot, change);
  }

  private report(sign: Sign, spot: Spot, cause?: Moment): void {
    const { environment, image, moment } = this.machine;
    if (image.hasWatchedSites) environment.report({ kind: "symptom", sign, at: moment, spot, cause });
  }
}
