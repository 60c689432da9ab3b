/**
 * What holds of a program whatever the calling context: bodies, pointers, the call graph and each function's flow.
 * A world follows edits exactly for as long as they leave the pointer facts alone, and only roughly after others.
 */
import type { SymbolId } from "../frontend/cfg";
import type { Program, Variable } from "../frontend/program";
import { syncKindOf } from "../model/lock-types";
import type { DeclaredModel } from "../model/operations";
import { bodyOf, initializersOf, rowLookup } from "./body/bodies";
import type { Body } from "./body/body";
import { CallGraph } from "./call-graph";
import { obtain } from "./collections";
import type { Edit } from "./edit";
import { type Entries, findEntries } from "./entries";
import type { Flow } from "./flow/flow";
import { Flows } from "./flow/flows";
import { CallbackOwners } from "./pointers/callback-owners";
import { LockKinds } from "./pointers/lock-kinds";
import { Pointers } from "./pointers/pointers";
import { Privacy } from "./pointers/privacy";
import { TrackedMap } from "./tracking";

export interface WorldInput {
  program: Program;
  declared?: DeclaredModel;
  checkpoint: () => void;
  onStage: (stage: string) => void;
}

type Size = "tiny" | "small" | "large";

/** Up to this many events, every argument of every call is followed. */
const SMALL_PROGRAM = 4_000;
/** Up to this many, the pointer analysis merges so little that whatever it says can meet is believed. */
const TINY_PROGRAM = 400;

function sizeOf(events: number): Size {
  if (events <= TINY_PROGRAM) return "tiny";
  return events <= SMALL_PROGRAM ? "small" : "large";
}

export class World {
  program: Program;
  readonly declared: DeclaredModel | undefined;
  readonly bodies = new TrackedMap<SymbolId, Body>();
  readonly initializers: Map<SymbolId, Body>;
  readonly entries: Entries;
  readonly pointers: Pointers;
  readonly kinds: LockKinds;
  readonly callbacks: CallbackOwners;
  readonly graph: CallGraph;
  readonly flows: Flows;
  readonly size: Size;
  /** Not large. */
  readonly small: boolean;
  /** Its pointer facts and assumptions are those of a new world. Once false, it stays so. */
  isExact = true;
  private events = 0;
  private syncSymbols: SymbolId[];
  private readonly privacies = new WeakMap<Body, Privacy>();

  constructor({ program, declared, checkpoint, onStage }: WorldInput) {
    const { bodies } = this;
    this.program = program;
    this.declared = declared;
    const rowOf = rowLookup(program, declared);
    for (const { cfg } of program.functions.values()) {
      checkpoint();
      this.setBody(bodyOf(cfg, rowOf));
    }
    const initializers = initializersOf([...program.variables.values()].map(({ variable }) => variable));
    this.initializers = new Map(initializers.map((body) => [body.symbol, body]));
    this.size = sizeOf(this.events);
    this.small = this.size !== "large";
    this.entries = findEntries(program, bodies, declared);
    this.syncSymbols = syncSymbolsOf(program);
    onStage("bodies");

    const { unseen } = this.entries;
    const entries = [...unseen].map((symbol) => bodies.get(symbol)!);
    this.pointers = new Pointers({ program, bodies, initializers, entries, checkpoint });
    checkpoint();
    this.kinds = new LockKinds([...bodies.values(), ...initializers], this.pointers);
    this.callbacks = new CallbackOwners(bodies, this.pointers);
    onStage("pointers");

    this.graph = new CallGraph(bodies, this.pointers, unseen, checkpoint);
    this.flows = new Flows(bodies, this.graph, this.pointers, this.kinds);
    this.flows.update(bodies.keys(), { checkpoint });
    onStage("effects");
  }

  privacyOf(body: Body): Privacy {
    return obtain(this.privacies, body, () => new Privacy(body, this.pointers.captures));
  }

  /** The variables that are locks, conditions and the like, and that no unseen code can name. */
  ownSyncVariables(): Variable[] {
    const isLibrary = this.entries.unseen.size > 0;
    return this.syncSymbols
      .map((symbol) => this.program.variables.get(symbol)!)
      .filter(({ variable, system, exported }) => variable.defined && !system && !(exported && isLibrary))
      .map(({ variable }) => variable);
  }

  /** It differs from a new world, for good or until it has followed an edit other than `roughly`. */
  get isRough(): boolean {
    return !this.isExact || this.flows.isBehind;
  }

  /**
   * Takes in an edit, and returns the flows that it replaced. A lock that is typed before its unlock changes half of a
   * large program for a moment, so `roughly` spares the callers.
   */
  follow({ program, bodies, variables, keepsPointers }: Edit, roughly: boolean): Flow[] {
    this.program = program;
    for (const body of bodies) this.setBody(body);
    if (!keepsPointers) {
      this.isExact = false;
      this.syncSymbols = syncSymbolsOf(program);
      this.pointers.extend(program, bodies, initializersOf(variables));
    }
    if (bodies.length === 0 && !this.flows.isBehind) return [];
    for (const body of bodies) this.graph.update(body);
    this.isExact &&= this.assumptionsStand();
    return this.flows.update(
      bodies.map(({ symbol }) => symbol),
      { postpone: roughly && !this.small },
    );
  }

  private setBody(body: Body): void {
    this.events += body.events.length - (this.bodies.get(body.symbol)?.events.length ?? 0);
    this.bodies.set(body.symbol, body);
  }

  private assumptionsStand(): boolean {
    const sameEntries = findEntries(this.program, this.bodies, this.declared).key === this.entries.key;
    return sameEntries && sizeOf(this.events) === this.size && this.graph.answersStand();
  }
}

function syncSymbolsOf({ variables }: Program): SymbolId[] {
  return [...variables.values()].flatMap(({ variable }) => (syncKindOf(variable.type) ? [variable.symbol] : []));
}
