/**
 * Keeps results from one edit to the next. Whatever an edit can change is read through a `Source`. A `Derived` value
 * notes the sources that it read, and is computed again only after one of them has changed.
 *
 * A derived value's function must get all else that can change from its key, and not from a closure.
 */
import { obtain, sameItems, type Table } from "../../../shared/src/collections";

/** Counts changes. */
let clock = 0;
let runs = 0;
/** The computation that is under way. */
let reader: Reading | undefined;
let expectsEdits = true;

/** For work on an analysis that no edit will follow. Only a `VolatileSource` may change once something has read it. */
export function withoutEdits<T>(work: () => T): T {
  const outer = expectsEdits;
  expectsEdits = false;
  try {
    return work();
  } finally {
    expectsEdits = outer;
  }
}

const NO_SOURCES: Source[] = [];

/** The sources that one computation reads. */
class Reading {
  readonly run = ++runs;
  /** One may be listed again if another computation has read it in between. */
  sources = NO_SOURCES;

  add(source: Source): void {
    if (this.sources === NO_SOURCES) this.sources = [source];
    else this.sources.push(source);
  }

  call<T>(work: () => T): T {
    const outer = swapReader(this);
    try {
      return work();
    } finally {
      swapReader(outer);
    }
  }

  /** Each once, in the order of reading. */
  distinctSources(): Source[] {
    if (this.sources.length < 2) return this.sources;
    const run = ++runs;
    const distinct = this.sources.filter((source) => source.isNewTo(run));
    // A copy has no room to spare.
    return distinct.slice();
  }
}

function swapReader(next: Reading | undefined): Reading | undefined {
  const last = reader;
  reader = next;
  return last;
}

export class Source {
  changedAt = 0;
  private lastRun = 0;

  read(): void {
    if (expectsEdits) this.note();
  }

  protected note(): void {
    if (reader && this.isNewTo(reader.run)) reader.add(this);
  }

  /** Whether this run was not also the last to ask. */
  isNewTo(run: number): boolean {
    const isNew = this.lastRun !== run;
    this.lastRun = run;
    return isNew;
  }

  change(): void {
    this.changedAt = ++clock;
  }

  /** Brings `changedAt` up to date. */
  refresh(): void {}
}

/** One that changes between two checks of the same program. */
export class VolatileSource extends Source {
  override read(): void {
    this.note();
  }
}

type Same<T> = (a: T, b: T) => boolean;

/** A value that is set from outside. One that is the `same` as the last is no change. */
export class Cell<T> extends Source {
  constructor(
    private value: T,
    private readonly same: Same<T> = Object.is,
  ) {
    super();
  }

  get(): T {
    this.read();
    return this.value;
  }

  set(value: T): void {
    if (this.same(this.value, value)) return;
    this.value = value;
    this.change();
  }
}

/** If it comes out the `same` as before, what was derived from it in turn stands. */
export class Derived<T> extends Source {
  private value!: T;
  /** Unset until it has been computed. */
  private sources: Source[] | undefined;
  private checkedAt = -1;

  constructor(
    private readonly compute: () => T,
    private readonly same: Same<T> = Object.is,
  ) {
    super();
  }

  /** Computes it now. If that reads no source, the bare value takes less room. */
  static unlessConstant<T>(compute: () => T): Derived<T> | T {
    const derived = new Derived(compute);
    derived.refresh();
    return derived.sources!.length === 0 ? derived.value : derived;
  }

  get(): T {
    if (this.checkedAt !== clock) this.refresh();
    if (this.sources !== NO_SOURCES) this.note();
    return this.value;
  }

  override refresh(): void {
    if (this.checkedAt === clock) return;
    if (!this.stands()) this.run();
    this.checkedAt = clock;
  }

  /** Asks in the order of reading, so that nothing is refreshed which the computation would no longer ask for. */
  private stands(): boolean {
    if (!this.sources) return false;
    for (const source of this.sources) {
      source.refresh();
      if (source.changedAt > this.checkedAt) return false;
    }
    return true;
  }

  private run(): void {
    const reading = new Reading();
    const value = reading.call(this.compute);
    if (!this.sources || !this.same(this.value, value)) {
      this.value = value;
      this.changedAt = clock;
    }
    this.sources = reading.distinctSources();
  }
}

/** As `obtain`, for a value that follows edits. Only the first `compute` for a key is kept. */
export function derive<K, T>(table: Table<K, Derived<T>>, key: K, compute: () => NoInfer<T>, same?: Same<T>): T {
  let derived = table.get(key);
  if (!derived) table.set(key, (derived = new Derived(compute, same)));
  return derived.get();
}

export interface Memo<T> {
  inputs: unknown[];
  derived: Derived<T>;
}

/** As `derive`, for a function whose closure holds these `inputs`. */
export function deriveFrom<K, T>(table: Table<K, Memo<T>>, key: K, inputs: unknown[], compute: () => NoInfer<T>): T {
  let memo = table.get(key);
  if (!memo || !sameItems(memo.inputs, inputs)) table.set(key, (memo = { inputs, derived: new Derived(compute) }));
  return memo.derived.get();
}

/** A source for each key, made when the key is first read. */
export class Sources<K> {
  private readonly sources = new Map<K, Source>();

  read(key: K): void {
    if (reader && expectsEdits) obtain(this.sources, key, () => new Source()).read();
  }

  change(key: K): void {
    this.sources.get(key)?.change();
  }
}

/** A map in which each entry is a source. Going through all entries is not tracked. */
export class TrackedMap<K, V> extends Map<K, V> {
  private readonly sources = new Sources<K>();

  override get(key: K): V | undefined {
    this.sources.read(key);
    return super.get(key);
  }

  override set(key: K, value: V): this {
    this.sources.change(key);
    return super.set(key, value);
  }

  override delete(key: K): boolean {
    this.sources.change(key);
    return super.delete(key);
  }

  /** Puts the entries in the order of these keys, which changes none of them. */
  arrange(keys: Iterable<K>): void {
    for (const key of keys) {
      const value = super.get(key)!;
      if (super.delete(key)) super.set(key, value);
    }
  }
}

/** A table that lasts for one computation, which has then read all that its entries rest on. */
export class Scratch<K, V> implements Table<K, V> {
  private entries = new Map<K, V>();
  private owner: unknown;

  get(key: K): V | undefined {
    return this.owner === (reader ?? clock) ? this.entries.get(key) : undefined;
  }

  set(key: K, value: V): void {
    if (this.owner !== (reader ?? clock)) this.entries = new Map();
    this.owner = reader ?? clock;
    this.entries.set(key, value);
  }
}
