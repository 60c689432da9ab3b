/**
 * Compiles one unit. It starts from what the main file defines and follows names into the headers. A definition from
 * the unit's last version is kept if its tokens and all the names that it resolved are unchanged.
 */
import { unique } from "../../../shared/src/collections";
import type { Cfg, SymbolId } from "./cfg";
import type { FileScope, Mention } from "./file-scope";
import type { Context } from "./lower/context";
import { lowerFunction } from "./lower/definitions";
import { initializeStatic } from "./lower/locals";
import { type Lowered, asFault, lowerAfresh } from "./lowered";
import { stillHold } from "./memo";
import { Notes } from "./notes";
import { type Variable, nameOf } from "./program";
import { Margins } from "./syntax/margins";
import { Unreadable, spanOf } from "./syntax/token-list";
import type { TopLevel } from "./syntax/top-level";
import type { PreprocessedUnit } from "./tokens";
import type { RecordLayout } from "./types";
import type { CompiledUnit } from "./unit";

export class UnitCompiler {
  /** By symbol and tokens, for the unit's next version. */
  readonly lowered = new Map<string, Lowered>();
  private readonly unit: CompiledUnit;
  private readonly wanted = new Set<SymbolId>();
  private readonly records = new Map<string, RecordLayout>();
  private readonly notes = new Notes();

  constructor(
    private readonly source: PreprocessedUnit,
    private readonly scope: FileScope,
    private readonly earlier: Map<string, Lowered> | undefined,
  ) {
    const { file, reads, missing = [], refused } = source;
    this.unit = { file, functions: [], variables: [], records: [], unread: [], imports: [], notes: [], reads, missing };
    if (source.platforms?.length) this.unit.platforms = source.platforms;
    if (refused !== undefined) this.unit.refused = refused;
  }

  compile(groups: TopLevel[][]): CompiledUnit {
    for (const group of groups) {
      for (const declaration of group) if (!declaration.system) this.consider(declaration);
    }
    // The set grows while it is walked.
    for (const symbol of this.wanted) this.define(symbol);
    for (const [declaration, { doubts, fault }] of this.scope.read) {
      this.notes.add(declaration, doubts);
      if (fault && declaration.body === undefined && !declaration.fault) this.notes.addFault(declaration, fault);
    }
    const records = [...this.scope.layouts.values(), ...this.records.values()];
    return { ...this.unit, records, notes: [...this.source.notes, ...this.notes.list()] };
  }

  /** Decides whether a declaration is wanted for its own sake. */
  private consider(declaration: TopLevel): void {
    const { storage, declarators, fault, body, macro } = declaration;
    if (macro !== undefined) {
      const message = `the macro '${macro}' is not defined, so what it declares is not checked`;
      this.notes.add(declaration, [{ message, ...spanOf(0) }]);
    } else if (fault && (body === undefined || declarators.length === 0)) this.notes.addFault(declaration, fault);
    else if (body !== undefined && declarators.length === 0) {
      this.notes.addFault(declaration, new Unreadable("this block is in no function", spanOf(body)));
    }
    if (storage.includes("typedef") || declarators.length === 0) return;
    const inMainFile = declaration.file === this.source.file;
    const isPrivate = storage.includes("static") || (storage.includes("inline") && !this.isExternal(declarators[0]));
    if (body !== undefined) {
      if (inMainFile || !isPrivate || mayRunByItself(declaration)) this.wanted.add(this.scope.symbolOf(declarators[0]));
      return;
    }
    const isWanted = declaration.initializes ? inMainFile || !isPrivate : inMainFile && !storage.includes("extern");
    if (!isWanted) return;
    const objects = this.guarded(declaration, () => this.scope.headOf(declaration)?.objects) ?? [];
    for (const { name, type } of objects) if (type.kind !== "function") this.wanted.add(this.scope.symbolOf(name));
  }

  /** A declaration without `inline` makes this unit the one that provides an inline function to others. */
  private isExternal(name: string): boolean {
    const provides = ({ storage, file }: TopLevel): boolean =>
      file === this.source.file && (storage.includes("extern") || !storage.includes("inline"));
    return this.scope.declarationsOf(name).some(provides);
  }

  private define(symbol: SymbolId): void {
    const { scope } = this;
    const name = nameOf(symbol);
    if (scope.symbolOf(name) !== symbol) return;
    const declarations = scope.declarationsOf(name);
    // The inline copy of a library function is left alone: the model knows better what it does.
    const definition = declarations.findLast(
      (declaration) => declaration.definesFunction(name) && !(declaration.system && symbol === name),
    );
    const mention = declarations.length > 0 ? this.guarded(declarations[0], () => this.variableNamed(name)) : undefined;
    if (mention) this.defineVariable(symbol, mention);
    if (definition && mention) {
      this.notes.addFault(definition, new Unreadable("a variable has the same name", spanOf(definition.nameToken)));
    } else if (definition) {
      this.defineFunction(symbol, definition);
    } else if (symbol === name && !(mention && isDefinition(mention))) {
      this.unit.imports.push(symbol);
    }
  }

