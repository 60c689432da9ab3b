/** Runs the front end on one translation unit at a time, on whichever thread owns it. */
import { readFileSync } from "node:fs";
import { obtain } from "../../../shared/src/collections";
import { Frontend } from "../frontend/frontend";
import { Preprocessor, type UnitFlags } from "../frontend/preprocessor/preprocessor";
import type { RecordLayout } from "../frontend/types";
import type { CompiledUnit } from "../frontend/unit";
import { assetPath } from "./installation";
import { pack } from "./parcel";
import { digestOf, type Texts } from "./texts";

export interface UnitSpec {
  file: string;
  flags: UnitFlags;
}

/** Plain data, so that it can come from another thread or from the disk cache. */
export interface ReadUnit extends CompiledUnit, UnitSpec {
  /** Equal for two versions of a unit that differ only in where their tokens stand, as after an edit of a comment. */
  digest: string;
}

/** The headers are not known before the unit is read, so it is the parcel that vouches for them. */
export function cacheKeyOf({ file, flags }: UnitSpec, texts: Texts): unknown {
  return ["unit", file, flags, texts.digestOf(file)];
}

export function packUnit(unit: ReadUnit, texts: Texts): Uint8Array<ArrayBuffer> {
  return pack(unit, [...unit.reads, ...unit.missing], texts);
}

const layoutDigests = new WeakMap<RecordLayout, string>();

function digestOfUnit({ file, functions, variables, records, unread, imports, platforms }: CompiledUnit): string {
  const definitions = [...functions, ...variables].map(({ key, placement, exported, system, weak }) => [
    key,
    placement.file,
    exported,
    system,
    weak,
  ]);
  const layouts = records.map((layout) => obtain(layoutDigests, layout, () => digestOf(JSON.stringify(layout))));
  const [headers, lost] = [functions.map((each) => each.headers), unread.map(({ symbol }) => symbol)];
  return digestOf(JSON.stringify([file, definitions, headers, layouts, lost, imports, platforms]));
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
    const unit = this.frontend.compile(this.preprocessor.run(file, flags));
    return { ...unit, flags, digest: digestOfUnit(unit) };
  }

  /** Takes in a unit that was read elsewhere, so that its definitions keep their identity when it is read here. */
  adopt(unit: ReadUnit): ReadUnit {
    return { ...unit, ...this.frontend.adopt(unit) };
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
