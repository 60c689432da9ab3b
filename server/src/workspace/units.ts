/**
 * The translation units that have been read, and which of them a change of a file makes stale.
 *
 * A unit's first reading may come from the disk cache or from another thread. Later ones, and those of open files,
 * happen on this thread, whose front end remembers the unchanged headers and declarations.
 */
import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";
import { obtain } from "../../../shared/src/collections";
import type { CheckRequest, WorkspaceOptions } from "./api";
import { DiskCache } from "./disk-cache";
import { build } from "./installation";
import { unpack } from "./parcel";
import { ReadTeam } from "./read-team";
import { Texts } from "./texts";
import { cacheKeyOf, packUnit, type ReadUnit, UnitReader, type UnitSpec } from "./unit-reader";

/** A thread must warm up and read the headers again, which pays only for this much source. */
const CHARACTERS_PER_THREAD = 400_000;
const POLL_MS = 5;

export class Units {
  readonly texts = new Texts();
  readonly cache?: DiskCache;
  /** By main file. Every one is current. */
  private readonly current = new Map<string, ReadUnit>();
  /** The units that were read before, and whether that was on this thread. */
  private readonly readHere = new Map<string, boolean>();
  private readonly dependencies = new WeakMap<ReadUnit, Set<string>>();
  private wanted = new Map<string, UnitSpec>();
  private reader?: UnitReader;
  /** It works on while a check is cancelled. */
  private team?: ReadTeam;

  constructor(private readonly options: WorkspaceOptions) {
    if (options.cacheFolder !== undefined) this.cache = new DiskCache(options.cacheFolder);
  }

  /** Without `text`, the disk counts again. */
  setText(path: string, text: string | undefined): void {
    if (this.texts.setOverlay(path, text)) this.invalidate(path);
    // So that the first keystroke finds the front end warm.
    if (text !== undefined && !this.readHere.get(path)) this.current.delete(path);
  }

  changedOnDisk(path: string): void {
    if (this.texts.reload(path)) this.invalidate(path);
  }

  readsOpenText(unit: ReadUnit): boolean {
    return [...this.texts.overlays.keys()].some((path) => this.dependsOn(unit, path));
  }

  /** Reads what is new or stale, and drops the units that are no longer wanted. */
  async update(specs: UnitSpec[], request: CheckRequest): Promise<ReadUnit[]> {
    this.reader ??= await UnitReader.create(this.texts);
    const before = this.wanted;
    this.wanted = new Map(specs.map((spec) => [spec.file, spec]));
    for (const file of before.keys()) {
      if (!this.wanted.has(file)) this.reader.drop(file);
    }
    for (const unit of this.current.values()) {
      // Equal flags become the same object, which is quicker to compare next time.
      if (this.isWanted(unit)) unit.flags = this.wanted.get(unit.file)!.flags;
      else this.current.delete(unit.file);
    }
    const stale = (): UnitSpec[] => specs.filter(({ file }) => !this.current.has(file));
    const isFirstReading = ({ file }: UnitSpec): boolean => !this.readHere.has(file) && !this.texts.overlays.has(file);
    const total = stale().length;
    const tick = (): void => {
      request.checkpoint?.();
      if (total > 1)
        request.onProgress?.({ stage: "reading", done: total - (specs.length - this.current.size), total });
    };

    for (const spec of this.cache && !this.team ? stale().filter(isFirstReading) : []) {
      tick();
      this.accept(this.cache!.get(cacheKeyOf(spec, this.texts)));
    }
    this.team ??= this.teamFor(stale().filter(isFirstReading));
    const urgency = ({ file }: UnitSpec): number => Number(file === request.preferred);
    const readAll = (list: UnitSpec[]): void => {
      for (const spec of list.sort((a, b) => urgency(b) - urgency(a))) {
        tick();
        this.read(spec);
      }
    };
    readAll(stale().filter((spec) => !isFirstReading(spec)));
    if (this.team) await this.readWith(this.team, tick);
    readAll(stale());
    return specs.map(({ file }) => this.current.get(file)!);
  }

