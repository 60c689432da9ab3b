/**
 * The names of one translation unit. It starts as an index from each name to the declarations that mention it, and
 * reads one only when its name is asked for. A name has one meaning in a file's scope, so order does not matter.
 */
import type { Head, Heads } from "./heads";
import type { ObjectEntity, Resolved, Surroundings } from "./lower/context";
import type { Parser } from "./syntax/parser";
import type { TopLevel } from "./syntax/top-level";
import type { Sizes } from "./target";
import type { RecordLayout, Type } from "./types";
import { BOOL, INT128, UNKNOWN, UNSIGNED_INT128, VOID_POINTER, arrayOf, functionOf, recordType } from "./typing/basic";

/** One declaration of a function or a variable. */
export interface Mention {
  declaration: TopLevel;
  object: Head["objects"][number];
}

/** Each declaration of a name may ask for all the others, so past this many, mere repetitions are left out. */
const MANY_DECLARATIONS = 16;
const VA_LIST_TAG: RecordLayout = { name: "struct __va_list_tag", union: false, size: 24, fields: [] };
/** They apply unless the program declares the name. */
const BUILT_IN_TYPES = new Map<string, Type>([
  ["__builtin_va_list", arrayOf(recordType(VA_LIST_TAG.name, VA_LIST_TAG.size, 8), 1)],
  ["__int128_t", INT128],
  ["__uint128_t", UNSIGNED_INT128],
  ["bool", BOOL],
  ["nullptr_t", VOID_POINTER],
]);

export class FileScope implements Surroundings {
  /** The records and declarations that have been read. */
  readonly layouts = new Map<string, RecordLayout>([[VA_LIST_TAG.name, VA_LIST_TAG]]);
  readonly read = new Map<TopLevel, Head>();
  /** Part of the key of all that is remembered, since every type rests on the sizes. */
  readonly sizesKey: string;
  private readonly index = new Map<string, TopLevel | TopLevel[]>();
  private readonly packs = new Map<TopLevel, number>();
  private readonly resolved = new Map<string, Resolved | undefined>();
  private readonly reading = new Set<TopLevel>();

  constructor(
    readonly parser: Parser,
    private readonly heads: Heads,
    private readonly file: string,
    groups: TopLevel[][],
    readonly sizes: Sizes,
  ) {
    this.sizesKey = Object.values(sizes).join();
    const packing = [0];
    for (const group of groups) {
      for (const declaration of group) {
        if (declaration.pragma) applyPragma(packing, declaration.pragma);
        if (packing[0] !== 0) this.packs.set(declaration, packing[0]);
        for (const name of declaration.names) {
          const earlier = this.index.get(name);
          if (!Array.isArray(earlier)) this.index.set(name, earlier ? [earlier, declaration] : declaration);
          else if (earlier.length < MANY_DECLARATIONS || addsSomething(declaration, earlier)) earlier.push(declaration);
        }
      }
    }
  }

  resolve(name: string): Resolved | undefined {
    let resolved = this.resolved.get(name);
    if (resolved !== undefined || this.resolved.has(name)) return resolved;
    resolved = this.find(name);
    if (!this.declarationsOf(name).some((declaration) => this.reading.has(declaration)))
      this.resolved.set(name, resolved);
    return resolved;
  }

  layoutOf(name: string): RecordLayout | undefined {
    return this.layouts.get(name);
  }

  packAt(declaration: TopLevel): number {
    return this.packs.get(declaration) ?? 0;
  }

  declarationsOf(name: string): TopLevel[] {
    const found = this.index.get(name);
    return Array.isArray(found) ? found : found ? [found] : [];
  }

  mentionsOf(name: string): Mention[] {
    const mentions: Mention[] = [];
    for (const declaration of new Set(this.declarationsOf(name))) {
      for (const object of this.headOf(declaration)?.objects ?? []) {
        if (object.name === name) mentions.push({ declaration, object });
      }
    }
    return mentions;
  }

  symbolOf(name: string): string {
    const isStatic = this.declarationsOf(name).some(({ storage }) => storage.includes("static"));
    return isStatic ? `${name}@${this.file}` : name;
  }

  /** Undefined while it is being read. */
  headOf(declaration: TopLevel): Head | undefined {
    let head = this.read.get(declaration);
    if (head || this.reading.has(declaration)) return head;
    this.reading.add(declaration);
    try {
      head = this.heads.read(declaration, this, this.packAt(declaration));
    } finally {
      this.reading.delete(declaration);
    }
    this.read.set(declaration, head);
    for (const layout of head.layouts) if (!this.layouts.has(layout.name)) this.layouts.set(layout.name, layout);
    return head;
  }

  private find(name: string): Resolved | undefined {
    for (const declaration of this.declarationsOf(name)) {
      const entity = this.headOf(declaration)?.entities.get(name);
      if (entity) return entity;
    }
    const mentions = this.mentionsOf(name);
    if (mentions.length > 0) return this.merge(name, mentions);
    if (this.declarationsOf(name).some((declaration) => declaration.definesFunction(name))) {
      // Its head cannot be read, but its callers must still name the right symbol.
      const symbol = this.symbolOf(name);
      return { entity: { kind: "object", type: functionOf(UNKNOWN, [], false, false), symbol }, fingerprint: symbol };
    }
    const type = BUILT_IN_TYPES.get(name);
    return type && { entity: { kind: "type", type }, fingerprint: name };
  }

  /** The declaration that says most gives the type. */
  private merge(name: string, mentions: Mention[]): Resolved {
    const { object } = mentions.find((mention) => isComplete(mention.object.type)) ?? mentions[0];
    const alias = mentions.find((mention) => mention.object.attributes.alias)?.object.attributes.alias;
    const symbol = this.symbolOf(alias ?? name);
    const noreturn = mentions.some((mention) => mention.object.attributes.noreturn);
    const entity: ObjectEntity = { kind: "object", type: object.type, symbol, noreturn };
    return { entity, fingerprint: `${object.fingerprint}${noreturn ? "!" : ""}${symbol}` };
  }
}

function addsSomething({ body, initializes, storage }: TopLevel, earlier: TopLevel[]): boolean {
  const isAlike = (other: TopLevel): boolean =>
    (other.body === undefined) === (body === undefined) &&
    other.initializes === initializes &&
    other.storage.join() === storage.join();
  return !earlier.some(isAlike);
}

function isComplete(type: Type): boolean {
  return type.kind === "function" ? type.prototyped : type.kind !== "array" || type.length !== undefined;
}

/** The current limit is the first of `packing`, and the pushed ones follow. */
function applyPragma(packing: number[], pragma: string): void {
  const limit = /\b(\d+)\s*\)/.exec(pragma)?.[1];
  if (/\bpush\b/.test(pragma)) packing.unshift(Number(limit ?? packing[0]));
  else if (!/\bpop\b/.test(pragma)) packing[0] = Number(limit ?? 0);
  else if (packing.length > 1) packing.shift();
}
