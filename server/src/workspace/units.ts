/** The translation units that have been read, and which of them a change of a file makes stale. */
import { isDeepStrictEqual } from "node:util";
import type { CheckRequest, WorkspaceOptions } from "./api";
import { Texts } from "./texts";
import { type ReadUnit, UnitReader, type UnitSpec } from "./unit-reader";

export class Units {
  /** By main file. Every one is current. */
  private readonly read = new Map<string, ReadUnit>();
  private readonly dependencies = new WeakMap<ReadUnit, Set<string>>();

  private constructor(
    readonly texts: Texts,
    private readonly reader: UnitReader,
    private readonly options: WorkspaceOptions,
  ) {}

  static async create(options: WorkspaceOptions): Promise<Units> {
    const texts = new Texts();
    return new Units(texts, await UnitReader.create(texts), options);
  }

  /** Without `text`, the disk counts again. */
  setText(path: string, text: string | undefined): void {
    if (this.texts.setOverlay(path, text)) this.invalidate(path);
  }

  changedOnDisk(path: string): void {
    if (this.texts.reload(path)) this.invalidate(path);
  }

  /** Reads what is new or stale, and drops the units that are no longer wanted. */
  async update(specs: UnitSpec[], request: CheckRequest): Promise<ReadUnit[]> {
    const wanted = new Map(specs.map((spec) => [spec.file, spec.flags]));
    for (const [file, unit] of this.read) {
      const flags = wanted.get(file);
      if (flags !== unit.flags && !isDeepStrictEqual(flags, unit.flags)) this.read.delete(file);
    }
    const stale = specs.filter((spec) => !this.read.has(spec.file));
    stale.forEach((spec, done) => {
      request.checkpoint?.();
      if (stale.length > 1) request.onProgress?.({ stage: "reading", done, total: stale.length });
      this.read.set(spec.file, this.reader.read(spec));
    });
    return specs.map((spec) => this.read.get(spec.file)!);
  }

  /** Runs `use` on the units as they would be with other texts, and then puts everything back. */
  suppose<Result>(units: ReadUnit[], changes: Map<string, string>, use: (units: ReadUnit[]) => Result): Result {
    const paths = [...changes.keys()];
    const before = new Map(paths.map((path) => [path, this.texts.overlays.get(path)]));
    const overlay = (texts: Map<string, string | undefined>): void => {
      for (const [path, text] of texts) {
        this.texts.setOverlay(path, text);
        this.reader.forget(path);
      }
    };
    overlay(changes);
    try {
      const isAffected = (unit: ReadUnit): boolean => paths.some((path) => this.dependsOn(unit, path));
      return use(units.map((unit) => (isAffected(unit) ? this.reader.read(unit) : unit)));
    } finally {
      overlay(before);
    }
  }

  private invalidate(path: string): void {
    this.reader.forget(path);
    for (const [file, unit] of this.read) {
      if (this.dependsOn(unit, path)) this.read.delete(file);
    }
  }

  private dependsOn(unit: ReadUnit, path: string): boolean {
    if (!this.dependencies.has(unit)) this.dependencies.set(unit, new Set([...unit.reads, ...unit.missing]));
    return this.dependencies.get(unit)!.has(path);
  }
}