  /** Reads one unit ahead of the others, and leaves those as they are. */
  async readAhead(spec: UnitSpec): Promise<ReadUnit> {
    this.reader ??= await UnitReader.create(this.texts);
    const known = this.current.get(spec.file);
    if (!known || !isDeepStrictEqual(known.flags, spec.flags)) this.read(spec);
    return this.current.get(spec.file)!;
  }

  /** Runs `use` on the units from `update` as they would be with other texts, and then puts everything back. */
  suppose<Result>(units: ReadUnit[], changes: Map<string, string>, use: (units: ReadUnit[]) => Result): Result {
    const paths = [...changes.keys()];
    const isAffected = (unit: ReadUnit): boolean => paths.some((path) => this.dependsOn(unit, path));
    const reread = (unit: ReadUnit): ReadUnit => (isAffected(unit) ? this.reader!.read(unit) : unit);
    for (const path of paths) this.reader!.forget(path);
    try {
      return this.texts.suppose(changes, () => use(units.map(reread)));
    } finally {
      for (const path of paths) this.reader!.forget(path);
    }
  }

  /** Threads need the bundles, so there are none when running from source. */
  private teamFor(specs: UnitSpec[]): ReadTeam | undefined {
    const sizes = new Map(specs.map((spec) => [spec, this.texts.textOf(spec.file)?.length ?? 0]));
    const characters = [...sizes.values()].reduce((sum, size) => sum + size, 0);
    const { threads = availableParallelism(), cacheFolder } = this.options;
    const useful = Math.min(threads, specs.length, Math.floor(characters / CHARACTERS_PER_THREAD));
    if (!build || useful < 2) return undefined;
    // The largest go first, so that the threads finish together.
    const ordered = specs.toSorted((a, b) => sizes.get(b)! - sizes.get(a)!);
    return new ReadTeam({ specs: ordered, overlays: this.texts.overlays, cacheFolder }, useful - 1);
  }

  private async readWith(team: ReadTeam, tick: () => void): Promise<void> {
    while (this.current.size < this.wanted.size) {
      tick();
      const wasFinished = team.finished;
      for (const parcel of team.deliveries()) this.accept(parcel);
      const claimed = team.claim();
      const spec = claimed && this.wanted.get(claimed.file);
      if (spec && !this.current.has(spec.file)) this.read(spec);
      if (!claimed && wasFinished) break;
      if (!claimed) await sleep(POLL_MS);
    }
    team.dismiss();
    this.team = undefined;
  }

  private read(spec: UnitSpec): void {
    const unit = this.reader!.read(spec);
    if (!this.readHere.has(spec.file)) this.cache?.put(cacheKeyOf(spec, this.texts), packUnit(unit, this.texts));
    this.current.set(spec.file, unit);
    this.readHere.set(spec.file, true);
  }

  private accept(parcel: Uint8Array | undefined): void {
    const unit = unpack<ReadUnit>(parcel, this.texts);
    if (!unit || !this.isWanted(unit) || this.current.has(unit.file)) return;
    this.current.set(unit.file, this.reader!.adopt({ ...unit, flags: this.wanted.get(unit.file)!.flags }));
    this.readHere.set(unit.file, false);
  }

  private isWanted({ file, flags }: UnitSpec): boolean {
    const wanted = this.wanted.get(file)?.flags;
    return wanted === flags || isDeepStrictEqual(wanted, flags);
  }

  private invalidate(path: string): void {
    this.reader?.forget(path);
    for (const unit of this.current.values()) {
      if (this.dependsOn(unit, path)) this.current.delete(unit.file);
    }
  }

  private dependsOn(unit: ReadUnit, path: string): boolean {
    return this.dependenciesOf(unit).has(path);
  }

  private dependenciesOf(unit: ReadUnit): Set<string> {
    return obtain(this.dependencies, unit, () => new Set([...unit.reads, ...unit.missing]));
  }
}
