/**
 * The race oracle: Goldilocks token sets, which compute happens-before exactly. Threads and synchronisation objects
 * are tokens. Each remembered access has the set of tokens that are ordered after it: at first only its thread. A
 * release adds the object to every set that holds the thread, and an acquisition does the reverse. Unlike vector
 * clocks, the sets repeat when the program does, so they can be part of a cached state.
 */
import { Hash, scramble } from "./hash";

/** Shared by all accesses that are ordered before the same tokens. */
class TokenSet {
  readonly words: number[] = [];
  low = 0;
  high = 0;
  /** The accesses that use this set, and the sums of their fingerprints. */
  users = 0;
  usersLow = 0;
  usersHigh = 0;
  mergedInto?: TokenSet;

  has(token: number): boolean {
    return token >> 5 < this.words.length && (this.words[token >> 5] & (1 << token)) !== 0;
  }

  /** Adds a token that is absent, or removes one that is present. */
  toggle(token: number): void {
    while (this.words.length <= token >> 5) this.words.push(0);
    this.words[token >> 5] ^= 1 << token;
    this.low ^= scramble(token + 0x6a09e667);
    this.high ^= scramble(Math.imul(token + 1, 0x9e3779b1));
  }
}

export interface Access<Where = unknown> {
  /** The thread's token. */
  thread: number;
  writes: boolean;
  atomic: boolean;
  /** Tells the access from others to the same bytes, in fingerprints. */
  site: number;
  where: Where;
}

interface Remembered {
  access: Access;
  set: TokenSet;
}

/** Adjacent bytes with one history: the last write, and each thread's last accesses since. */
export interface Cell {
  start: number;
  end: number;
  history: Remembered[];
}

export interface Shadowed {
  id: number;
  cells?: (Cell | undefined)[];
}

function setOf(entry: Remembered): TokenSet {
  while (entry.set.mergedInto) entry.set = entry.set.mergedInto;
  return entry.set;
}

export class Oracle<Where> {
  /** Work done beyond a constant per event, to be charged to the budget. */
  cost = 0;
  private sets: TokenSet[] = [];
  /** By thread: the set of its accesses since it last released anything. */
  private readonly newest: (TokenSet | undefined)[] = [];
  private tidyAt = 16;

  constructor(private readonly onRace: (earlier: Access<Where>, later: Access<Where>, offset: number) => void) {}

  /** Whatever is ordered before `from` is now ordered before `to` as well. */
  order(from: number, to: number): void {
    if (this.sets.length > this.tidyAt) this.tidy();
    for (const set of this.sets) if (set.has(from) && !set.has(to)) set.toggle(to);
    this.newest[from] = undefined;
    this.cost += this.sets.length >> 3;
  }

  /** From now on, only what is ordered before `by` stays ordered before `token`. */
  restrict(token: number, by: number): void {
    for (const set of this.sets) if (set.has(token) && !set.has(by)) set.toggle(token);
    this.cost += this.sets.length >> 3;
  }

  access(block: Shadowed, start: number, end: number, access: Access<Where>): void {
    const cells = (block.cells ??= []);
    for (let offset = start; offset < end;) {
      let cell = cells[offset];
      if (!cell || cell.start !== offset || cell.end > end) cell = this.carve(block, offset, end);
      this.visit(block, cell, access);
      offset = cell.end;
    }
  }

  /** Drops the history of a block whose life has ended. */
  forget(block: Shadowed): void {
    block.cells?.forEach((cell, offset) => {
      if (cell?.start === offset) for (const entry of cell.history) this.count(block, cell, entry, -1);
    });
    block.cells = undefined;
  }

  addTo(total: Hash): void {
    let [low, high] = [0, 0];
    for (const set of this.sets) {
      low = (low + Math.imul(scramble(set.low) | 1, set.usersLow)) | 0;
      high = (high + Math.imul(scramble(set.high) | 1, set.usersHigh)) | 0;
    }
    total.word(low).word(high);
  }

  private visit(block: Shadowed, cell: Cell, access: Access<Where>): void {
    const { history } = cell;
    let kept = 0;
    for (const entry of history) {
      const earlier = entry.access as Access<Where>;
      const ordered = earlier.thread === access.thread || setOf(entry).has(access.thread);
      const conflicts = (earlier.writes || access.writes) && !(earlier.atomic && access.atomic);
      if (conflicts && !ordered) this.onRace(earlier, access, cell.start);
      // An access stands for an earlier one when all that would race with that one must race with it too.
      const replaces = ordered && (access.writes || !earlier.writes) && (earlier.atomic || !access.atomic);
      if (replaces) this.count(block, cell, entry, -1);
      else history[kept++] = entry;
    }
    this.cost += history.length >> 2;
    if (history.length > kept + 1) history.length = kept + 1;
    history[kept] = { access, set: this.newestOf(access.thread) };
    this.count(block, cell, history[kept], 1);
  }

  private newestOf(thread: number): TokenSet {
    let set = this.newest[thread];
    if (!set) {
      set = this.newest[thread] = new TokenSet();
      set.toggle(thread);
      this.sets.push(set);
    }
    return set;
  }

  private count(block: Shadowed, cell: Cell, entry: Remembered, sign: 1 | -1): void {
    const { site, thread, writes } = entry.access;
    const place = scramble(Math.imul(block.id, 0x9e3779b1) + cell.start) + cell.end;
    const set = setOf(entry);
    set.users += sign;
    set.usersLow = (set.usersLow + sign * scramble(scramble(place + site) + thread * 2 + Number(writes))) | 0;
    set.usersHigh = (set.usersHigh + sign * scramble(scramble(place ^ (thread << 16)) - site * 2 - Number(writes))) | 0;
  }

  /** Makes a cell that starts at `start` and ends no later than `end`, splitting the one that is there. */
  private carve(block: Shadowed, start: number, end: number): Cell {
    const cells = block.cells!;
    const place = (from: number, to: number, history: Remembered[]): Cell => {
      const cell = { start: from, end: to, history: history.map((entry) => ({ ...entry })) };
      for (let offset = from; offset < to; offset++) cells[offset] = cell;
      for (const entry of cell.history) this.count(block, cell, entry, 1);
      this.cost += (to - from) >> 3;
      return cell;
    };
    const old = cells[start];
    if (!old) {
      let free = start;
      while (free < end && !cells[free]) free++;
      return place(start, free, []);
    }
    for (const entry of old.history) this.count(block, old, entry, -1);
    if (old.start < start) place(old.start, start, old.history);
    if (old.end > end) place(end, old.end, old.history);
    return place(start, Math.min(old.end, end), old.history);
  }

  /** Drops the sets that nothing uses and merges equal ones, which keeps synchronisation cheap. */
  private tidy(): void {
    const distinct = new Map<number, TokenSet>();
    for (const set of this.sets) {
      if (set.users === 0) continue;
      const key = new Hash().word(set.low).word(set.high).digest();
      const twin = distinct.get(key);
      if (!twin) {
        distinct.set(key, set);
        continue;
      }
      set.mergedInto = twin;
      twin.users += set.users;
      twin.usersLow = (twin.usersLow + set.usersLow) | 0;
      twin.usersHigh = (twin.usersHigh + set.usersHigh) | 0;
    }
    this.sets = [...distinct.values()];
    this.newest.length = 0;
    this.tidyAt = 2 * this.sets.length + 16;
  }
}
