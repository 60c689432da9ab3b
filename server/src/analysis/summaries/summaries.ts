/**
 * What holds of a program whatever the calling context: bodies, pointers, the call graph and each function's flow.
 * They follow edits exactly for as long as those change no answer that was given about pointers.
 */
import type { SymbolId } from "../../frontend/cfg";
import type { Program, Variable } from "../../frontend/program";
import { syncKindOf } from "../../model/lock-types";
import type { DeclaredModel } from "../../model/operations";
import { bodyOf, initializersOf, rowLookup } from "../body/bodies";
import type { Body } from "../body/body";
import { CallGraph } from "../pointers/call-graph";
import { obtain, sameMembers } from "../../../../shared/src/collections";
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
import type { PointerInput } from "../pointers/solution";
import { describeTables } from "../tables";
import { Meanings } from "./meanings";
import { Cell, TrackedMap } from "../tracking";

export interface AnalysisInput {
  program: Program;
  declared?: DeclaredModel;
  checkpoint: () => void;
  onStage: (stage: string) => void;
}

/** What is collected from all bodies once the pointers are solved. */
interface Tables {
  owners: Owners;
  kinds: LockKinds;
  callbacks: CallbackOwners;
}

/**
 * How the summaries compare with fresh ones. `unconfirmed`: pointers have moved, and `confirm` has yet to tell.
 * `outdated`: they differ for good, and serve only rough verdicts.
 */
export type Standing = "exact" | "unconfirmed" | "outdated";

export class Summaries {
  program: Program;
  readonly declared: DeclaredModel | undefined;
  readonly bodies = new TrackedMap<SymbolId, Body>();
  readonly initializers = new Map<SymbolId, Body>();
  readonly entries: Entries;
  readonly pointers: Pointers;
  readonly owners: Owners;
  readonly kinds: LockKinds;
  readonly callbacks: CallbackOwners;
  readonly graph: CallGraph;
  readonly flows: Flows;
  readonly wrappers: Wrappers;
  standing: Standing = "exact";
  /** The tables as they were before any question was put to them. */
  private readonly tablesAtStart: string;
  /** Some constraint has changed since they were last solved. */
  private needsSolving = false;
  private readonly unreadSymbols: Cell<ReadonlySet<SymbolId>>;
  private readonly meanings = new Meanings();
  private readonly lifetimes = new Lifetimes(this.bodies);
  private syncSymbols: SymbolId[] = [];
  private readonly privacies = new WeakMap<Body, Privacy>();

  constructor({ program, declared, checkpoint, onStage }: AnalysisInput) {
    const { bodies } = this;
    this.program = program;
    this.declared = declared;
    this.unreadSymbols = new Cell<ReadonlySet<SymbolId>>(program.unread, sameMembers);
    const rowOf = rowLookup(program, declared);
    for (const { cfg } of program.functions.values()) {
      checkpoint();
      bodies.set(cfg.symbol, bodyOf(cfg, rowOf));
    }
    this.listVariables();
    this.entries = findEntries(program, bodies, declared);
    onStage("bodies");

    this.pointers = new Pointers(this.pointerInput(checkpoint));
    checkpoint();
    const tables = this.collectTables();
    this.owners = tables.owners;
    this.kinds = tables.kinds;
    this.callbacks = tables.callbacks;
    this.tablesAtStart = this.describe(tables);
    onStage("pointers");

    this.graph = new CallGraph(bodies, this.pointers, this.entries.unseen, checkpoint);
    this.flows = new Flows(bodies, this.graph, this.pointers, this.kinds);
    this.flows.update(bodies.keys(), { checkpoint });
    this.wrappers = new Wrappers(this.graph, this.flows, this.pointers);
    onStage("effects");
  }

  /** The program's, read so that a derived value notices when they change. */
  get unread(): ReadonlySet<SymbolId> {
    return this.unreadSymbols.get();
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
    return this.standing !== "exact" || this.flows.isBehind;
  }

