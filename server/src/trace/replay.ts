/** Turns the numbered lines of a trace into runs. What a damaged trace fails to define is left out. */
import { basename, resolve } from "node:path";
import { obtain } from "../../../shared/src/collections";
import { type Event, hex, type Module, placeKey, type ProcessLog, type Trace } from "./format";
import type { Frame, Hold, Lock, Relock, Run, Stack, Thread } from "./run";
import type { Sources } from "./sources";

const MAIN_THREAD = "1";

function framesAt(trace: Trace, module: Module, offset: number, sources: Sources, root: string): Frame[] {
  const address = `${basename(module.path)}+0x${offset.toString(16)}`;
  const bare: Frame = { name: "", key: address, address, module: module.path };
  const place = trace.places.get(placeKey(module, offset));
  if (!place?.lines.length) return [bare];
  return place.lines.map(({ name, file, line }) => {
    const frame = { ...bare, name, within: place.within };
    if (line === 0) return frame;
    const provenance = { digest: trace.digests.get(file), time: module.time };
    return { ...frame, key: `${file}:${line}`, ...sources.lineAt(resolve(root, file), line, provenance) };
  });
}

class Replay {
  private readonly threads = new Map<string, Thread>();
  private readonly locks = new Map<string, Lock>();
  private readonly relocks = new Map<string, Relock>();
  private readonly nestings: Run["nestings"] = [];
  private readonly limits = new Set<string>();

  constructor(private readonly stacks: Map<string, Stack>) {}

  private stack(id: string): Stack {
    return this.stacks.get(id) ?? [];
  }

  private thread(id: string): Thread {
    return obtain(this.threads, id, () => ({ name: id === MAIN_THREAD ? "main" : "a thread", joins: [] }));
  }

  private lock(id: string): Lock {
    return obtain(this.locks, id, () => ({ initialised: [], taken: [], shared: false, loose: false }));
  }

  private hold([lock, mode, segment, stack]: string[]): Hold {
    return { lock: this.lock(lock), shared: mode === "s", segment: hex(segment), stack: this.stack(stack) };
  }

  private startThread([id, parent, segment, routine]: string[]): void {
    const thread = this.thread(id);
    thread.name = this.stack(routine).at(-1)?.name || thread.name;
    if (parent !== "0") thread.parent = { thread: this.thread(parent), segment: hex(segment) };
  }

  private join([id, segment, joined]: string[]): void {
    this.thread(id).joins.push({ segment: hex(segment), thread: this.thread(joined) });
  }

  private declareLock([id, address, init]: string[]): void {
    const lock = this.lock(id);
    lock.variable = this.stack(address)[0];
    lock.initialised = this.stack(init);
  }

  private take([thread, id, stack]: string[]): void {
    const lock = this.lock(id);
    lock.taken.push(this.stack(stack));
    lock.taker ??= this.thread(thread);
  }

  private nest([thread, segment, lock, mode, stack, ...holds]: string[], afterWait: boolean): void {
    const inner = this.hold([lock, mode, segment, stack]);
    const held = holds.map((hold) => this.hold(hold.split(",")));
    if (!afterWait) this.take([thread, lock, stack]);
    this.nestings.push({ thread: this.thread(thread), inner, held, afterWait });
  }

  private relock([thread, lock, second, first]: string[]): void {
    const stacks = { second: this.stack(second), first: this.stack(first) };
    this.relocks.set(thread, { thread: this.thread(thread), lock: this.lock(lock), ...stacks });
  }

  apply({ word, fields }: Event): void {
    const [id] = fields;
    if (word === "thread") this.startThread(fields);
    else if (word === "join") this.join(fields);
    else if (word === "lock") this.declareLock(fields);
    else if (word === "shared" || word === "loose") this.lock(id)[word] = true;
    else if (word === "take") this.take(fields);
    else if (word === "nest" || word === "wait") this.nest(fields, word === "wait");
    else if (word === "relock") this.relock(fields);
    else if (word === "resumed") this.relocks.delete(id);
    else if (word === "limit") this.limits.add(id);
  }

  finish(family: string, whole: boolean): Run {
    const isFollowed = (hold: Hold): boolean => !hold.lock.loose;
    const nestings = this.nestings
      .filter((nesting) => isFollowed(nesting.inner) && nesting.inner.stack.length > 0)
      .map((nesting) => ({ ...nesting, held: nesting.held.filter(isFollowed) }));
    const isFull = this.limits.has("size");
    const relocks = [...this.relocks.values()].filter(({ first, second }) => first.length > 0 && second.length > 0);
    return {
      family,
      threads: [...this.threads.values()],
      locks: [...this.locks.values()],
      nestings,
      // A full trace may lack the line that says that the call returned.
      relocks: isFull ? [] : relocks,
      limits: this.limits,
      complete: whole && !isFull,
    };
  }
}

/** Source files with relative names are looked for under `root`. */
export function runsOf(trace: Trace, sources: Sources, root: string): Run[] {
  const stacksOf = (log: ProcessLog): Map<string, Stack> => {
    const resolved = [...log.stacks].map(([id, frames]): [string, Stack] => [
      id,
      frames.flatMap(({ module, offset }) => {
        const known = log.modules.get(module);
        return known ? framesAt(trace, known, offset, sources, root) : [];
      }),
    ]);
    return new Map(resolved);
  };
  return trace.processes.map((log) => {
    const replay = new Replay(stacksOf(log));
    for (const event of log.events) replay.apply(event);
    return replay.finish(log.family, trace.ended && !trace.focused && trace.damagedLines === 0);
  });
}
