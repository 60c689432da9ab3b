/**
 * Compiles one unit. It starts from what the main file defines and follows names into the headers. A definition from
 * the unit's last version is kept if its tokens and all the names that it resolved are unchanged.
 */
import type { Cfg, Span, SymbolId } from "./cfg";
import type { FileScope, Mention } from "./file-scope";
import { Context, type Doubt } from "./lower/context";
import { lowerFunction } from "./lower/definitions";
import { staticInitializer } from "./lower/locals";
import { type Dependencies, dependenciesOf, fingerprintOf, stillHold } from "./memo";
import { type Variable, nameOf, rangeOf } from "./program";
import { TOO_DEEP, TokenList, Unreadable, spanOf } from "./syntax/token-list";
import type { TopLevel } from "./syntax/top-level";
import type { Note, PreprocessedUnit, SourceRange } from "./tokens";
import type { RecordLayout } from "./types";
import type { CompiledUnit } from "./unit";

/** What lowering one definition gave, with no positions in it. */
export interface Lowered {
  dependencies: Dependencies;
  key: string;
  cfg?: Cfg;
  variables: Variable[];
  uses: SymbolId[];
  layouts: RecordLayout[];
  doubts: Doubt[];
  fault?: Unreadable;
}

const MAX_NOTES = 20;

export class UnitCompiler {
  /** By symbol and tokens, for the unit's next version. */
  readonly lowered = new Map<string, Lowered>();
  private readonly unit: CompiledUnit;
  private readonly wanted = new Set<SymbolId>();
  private readonly records = new Map<string, RecordLayout>();
  private readonly notes = new Map<string, Note>();

  constructor(
    private readonly source: PreprocessedUnit,
    private readonly scope: FileScope,
    private readonly earlier: Map<string, Lowered> | undefined,
  ) {
    const { file, reads, missing = [], refused } = source;
    this.unit = { file, functions: [], variables: [], records: [], unread: [], imports: [], notes: [], reads, missing };
    if (refused !== undefined) this.unit.refused = refused;
  }

  compile(groups: TopLevel[][]): CompiledUnit {
    for (const group of groups) {
      for (const declaration of group) if (!declaration.system) this.consider(declaration);
    }
    // The set grows while it is walked.
    for (const symbol of this.wanted) this.define(symbol);
    for (const [declaration, { doubts, fault }] of this.scope.read) {
      this.report(declaration, doubts);
      if (fault && declaration.body === undefined && !declaration.fault) this.reportFault(declaration, fault);
    }
    const notes = [...this.notes.values()];
    if (notes.length > MAX_NOTES) {
      const { range } = notes[MAX_NOTES];
      notes.splice(MAX_NOTES, Infinity, { message: `${notes.length - MAX_NOTES} more things could not be read`, range });
    }
    return { ...this.unit, records: [...this.scope.layouts.values(), ...this.records.values()], notes: [...this.source.notes, ...notes] };
  }

