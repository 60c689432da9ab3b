/**
 * What all runs of one program share: code compiled on first use, and numbers for blocks, threads and tokens. The
 * numbers do not depend on the schedule, so states of different runs can be compared.
 */
import { successorsOf, type Cfg, type Span, type SymbolId } from "../../frontend/cfg";
import { nameOf, type Point, type Program } from "../../frontend/program";
import { declaredRow, libraryName, libraryRow } from "../../model/model";
import type { DeclaredModel, Row } from "../../model/operations";
import type { RuntimeFunction } from "../../model/runtime/call";
import { runtimeFunction } from "../../model/runtime/runtime";
import { rowOfSymbol } from "../../model/step-rows";
import { compileFunction } from "./compile";
import { BLOCK_SPAN, blockIdOf } from "./blocks";
import { Contention } from "./contention";
import type { Code, Site } from "./state";
import { Halt, type Bytes } from "./values";

/** Addresses must stay safe integers. */
const MOST_BLOCKS = 2 ** 21;

export interface Callee {
  kind: "function";
  symbol: SymbolId;
  name: string;
  /** Absent where a row stands for the function. */
  cfg?: Cfg;
  row?: Row;
  behaviour?: RuntimeFunction;
}

/** A block that comes into being when it is first touched. */
export type Static =
  | Callee
  | { kind: "variable"; symbol: SymbolId; template?: number; initial?: Bytes }
  | { kind: "string"; text: string }
  | { kind: "buffer"; name: string; size: number };

export function pointKey(point: Point): string {
  return `${point.first}:${point.last}:${point.owner}`;
}

export class Image {
  readonly contention = new Contention();
  readonly sites: Site[] = [];
  readonly statics: (Static | undefined)[] = [];
  /** By thread id. */
  readonly lineages = ["0"];
  readonly parents = [0];
  /** In some run a thread has joined another while holding a lock. */
  joinsUnderLock = false;
  /** In some run a thread has taken a read lock while holding a lock. */
  nestsReadLocks = false;
  private blockCount = 1;
  private readonly staticIds = new Map<string, number>();
  private readonly dynamicIds: number[][] = [];
  private readonly threadIds: number[][] = [];
  private readonly tokens = new Map<number, number>();
  private readonly codes = new Map<Cfg, Code>();

  constructor(
    readonly program: Program,
    readonly declared?: DeclaredModel,
    /** The keys of the points that static findings name. */
    private readonly watched: ReadonlySet<string> = new Set(),
    /** By the key of a point at which a value is tested: that of the point which relies on the answer. */
    readonly reliances: ReadonlyMap<string, string> = new Map(),
  ) {}

  get hasWatchedSites(): boolean {
    return this.watched.size > 0;
  }

  codeOf(cfg: Cfg): Code {
    let code = this.codes.get(cfg);
    if (!code) this.codes.set(cfg, (code = compileFunction(this, cfg)));
    return code;
  }

  /** Runs have entered every block of the functions that they called, except where the process ends. */
  isCovered(): boolean {
    return [...this.codes.values()].every(({ cfg, ops, starts }) => {
      const reachable = new Set([0]);
      for (const block of reachable) for (const next of successorsOf(cfg.blocks[block].terminator)) reachable.add(next);
      return [...reachable].every(
        (block) => ops[starts[block]].site.reached || cfg.blocks[block].terminator.kind === "unreachable",
      );
    });
  }

  newSite(cfg: Cfg, { first, last }: Span, details: Pick<Site, "place" | "call" | "deliver"> = {}): Site {
    const point = { owner: cfg.symbol, first, last };
    const { place, call, deliver } = details;
    const key = pointKey(point);
    const watched = this.watched.has(key);
    const learnt = { racy: false, reached: false, accessed: false };
    const site = { id: this.sites.length, point, key, cfg, place, call, deliver, watched, ...learnt };
    this.sites.push(site);
    return site;
  }

  functionAddress(symbol: SymbolId): number {
    return this.staticAddress(`function ${symbol}`, () => this.resolve(symbol));
  }

  calleeAt(address: number): Callee {
    const found = this.statics[blockIdOf(address)];
    if (found?.kind !== "function") throw new Halt("crashed", "it calls through a pointer that is no function");
    return found;
  }

  calleeOf(symbol: SymbolId): Callee {
    return this.calleeAt(this.functionAddress(symbol));
  }

  variableAddress(symbol: SymbolId): number {
    return this.staticAddress(`variable ${symbol}`, () => ({ kind: "variable", symbol }));
  }

  threadLocalAddress(symbol: SymbolId, thread: number): number {
    const describe = (): Static => ({ kind: "variable", symbol, template: this.variableAddress(symbol) });
    return this.staticAddress(`${thread} ${symbol}`, describe);
  }

  stringAddress(text: string): number {
    return this.staticAddress(`string ${text}`, () => ({ kind: "string", text }));
  }

  bufferAddress(name: string, size: number, thread = -1): number {
    return this.staticAddress(`buffer ${thread} ${name}`, () => ({ kind: "buffer", name, size }));
  }

  /** The number of a thread's nth allocation, or of the block at this height of its stack. */
  dynamicId(thread: number, onStack: boolean, index: number): number {
    const ids = (this.dynamicIds[thread * 2 + Number(onStack)] ??= []);
    return (ids[index] ??= this.newBlockId());
  }

  threadId(parent: number, child: number): number {
    const children = (this.threadIds[parent] ??= []);
    if (children[child] === undefined) {
      children[child] = this.parents.length;
      this.parents.push(parent);
      this.lineages.push(`${this.lineages[parent]}.${child}`);
    }
    return children[child];
  }

  /** The oracle's token for an address. Threads and their fences use negative keys. */
  token(key: number): number {
    let token = this.tokens.get(key);
    if (token === undefined) this.tokens.set(key, (token = this.tokens.size));
    return token;
  }

  threadToken(thread: number): number {
    return this.token(-1 - thread * 3);
  }

  /** Carries what the thread's fences have released, for its relaxed stores to pass on. */
  releasedToken(thread: number): number {
    return this.token(-2 - thread * 3);
  }

  /** Carries what the thread's relaxed loads have seen, for its next fence to acquire. */
  observedToken(thread: number): number {
    return this.token(-3 - thread * 3);
  }

  signalToken(signal: number): number {
    return this.token(-0.5 - signal);
  }

  private resolve(symbol: SymbolId): Callee {
    const name = nameOf(symbol);
    const declared = rowOfSymbol(symbol) ?? declaredRow(this.declared, name);
    if (declared) return { kind: "function", symbol, name, row: declared };
    const definition = this.program.functions.get(symbol);
    const modelled = libraryName(name) !== undefined || runtimeFunction(name) !== undefined;
    if (definition && !(definition.system && modelled)) return { kind: "function", symbol, name, cfg: definition.cfg };
    if (this.program.unread.has(symbol)) return { kind: "function", symbol, name };
    return { kind: "function", symbol, name, row: libraryRow(name), behaviour: runtimeFunction(name) };
  }

  private staticAddress(key: string, describe: () => Static): number {
    let id = this.staticIds.get(key);
    if (id === undefined) {
      this.staticIds.set(key, (id = this.newBlockId()));
      this.statics[id] = describe();
    }
    return id * BLOCK_SPAN;
  }

  private newBlockId(): number {
    if (this.blockCount === MOST_BLOCKS) throw new Halt("unsupported", "it allocates too many blocks");
    return this.blockCount++;
  }
}