  /** The declaration that comes nearest to defining it. */
  private variableNamed(name: string): Mention | undefined {
    const mentions = this.scope.mentionsOf(name).filter(({ object }) => object.type.kind !== "function");
    return mentions.find(({ object }) => object.initializer) ?? mentions.find(isDefinition) ?? mentions[0];
  }

  private defineFunction(symbol: SymbolId, declaration: TopLevel): void {
    const name = nameOf(symbol);
    const mentions = this.guarded(declaration, () => this.scope.mentionsOf(name)) ?? [];
    const runs = mentions.find(({ object }) => object.attributes.runs)?.object.attributes.runs;
    const { cfg, key, fault } = this.lower(symbol, declaration, runs ?? "", (context) => {
      return lowerFunction(context, symbol, declaration.body ?? 0, runs);
    });
    const { placement, system } = declaration;
    const exported = symbol === name;
    const weak = declaration.storage.includes("inline") || mentions.some(({ object }) => object.attributes.weak);
    const headers = exported ? this.headersDeclaring(name, declaration) : [];
    if (cfg) this.unit.functions.push({ cfg, placement, exported, system, key, weak, headers });
    if (!fault) return;
    const range = declaration.rangeOf(spanOf(declaration.nameToken));
    this.unit.unread.push({
      symbol,
      name,
      exported,
      range,
      reason: fault.message,
      cause: declaration.rangeOf(fault.span),
    });
  }

  private headersDeclaring(name: string, definition: TopLevel): string[] {
    const files = this.scope.declarationsOf(name).map(({ file }) => file);
    return unique(files).filter((file) => file !== definition.file && file !== this.source.file);
  }

  private defineVariable(symbol: SymbolId, mention: Mention): void {
    const { name, at, storage, attributes, initializer } = mention.object;
    const weak = !initializer || attributes.weak === true;
    const lower = (context: Context): undefined => {
      context.owner = symbol;
      const entity = context.lookupInFile(name);
      const merged = entity?.kind === "object" && entity.type.kind === "array" && !initializer;
      const type = context.complete(merged ? entity.type : mention.object.type);
      const threadLocal = storage.includes("_Thread_local");
      const defined = isDefinition(mention);
      const variable: Variable = { symbol, name, first: at, last: at, type, threadLocal, defined, initializer: [] };
      context.statics.push(variable);
      if (!initializer) return;
      context.tolerating(`the initial value of '${name}' is not read`, () => {
        initializeStatic(context, variable, initializer);
      });
    };
    const { fault } = this.lower(symbol, mention.declaration, mention.object.fingerprint, lower, weak);
    if (fault) this.notes.addFault(mention.declaration, fault);
  }

  /** Lowers a definition or finds it unchanged, and adds all that it brings along to the unit. */
  private lower(
    symbol: SymbolId,
    declaration: TopLevel,
    traits: string,
    read: (context: Context) => Cfg | undefined,
    weak = false,
  ): Lowered {
    const pack = this.scope.packAt(declaration);
    const identity = `${declaration.hash} ${pack} ${this.scope.sizesKey} ${traits} ${declaration.fault?.message ?? ""} ${symbol}`;
    const known = this.earlier?.get(identity);
    const holds = ({ dependencies, margins }: Lowered): boolean =>
      stillHold(dependencies, this.scope) && new Margins(declaration.placement.positions).agreesWith(margins);
    const lowered =
      known && this.guarded(declaration, () => holds(known))
        ? known
        : lowerAfresh(declaration, this.scope, identity, read);
    this.lowered.set(identity, lowered);

    const { placement, system } = declaration;
    for (const variable of lowered.variables) {
      const exported = variable.symbol === variable.name;
      this.unit.variables.push({
        variable,
        placement,
        exported,
        system,
        key: `${lowered.key}${variable.symbol}`,
        weak,
      });
    }
    for (const layout of lowered.layouts) this.records.set(layout.name, layout);
    for (const used of lowered.uses) this.wanted.add(used);
    this.notes.addFlaws(declaration, lowered.flaws);
    this.notes.add(declaration, lowered.doubts);
    return lowered;
  }

  /** A long enough chain of declarations that each name the next exhausts the stack. */
  private guarded<Result>(declaration: TopLevel, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      this.notes.addFault(declaration, asFault(error));
      return undefined;
    }
  }
}

function mayRunByItself(declaration: TopLevel): boolean {
  return declaration.headTexts().some((text) => /^_*(con|de)structor_*$/.test(text));
}

function isDefinition({ object }: Mention): boolean {
  return object.initializer !== undefined || !object.storage.includes("extern");
}
