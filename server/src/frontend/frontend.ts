/** Turns preprocessed units into typed CFGs. One instance serves a project, so that units and edits share its work. */
import { FileScope } from "./file-scope";
import { Heads } from "./heads";
import type { Lowered } from "./lowered";
import { Parser } from "./syntax/parser";
import { Splitter } from "./syntax/top-level";
import { sizesOf } from "./target";
import type { PreprocessedUnit } from "./tokens";
import type { CompiledUnit } from "./unit";
import { UnitCompiler } from "./unit-compiler";

export type { CompiledUnit, UnreadFunction } from "./unit";

export class Frontend {
  private readonly splitter = new Splitter();
  private readonly heads = new Heads();
  /** Both are by main file, and hold its latest version. */
  private readonly lowered = new Map<string, Map<string, Lowered>>();
  private readonly units = new Map<string, CompiledUnit>();

  private constructor(private readonly parser: Parser) {}

  /** Takes tree-sitter's runtime and its C grammar, as bytes or as paths of WebAssembly files. */
  static async create(runtime: Uint8Array | string, grammar: Uint8Array | string): Promise<Frontend> {
    return new Frontend(await Parser.create(runtime, grammar));
  }

  compile(source: PreprocessedUnit): CompiledUnit {
    const groups = this.splitter.split(source.chunks);
    const scope = new FileScope(this.parser, this.heads, source.file, groups, sizesOf(source.target));
    const compiler = new UnitCompiler(source, scope, this.lowered.get(source.file));
    const unit = compiler.compile(groups);
    this.lowered.set(source.file, compiler.lowered);
    return this.adopt(unit);
  }

  /**
   * Makes a unit from another thread or from a cache the latest version of its file. In what it gives back, and in
   * later versions, each definition that has not changed keeps its object.
   */
  adopt(unit: CompiledUnit): CompiledUnit {
    const earlier = this.units.get(unit.file);
    let adopted = unit;
    if (earlier) {
      const cfgs = new Map(earlier.functions.map(({ key, cfg }) => [key, cfg]));
      const variables = new Map(earlier.variables.map(({ key, variable }) => [key, variable]));
      adopted = {
        ...unit,
        functions: unit.functions.map((entry) => ({ ...entry, cfg: cfgs.get(entry.key) ?? entry.cfg })),
        variables: unit.variables.map((entry) => ({ ...entry, variable: variables.get(entry.key) ?? entry.variable })),
      };
    }
    this.units.set(unit.file, adopted);
    return adopted;
  }

  /** The unit is no longer part of the project. */
  forget(file: string): void {
    this.lowered.delete(file);
    this.units.delete(file);
  }
}
