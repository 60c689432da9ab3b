/** What runs have shown about which steps of which threads conflict. Only the order of those matters. */
import type { Site } from "./state";

const NOBODY: ReadonlySet<number> = new Set();

export class Contention {
  /** Grows with each discovery, which voids a systematic search in progress. */
  version = 0;
  /** Thread ids, by the address of a synchronisation object. */
  private readonly users = new Map<number, Set<number>>();
  private readonly racers = new Map<Site, Set<number>>();
  private readonly tried = new Set<number>();

  /** By the address of each atomic object: whether some access to it was weaker than sequentially consistent. */
  private readonly atomics = new Map<number, boolean>();

  /** Whether threads could see atomics change in an order that no schedule gives. With one object they cannot. */
  get allowsReordering(): boolean {
    const shared = [...this.atomics].filter(([address]) => this.isShared(address));
    return shared.length > 1 && shared.some(([, isWeak]) => isWeak);
  }

  useAtomically(address: number, isWeak: boolean): void {
    if (!this.atomics.get(address)) this.atomics.set(address, isWeak);
  }

  use(address: number, thread: number, mayGiveUp: boolean): void {
    const users = this.users.get(address);
    if (users) this.learn(users, thread);
    else this.users.set(address, new Set([thread]));
    if (mayGiveUp) this.learn(this.tried, address);
  }

  /** A fork sees which locks are held, as if it tried them all. */
  fork(site: Site, thread: number, others: number[]): void {
    for (const other of others) this.race(site, other);
    for (const address of this.users.keys()) this.use(address, thread, true);
  }

  race(site: Site, rival: number): void {
    if (!site.racy) this.racers.set(site, new Set());
    site.racy = true;
    this.learn(this.racers.get(site)!, rival);
  }

  usersOf(address: number): ReadonlySet<number> {
    return this.users.get(address) ?? NOBODY;
  }

  /** The threads that have raced with an access here. */
  rivalsAt(site: Site): ReadonlySet<number> {
    return this.racers.get(site) ?? NOBODY;
  }

  isShared(address: number): boolean {
    return this.usersOf(address).size > 1;
  }

  /** Some operation gives up on it rather than wait, and so can tell when exactly it is released. */
  isTried(address: number): boolean {
    return this.tried.has(address);
  }

  private learn(known: Set<number>, news: number): void {
    if (known.has(news)) return;
    known.add(news);
    this.version++;
  }
}
