/** Runs the front end on one translation unit at a time, on whichever thread owns it. */
import { readFileSync } from "node:fs";
import { type CompiledUnit, Frontend } from "../frontend/frontend";
import { Preprocessor, type UnitFlags } from "../frontend/preprocessor/preprocessor";
import type { Note } from "../frontend/tokens";
import { assetPath } from "./installation";
import { pack } from "./parcel";
import type { Texts } from "./texts";

export interface UnitSpec {
  file: string;
  flags: UnitFlags;
}

/** Plain data, so that it can come from another thread or from the disk cache. */
export interface ReadUnit extends UnitSpec {
  /** Every file that was read, the main file included. */
  reads: string[];
  /** Paths that were looked for and not found. */
  missing: string[];
  notes: Note[];
  /** Absent if the unit was refused. */
  compiled?: CompiledUnit;
}

/** The headers are not known before the unit is read, so it is the parcel that vouches for them. */
export function cacheKeyOf({ file, flags }: UnitSpec, texts: Texts): unknown {
  return ["unit", file, flags, texts.digestOf(file)];
}

export function packUnit(unit: ReadUnit, texts: Texts): Uint8Array<ArrayBuffer> {
  return pack(unit, [...unit.reads, ...unit.missing], texts);
}

export class UnitReader {
  private constructor(
    private readonly preprocessor: Preprocessor,
    private readonly frontend: Frontend,
  ) {}

  static async create(texts: Texts): Promise<UnitReader> {
    const wasm = (name: string): Buffer => readFileSync(assetPath(`${name}.wasm`, `node_modules/${name}/${name}.wasm`));
    return new UnitReader(
      new Preprocessor(texts),
      await Frontend.create(wasm("web-tree-sitter"), wasm("tree-sitter-c")),
    );
  }

  read({ file, flags }: UnitSpec): ReadUnit {
    const preprocessed = this.preprocessor.run(file, flags);
    const { reads, missing = [], notes, refused } = preprocessed;
    if (refused !== undefined) return { file, flags, reads, missing, notes };
    const compiled = this.frontend.compile(preprocessed);
    return { file, flags, reads, missing, notes: [...notes, ...compiled.notes], compiled };
  }

  /** The file has changed, appeared or vanished. */
  forget(path: string): void {
    this.preprocessor.forget(path);
  }
}
