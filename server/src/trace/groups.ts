/**
 * Recognises the locks of one run in another. A static lock is its variable. Other locks are in one group when the
 * same line initialises or takes them, where a line in a wrapper or a shared constructor stands for its caller.
 */
import { groupBy } from "../../../shared/src/collections";
import type { Frame, Lock, Run, Stack } from "./run";

export interface Group {
  id: number;
  locks: Lock[];
  /** No run has two of its locks, so threads that both hold one hold the same. */
  single: boolean;
}

function variableKey({ variable }: Lock): string | undefined {
  return variable && `${variable.key} ${variable.name} ${variable.within}`;
}

/** Variables of one program, or of one source file, are told apart by their names in every run. */
function areKnownApart(locks: Lock[]): boolean {
  const allShare = (keyOf: (variable: Frame) => string | undefined): boolean => {
    const keys = new Set(locks.map(({ variable }) => variable && keyOf(variable)));
    return keys.size === 1 && !keys.has(undefined);
  };
  return allShare((variable) => variable.module) || allShare((variable) => variable.at?.file);
}

export class Groups {
  readonly all: Group[] = [];
  /** Lines that handle whichever lock their caller passes. */
  private readonly wrappers = new Set<string>();
  /** Lines with several calls, which only their addresses tell apart. */
  private readonly crowded = new Set<string>();
  private readonly parents = new Map<Lock, Lock>();
  private readonly groups = new Map<Lock, Group>();

  constructor(runs: Run[]) {
    for (const run of runs) this.findWrappers(run);
    const locks = runs.flatMap((run) => run.locks);
    for (const [key, same] of groupBy(locks, variableKey)) if (key) this.merge(same);
    const uses = locks.flatMap((lock) => [lock.initialised, ...lock.taken].map((stack) => ({ lock, stack })));
    for (const [site, here] of groupBy(uses, ({ stack }) => this.siteOf(stack))) {
      const users = here.map(({ lock }) => lock);
      if (site && !areKnownApart(users)) this.merge(users);
    }

    for (const members of groupBy(locks, (lock) => this.rootOf(lock)).values()) {
      const group = { id: this.all.length, locks: members, single: true };
      this.all.push(group);
      for (const lock of members) this.groups.set(lock, group);
    }
    for (const run of runs) {
      for (const [group, members] of groupBy(run.locks, (lock) => this.of(lock))) group.single &&= members.length === 1;
    }
  }

  of(lock: Lock): Group {
    return this.groups.get(lock)!;
  }

  /** The frame that chose the lock. */
  chooserOf(stack: Stack): Frame | undefined {
    return stack.find((frame) => !this.wrappers.has(frame.key)) ?? stack.at(-1);
  }

  /** The same for every run's use of one call. */
  siteOf(stack: Stack): string {
    const frame = this.chooserOf(stack);
    if (!frame) return "";
    return this.crowded.has(frame.key) ? frame.address : frame.key;
  }

  /** A line that takes a lock while its last one is still held has returned in between, as wrappers do. */
  private findWrappers(run: Run): void {
    for (const { inner, held } of run.nestings) {
      for (const outer of held) {
        this.tellApart(inner.lock.initialised, outer.lock.initialised);
        const outerStack = outer.lock.taken.find((stack) => stack[0]?.address === outer.stack[0]?.address);
        this.tellApart(inner.stack, outerStack ?? outer.stack);
      }
    }
  }

  /** The frames that two stacks share are wrappers. If they part only by address, that line is crowded. */
  private tellApart(a: Stack, b: Stack): void {
    const firstToDifferIn = (field: "key" | "address"): number =>
      a.findIndex((frame, depth) => depth < b.length && frame[field] !== b[depth][field]);
    const byLine = firstToDifferIn("key");
    const split = byLine >= 0 ? byLine : firstToDifferIn("address");
    if (split < 0) return;
    for (const frame of a.slice(0, split)) this.wrappers.add(frame.key);
    if (byLine < 0) this.crowded.add(a[split].key);
  }

  private rootOf(lock: Lock): Lock {
    let root = lock;
    while (this.parents.has(root)) root = this.parents.get(root)!;
    if (root !== lock) this.parents.set(lock, root);
    return root;
  }

  private merge(locks: Lock[]): void {
    const root = this.rootOf(locks[0]);
    for (const lock of locks) if (this.rootOf(lock) !== root) this.parents.set(this.rootOf(lock), root);
  }
}