  /**
   * Takes in an edit, and returns the flows that it replaced. A lock that is typed before its unlock changes half of a
   * program for a moment, so `roughly` spares the callers. Undefined if the program has other entries now, which
   * leaves the summaries of no use.
   */
  follow(edit: Edit, roughly: boolean): Flow[] | undefined {
    const { program, bodies, gone, redeclared, variables, keepsPointers } = edit;
    if (!this.keepsMeanings(edit)) this.standing = "outdated";
    else if (!keepsPointers && this.standing === "exact") this.standing = "unconfirmed";
    this.needsSolving ||= !edit.keepsConstraints;
    this.program = program;
    this.unreadSymbols.set(program.unread);
    for (const body of bodies) this.bodies.set(body.symbol, body);
    for (const symbol of gone) this.bodies.delete(symbol);
    for (const body of initializersOf(redeclared)) this.initializers.set(body.symbol, body);
    if (!keepsPointers) {
      this.bodies.arrange(program.functions.keys());
      this.listVariables();
      this.pointers.extend(program, edit.keepsConstraints ? [] : bodies, initializersOf(variables));
    } else if (bodies.length === 0 && !this.flows.isBehind) return [];
    if (findEntries(program, this.bodies, this.declared).key !== this.entries.key) return undefined;

    for (const symbol of gone) {
      this.graph.remove(symbol);
      this.flows.remove(symbol);
    }
    for (const body of bodies) this.graph.update(body);
    if (!this.graph.answersStand() || !this.lifetimes.standFor(bodies)) this.standing = "outdated";
    return this.flows.update(
      bodies.map(({ symbol }) => symbol),
      { postpone: roughly },
    );
  }

  /** Finds out whether the edits that moved pointers have changed any answer. It can be cancelled. */
  confirm(checkpoint: () => void): void {
    if (this.standing !== "unconfirmed") return;
    const input = this.pointerInput(checkpoint);
    const answersStand = (!this.needsSolving && this.pointers.restsOnSameFacts(input)) || this.pointers.confirm(input);
    const stands = answersStand && this.describe(this.collectTables()) === this.tablesAtStart;
    this.needsSolving = false;
    this.standing = stands ? "exact" : "outdated";
  }

  /** Comes before the edit is taken in. */
  private keepsMeanings({ program, bodies, gone, variables, keepsPointers }: Edit): boolean {
    const { meanings } = this;
    const oldBodies = [...gone, ...bodies.map(({ symbol }) => symbol)].flatMap(
      (symbol) => this.bodies.get(symbol) ?? [],
    );
    const isChanged = new Set(variables.map(({ symbol }) => symbol));
    const oldVariables = (keepsPointers ? [] : [...this.program.variables.values()])
      .map(({ variable }) => variable)
      .filter(({ symbol }) => isChanged.has(symbol) || !program.variables.has(symbol));
    return (
      [...oldBodies, ...bodies].every((body) => meanings.admit(body)) &&
      [...oldVariables, ...variables].every((variable) => meanings.admitVariable(variable))
    );
  }

  private listVariables(): void {
    const variables = [...this.program.variables.values()].map(({ variable }) => variable);
    this.initializers.clear();
    for (const body of initializersOf(variables)) this.initializers.set(body.symbol, body);
    this.syncSymbols = variables.filter(({ type }) => syncKindOf(type)).map(({ symbol }) => symbol);
  }

  private pointerInput(checkpoint: () => void): PointerInput {
    const { program, bodies } = this;
    const entries = [...this.entries.unseen].map((symbol) => bodies.get(symbol)!);
    return { program, bodies, initializers: [...this.initializers.values()], entries, checkpoint };
  }

  private collectTables(): Tables {
    const { program, bodies, pointers } = this;
    const initializers = [...this.initializers.values()];
    return {
      owners: new Owners(program, bodies, initializers, pointers.captures),
      kinds: new LockKinds([...bodies.values(), ...initializers], pointers),
      callbacks: new CallbackOwners(bodies, pointers),
    };
  }

  private describe(tables: Tables): string {
    return describeTables(tables, [this.program, this.bodies, this.pointers, this.pointers.captures]);
  }
}
