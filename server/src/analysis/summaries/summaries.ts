/**
 * What holds of a program whatever the calling context: bodies, pointers, the call graph and each function's flow.
 * They follow edits exactly for as long as those leave the pointer facts alone, and only roughly after others.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Program, Variable } from "../../frontend/program";
import { syncKindOf } from "../../model/lock-types";
import type { DeclaredModel } from "../../model/operations";
import { bodyOf, initializersOf, rowLookup } from "../body/bodies";
import type { Body } from "../body/body";
import { CallGraph } from "../pointers/call-graph";
import { obtain } from "../../../../shared/src/collections";
import type { Edit } from "./edit";
import type { Flow } from "../flow/flow";
import { Flows } from "../flow/flows";
import { Wrappers } from "../flow/wrappers";
import { CallbackOwners } from "../pointers/callback-owners";
import { Lifetimes } from "../pointers/lifetimes";
import { LockKinds } from "../pointers/lock-kinds";
import { Owners } from "../pointers/owners";
import { Pointers } from "../pointers/pointers";
import { Privacy } from "../pointers/privacy";
import { type Entries, findEntries } from "./entries";
import { TrackedMap } from "../tracking";

export interface AnalysisInput {
  program: Program;
  declared?: DeclaredModel;
  checkpoint: () => void;
  onStage: (stage: string) => void;
}

export class Summaries {
  program: Program;
  readonly declared: DeclaredModel | undefined;
  readonly bodies = new TrackedMap<SymbolId, Body>();
  readonly initializers: Map<SymbolId, Body>;
  readonly entries: Entries;
  readonly pointers: Pointers;
  readonly owners: Owners;
  readonly kinds: LockKinds;
  readonly callbacks: CallbackOwners;
  readonly graph: CallGraph;
  readonly flows: Flows;
  readonly wrappers: Wrappers;
  /** Its pointer facts and assumptions are those of a fresh start. Once false, it stays so. */
  isExact = true;
  private readonly lifetimes = new Lifetimes(this.bodies);
  private syncSymbols: SymbolId[];
  private readonly privacies = new WeakMap<Body, Privacy>();

  constructor({ program, declared, checkpoint, onStage }: AnalysisInput) {
    const { bodies } = this;
    this.program = program;
    this.declared = declared;
    const rowOf = rowLookup(program, declared);
    for (const { cfg } of program.functions.values()) {
      checkpoint();
      bodies.set(cfg.symbol, bodyOf(cfg, rowOf));
    }
    const initializers = initializersOf([...program.variables.values()].map(({ variable }) => variable));
    this.initializers = new Map(initializers.map((body) => [body.symbol, body]));
    this.entries = findEntries(program, bodies, declared);
    this.syncSymbols = syncSymbolsOf(program);
    onStage("bodies");

    const { unseen } = this.entries;
    const entries = [...unseen].map((symbol) => bodies.get(symbol)!);
    this.pointers = new Pointers({ program, bodies, initializers, entries, checkpoint });
    checkpoint();
    this.owners = new Owners(program, bodies, initializers, this.pointers.captures);
    this.kinds = new LockKinds([...bodies.values(), ...initializers], this.pointers);
    this.callbacks = new CallbackOwners(bodies, this.pointers);
    onStage("pointers");

    this.graph = new CallGraph(bodies, this.pointers, unseen, checkpoint);
    this.flows = new Flows(bodies, this.graph, this.pointers, this.kinds);
    this.flows.update(bodies.keys(), { checkpoint });
    this.wrappers = new Wrappers(this.graph, this.flows, this.pointers);
    onStage("effects");
  }

  privacyOf(body: Body): Privacy {
    return obtain(this.privacies, body, () => new Privacy(body, this.pointers.captures, this.lifetimes, this.owners));
  }

  /** The variables that are locks, conditions and the like, and that no unseen code can name. */
  ownSyncVariables(): Variable[] {
    const isLibrary = this.entries.unseen.size > 0;
    return this.syncSymbols
      .map((symbol) => this.program.variables.get(symbol)!)
      .filter(({ variable, system, exported }) => variable.defined && !system && !(exported && isLibrary))
      .map(({ variable }) => variable);
  }

  /** It differs from a fresh start, for good or until it has followed an edit other than `roughly`. */
  get isRough(): boolean {
    return !this.isExact || this.flows.isBehind;
  }

  /**
   * Takes in an edit, and returns the flows that it replaced. A lock that is typed before its unlock changes half of a
   * program for a moment, so `roughly` spares the callers.
   */
  follow({ program, bodies, variables, keepsPointers }: Edit, roughly: boolean): Flow[] {
    this.program = program;
    for (const body of bodies) this.bodies.set(body.symbol, body);
    if (!keepsPointers) {
      this.isExact = false;
      this.syncSymbols = syncSymbolsOf(program);
      this.pointers.extend(program, bodies, initializersOf(variables));
    }
    if (bodies.length === 0 && !this.flows.isBehind) return [];
    for (const body of bodies) this.graph.update(body);
    this.isExact &&= this.assumptionsStand() && this.lifetimes.standFor(bodies);
    return this.flows.update(
      bodies.map(({ symbol }) => symbol),
      { postpone: roughly },
    );
  }

  private assumptionsStand(): boolean {
    const sameEntries = findEntries(this.program, this.bodies, this.declared).key === this.entries.key;
    return sameEntries && this.graph.answersStand();
  }
}

function syncSymbolsOf({ variables }: Program): SymbolId[] {
  return [...variables.values()].flatMap(({ variable }) => (syncKindOf(variable.type) ? [variable.symbol] : []));
}
