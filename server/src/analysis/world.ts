/**
 * What holds of a program whatever the calling context: bodies, pointers, the call graph and each function's flow.
 * A world follows edits for as long as they leave the pointer facts alone; after others a new one is made.
 */
import type { Cfg, SymbolId } from "../frontend/cfg";
import { nameOf, type Program, type Variable } from "../frontend/program";
import { declaredRow, libraryRow } from "../model/model";
import type { DeclaredModel, Row } from "../model/operations";
import { type Body, type RowLookup, UNKNOWN_ROW } from "./body/body";
import { buildBody, buildInitializer } from "./body/build";
import { CallGraph } from "./call-graph";
import { obtain, sameItems } from "./collections";
import { type Entries, findEntries } from "./entries";
import type { Flow } from "./flow/flow";
import { Flows } from "./flow/flows";
import { CallbackOwners } from "./pointers/callback-owners";
import { signatureOf } from "./pointers/constraints";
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

/** Up to this many events, every argument of every call is followed. */
const SMALL_PROGRAM = 4_000;
/** Up to this many, the pointer analysis merges so little that whatever it says can meet is believed. */
const TINY_PROGRAM = 400;

const builtBodies = new WeakMap<Cfg, Body>();
const builtInitializers = new WeakMap<Variable, Body>();
const signatures = new WeakMap<Body, string>();

function rowLookup({ program, declared }: WorldInput): RowLookup {
  return (symbol) => {
    const name = nameOf(symbol);
    const variable = program.variables.get(symbol)?.variable;
    if (variable) return rowOfHook(program, variable);
    const definition = program.functions.get(symbol);
    // A system header's inline version of a library function says less than its row.
    const fromLibrary = !definition || definition.system ? libraryRow(name) : undefined;
    return declaredRow(declared, name) ?? fromLibrary ?? (definition ? undefined : UNKNOWN_ROW);
  };
}

/** A pointer that starts out as a library's allocator is only ever replaced by something that acts the same. */
function rowOfHook(program: Program, { initializer: [store] }: Variable): Row | undefined {
  let value = store?.kind === "assign" ? store.value : undefined;
  while (value?.kind === "convert") value = value.operand;
  const row = value?.kind === "function" && !program.functions.has(value.symbol) ? libraryRow(value.symbol) : undefined;
  return row?.operation?.kind === "allocate" || row?.operation?.kind === "free" ? row : undefined;
}

function bodyOf(cfg: Cfg, rowOf: RowLookup): Body {
  const known = builtBodies.get(cfg);
  if (known && [...known.rows].every(([symbol, row]) => rowOf(symbol) === row)) return known;
  const body = buildBody(cfg, rowOf);
  builtBodies.set(cfg, body);
  return body;
}

function signature(body: Body): string {
  return obtain(signatures, body, () => signatureOf(body));
}

function initializersOf(program: Program): Body[] {
  return [...program.variables.values()]
    .filter(({ variable }) => variable.initializer.length > 0)
    .map(({ variable }) => obtain(builtInitializers, variable, () => buildInitializer(variable)));
}

function sizeOf(bodies: Iterable<Body>): "tiny" | "small" | "large" {
  let events = 0;
  for (const body of bodies) events += body.events.length;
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
  readonly size: ReturnType<typeof sizeOf>;
  /** Not large. */
  readonly small: boolean;
  private readonly privacies = new WeakMap<Body, Privacy>();

  constructor(input: WorldInput) {
    const { program, checkpoint, onStage } = input;
    const { bodies } = this;
    this.program = program;
    this.declared = input.declared;
    const rowOf = rowLookup(input);
    for (const [symbol, { cfg }] of program.functions) {
      checkpoint();
      bodies.set(symbol, bodyOf(cfg, rowOf));
    }
    const initializers = initializersOf(program);
    this.initializers = new Map(initializers.map((body) => [body.symbol, body]));
    this.size = sizeOf(bodies.values());
    this.small = this.size !== "large";
    this.entries = findEntries(program, bodies, input.declared);
    onStage("bodies");

    const { unseen } = this.entries;
    const entries = [...unseen].map((symbol) => bodies.get(symbol)!);
    this.pointers = new Pointers({ program, bodies, initializers, entries, checkpoint });
    this.kinds = new LockKinds([...bodies.values(), ...initializers], this.pointers);
    this.callbacks = new CallbackOwners(bodies, this.pointers);
    onStage("pointers");

    this.graph = new CallGraph(bodies, this.pointers, unseen);
    this.flows = new Flows(bodies, this.graph, this.pointers, this.kinds);
    this.flows.update(bodies.keys());
    onStage("effects");
  }

  privacyOf(body: Body): Privacy {
    return obtain(this.privacies, body, () => new Privacy(body, this.pointers.captures));
  }

  /** Takes in an edit and returns the flows that it replaced, or undefined if this world is now useless. */
  follow(input: WorldInput): Flow[] | undefined {
    const { program } = input;
    if (input.declared !== this.declared || !this.hasSameData(program)) return undefined;
    if (!sameItems([...program.functions.keys()], [...this.bodies.keys()])) return undefined;
    const rowOf = rowLookup(input);
    const edited: Body[] = [];
    for (const [symbol, { cfg }] of program.functions) {
      const old = this.bodies.get(symbol)!;
      if (old.cfg === cfg) continue;
      const body = bodyOf(cfg, rowOf);
      if (signature(body) !== signature(old)) return undefined;
      edited.push(body);
    }

    this.program = program;
    for (const body of edited) this.bodies.set(body.symbol, body);
    for (const body of edited) this.graph.update(body);
    if (edited.length > 0) {
      const sameEntries = findEntries(program, this.bodies, input.declared).key === this.entries.key;
      if (!sameEntries || sizeOf(this.bodies.values()) !== this.size || !this.graph.answersStand()) return undefined;
    }
    return this.flows.update(edited.map((body) => body.symbol));
  }

  private hasSameData({ variables, records }: Program): boolean {
    const known = this.program;
    if (variables.size !== known.variables.size || records.size !== known.records.size) return false;
    for (const [symbol, { variable }] of variables) {
      const old = known.variables.get(symbol)?.variable;
      if (old !== variable && !(old && isSameVariable(old, variable))) return false;
    }
    for (const [name, layout] of records) {
      const old = known.records.get(name);
      if (old !== layout && describe(old) !== describe(layout)) return false;
    }
    return true;
  }
}

function describe(data: unknown): string {
  const isPosition = (key: string): boolean => key === "first" || key === "last";
  return JSON.stringify(data, (key, value: unknown) => {
    if (isPosition(key)) return undefined;
    return typeof value === "bigint" ? String(value) : value;
  });
}

/** A static local is made anew with each edit of its function. */
function isSameVariable(a: Variable, b: Variable): boolean {
  return describe(a) === describe(b);
}