  /** Decides whether a declaration is wanted for its own sake. */
  private consider(declaration: TopLevel): void {
    const { storage, declarators, fault, body } = declaration;
    if (fault && (body === undefined || declarators.length === 0)) this.reportFault(declaration, fault);
    else if (body !== undefined && declarators.length === 0) {
      this.reportFault(declaration, new Unreadable("this block is in no function", spanOf(body)));
    }
    if (storage.includes("typedef") || declarators.length === 0) return;
    const inMainFile = declaration.file === this.source.file;
    const isPrivate = storage.includes("static") || (storage.includes("inline") && !this.isExternal(declarators[0]));
    if (body !== undefined) {
      const mayRunByItself = (): boolean => declaration.headTexts().some((text) => /^_*(con|de)structor_*$/.test(text));
      if (inMainFile || !isPrivate || mayRunByItself()) this.wanted.add(this.scope.symbolOf(declarators[0]));
    } else if (declaration.initializes ? inMainFile || !isPrivate : inMainFile && !storage.includes("extern")) {
      const objects = this.guarded(declaration, () => this.scope.headOf(declaration)?.objects) ?? [];
      for (const { name, type } of objects) if (type.kind !== "function") this.wanted.add(this.scope.symbolOf(name));
    }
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
      ({ body, declarators, system }) => body !== undefined && declarators[0] === name && !(system && symbol === name),
    );
    if (definition) return this.defineFunction(symbol, definition);
    const mentions = declarations.length === 0 ? [] : (this.guarded(declarations[0], () => scope.mentionsOf(name)) ?? []);
    const mention =
      mentions.find(({ object }) => object.initializer) ??
      mentions.find(({ object }) => !object.storage.includes("extern")) ??
      mentions[0];
    const isVariable = mention !== undefined && mention.object.type.kind !== "function";
    if (isVariable) this.defineVariable(symbol, mention);
    if (symbol === name && !(isVariable && isDefinition(mention))) this.unit.imports.push(symbol);
  }

  private defineFunction(symbol: SymbolId, declaration: TopLevel): void {
    const name = nameOf(symbol);
    const mentions = this.guarded(declaration, () => this.scope.mentionsOf(name)) ?? [];
    const runs = mentions.find(({ object }) => object.attributes.runs)?.object.attributes.runs;
    const { cfg, key, fault } = this.lower(symbol, declaration, runs ?? "", (context) => {
      if (declaration.fault) throw declaration.fault;
      return lowerFunction(context, symbol, declaration.body ?? 0, runs);
    });
    const { placement, system } = declaration;
    const exported = symbol === name;
    const weak = declaration.storage.includes("inline") || mentions.some(({ object }) => object.attributes.weak);
    if (cfg) this.unit.functions.push({ cfg, placement, exported, system, key, weak });
    if (!fault) return;
    const range = rangeOf(placement, spanOf(declaration.nameToken));
    this.unit.unread.push({ symbol, name, exported, range, reason: fault.message, cause: locate(declaration, fault.span) });
  }

  private defineVariable(symbol: SymbolId, mention: Mention): void {
    const { name, at, storage, attributes, initializer } = mention.object;
    const weak = !initializer || attributes.weak === true;
    const lower = (context: Context): undefined => {
      context.owner = symbol;
      const entity = context.lookupInFile(name);
      const type = context.complete(entity?.kind === "object" && !initializer ? entity.type : mention.object.type);
      const threadLocal = storage.includes("_Thread_local");
      const defined = isDefinition(mention);
      const variable: Variable = { symbol, name, first: at, last: at, type, threadLocal, defined, initializer: [] };
      context.statics.push(variable);
      if (!initializer) return;
      context.tolerating(`the initial value of '${name}' is not read`, () => {
        variable.initializer = staticInitializer(context, symbol, type, spanOf(at), initializer);
      });
    };
    const { fault } = this.lower(symbol, mention.declaration, mention.object.fingerprint, lower, weak);
    if (fault) this.reportFault(mention.declaration, fault);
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
    const identity = `${declaration.hash} ${pack} ${traits} ${declaration.fault?.message ?? ""} ${symbol}`;
    let lowered = this.earlier?.get(identity);
    const known = lowered;
    if (!known || !this.guarded(declaration, () => stillHold(known.dependencies, this.scope))) lowered = undefined;
    lowered ??= lowerAfresh(new Context(new TokenList(declaration.texts()), this.scope, pack), identity, read);
    this.lowered.set(identity, lowered);

    const { placement, system } = declaration;
    for (const variable of lowered.variables) {
      const exported = variable.symbol === variable.name;
      this.unit.variables.push({ variable, placement, exported, system, key: `${lowered.key}${variable.symbol}`, weak });
    }
    for (const layout of lowered.layouts) this.records.set(layout.name, layout);
    for (const used of lowered.uses) this.wanted.add(used);
    this.report(declaration, lowered.doubts);
    return lowered;
  }

  /** A long enough chain of declarations that each name the next exhausts the stack. */
  private guarded<Result>(declaration: TopLevel, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      this.reportFault(declaration, asFault(error));
      return undefined;
    }
  }

  private reportFault(declaration: TopLevel, { message, span }: Unreadable): void {
    const subject = declaration.declarators.length > 0 ? `the declaration of '${declaration.declarators[0]}'` : "this";
    this.report(declaration, [{ message: `cannot read ${subject}: ${message}`, ...span }]);
  }

  private report(declaration: TopLevel, doubts: Doubt[]): void {
    if (declaration.system) return;
    for (const doubt of doubts) {
      if (!this.notes.has(doubt.message)) {
        this.notes.set(doubt.message, { message: doubt.message, range: locate(declaration, doubt) });
      }
    }
  }
}

function isDefinition({ object }: Mention): boolean {
  return object.initializer !== undefined || !object.storage.includes("extern");
}

/** A fault's span may be empty, or lie just outside the declaration. */
function locate({ placement, length }: TopLevel, { first, last }: Span): SourceRange {
  const start = Math.max(0, Math.min(first, length - 1));
  return rangeOf(placement, spanOf(start, Math.max(start, Math.min(last, length - 1))));
}

function lowerAfresh(context: Context, identity: string, read: (context: Context) => Cfg | undefined): Lowered {
  let cfg: Cfg | undefined;
  let fault: Unreadable | undefined;
  try {
    cfg = read(context);
  } catch (error) {
    fault = asFault(error);
  }
  const dependencies = dependenciesOf(context);
  const key = fingerprintOf(identity, dependencies);
  if (fault) return { dependencies, key, variables: [], uses: [...context.uses], layouts: [], doubts: [], fault };
  const layouts = [...context.layouts.values()].map(({ layout }) => layout);
  return { dependencies, key, cfg, variables: context.statics, uses: [...context.uses], layouts, doubts: context.doubts };
}

function asFault(error: unknown): Unreadable {
  if (error instanceof Unreadable) return error;
  const overflowed = error instanceof RangeError && error.message.includes("call stack");
  return new Unreadable(overflowed ? TOO_DEEP : `Locksight failed: ${String(error)}`, spanOf(0));
}
