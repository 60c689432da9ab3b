/** Runs the front end on one translation unit at a time, on whichever thread owns it. */
import { readFileSync } from "node:fs";
import { Frontend } from "../frontend/frontend";
import { Preprocessor, type UnitFlags } from "../frontend/preprocessor/preprocessor";
import type { CompiledUnit } from "../frontend/unit";
import { assetPath } from "./installation";
import { pack } from "./parcel";
import type { Texts } from "./texts";

export interface UnitSpec {
  file: string;
  flags: UnitFlags;
}

/** Plain data, so that it can come from another thread or from the disk cache. */
export type ReadUnit = CompiledUnit & UnitSpec;

/** The headers are not known before the unit is read, so it is the parcel that vouches for them. */
export function cacheKeyOf({ file, flags }: UnitSpec, texts: Texts): unknown {
  return ["unit", file, flags, texts.digestOf(file)];
}

export function packUnit(unit: ReadUnit, texts: Texts): Uint8Array<ArrayBuffer> {
  return pack(unit, [...unit.reads, ...unit.missing], texts);
}

function readWasm(name: string): Buffer {
  return readFileSync(assetPath(`${name}.wasm`, `node_modules/${name}/${name}.wasm`));
}

export class UnitReader {
  private constructor(
    private readonly preprocessor: Preprocessor,
    private readonly frontend: Frontend,
  ) {}

  static async create(texts: Texts): Promise<UnitReader> {
    return new UnitReader(
      new Preprocessor(texts),
      await Frontend.create(readWasm("web-tree-sitter"), readWasm("tree-sitter-c")),
    );
  }

  read({ file, flags }: UnitSpec): ReadUnit {
    return { ...this.frontend.compile(this.preprocessor.run(file, flags)), flags };
  }

  /** Takes in a unit that was read elsewhere, so that its definitions keep their identity when it is read here. */
  adopt(unit: ReadUnit): ReadUnit {
    return { ...this.frontend.adopt(unit), flags: unit.flags };
  }

  /** The unit has left the project. */
  drop(file: string): void {
    this.frontend.forget(file);
  }

  /** The file has changed, appeared or vanished. */
  forget(path: string): void {
    this.preprocessor.forget(path);
  }
}
