/** One solution of a program's pointer constraints, with the tables that it was made from. */
import { compareText } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import type { Body, Registration } from "../body/body";
import { parameter, type Term } from "../terms";
import { capturesOf, type CaptureTable, findCaptures } from "./captures";
import { constraintsOf } from "./constraints";
import { type MemoryObject, type Records, type Targets, VAGUE } from "./memory";
import { Objects } from "./objects";
import { Solver } from "./solver";
import { findSubmissions, type Submission } from "./tasks";

export interface PointerInput {
  program: Program;
  /** Kept current by the caller. */
  bodies: Map<SymbolId, Body>;
  initializers: Body[];
  /** Functions that unseen code calls. */
  entries: Body[];
  checkpoint: () => void;
}

/** How work and callbacks are handed over. */
export interface Dispatch {
  submissions: Map<Term, Submission[]>;
  registrations: Registration[];
  attachments: Body["attachments"];
}

/** What a solution rests on beside its constraints. */
export interface Facts {
  captures: CaptureTable;
  records: Records;
  objects: Objects;
  dispatch: Dispatch;
}

/** It takes over the objects of an `earlier` solution, so that the two can be compared. */
export function factsOf({ program, bodies, initializers, checkpoint }: PointerInput, earlier?: Solution): Facts {
  const all = [...bodies.values(), ...initializers];
  const records = new Map(program.records);
  const captures = findCaptures(bodies, checkpoint);
  const objects = new Objects(program, bodies, records, captures, earlier?.objects.known);
  const dispatch = {
    submissions: findSubmissions(all),
    registrations: all.flatMap((body) => body.registrations),
    attachments: all.flatMap((body) => body.attachments),
  };
  return { captures, records, objects, dispatch };
}

export class Solution implements Facts {
  readonly captures: CaptureTable;
  readonly records: Records;
  readonly objects: Objects;
  readonly dispatch: Dispatch;
  readonly solver: Solver;
  /** See `findShared`. */
  readonly shared = new Set<MemoryObject>();

  constructor({ bodies, initializers, entries, checkpoint }: PointerInput, facts: Facts) {
    this.records = facts.records;
    this.captures = facts.captures;
    this.objects = facts.objects;
    this.dispatch = facts.dispatch;
    this.solver = new Solver({
      bodies,
      records: this.records,
      objectOf: (term) => this.objects.of(term),
      pairedArguments: (site, routine) => this.submitted(site, routine)?.map((submission) => submission.argument),
    });
    for (const { symbol, cfg } of entries) {
      for (let index = 0; index < cfg.parameterCount; index++) this.solver.open(parameter(symbol, index));
    }
    this.solve([...bodies.values(), ...initializers], checkpoint);
  }

  /**
   * Adds what new or changed code does to pointers, and takes back nothing. The result is quick but only rough: it also
   * depends on the order in which the code came, since a pointer turns vague for good.
   */
  extend(program: Program, bodies: Body[], initializers: Body[]): void {
    this.objects.program = program;
    for (const [name, layout] of program.records) if (!this.records.has(name)) this.records.set(name, layout);
    for (const body of bodies) {
      if (!this.captures.has(body.symbol)) this.captures.set(body.symbol, capturesOf(body, this.captures));
    }
    if (bodies.length + initializers.length > 0) this.solve([...bodies, ...initializers]);
  }

  /** Never empty: a pointer with no known target is vague. */
  targets(pointer: Term): Targets {
    const targets = this.solver.evaluate(pointer);
    const outside = targets.addresses.some(({ object }) => object.kind === "foreign");
    return outside || targets.addresses.length + targets.functions.length === 0 ? VAGUE : targets;
  }

  /** In order of their symbols. */
  routines(pointer: Term, argumentCount: number | undefined): SymbolId[] {
    // A thread's routine has its address taken, although no variable may hold that.
    if (pointer.kind === "function") this.objects.of(pointer);
    return this.solver
      .callees(pointer, argumentCount)
      .map((body) => body.symbol)
      .sort(compareText);
  }

  submitted(site: Term, routine: SymbolId): Submission[] | undefined {
    const matching = this.dispatch.submissions.get(site)?.filter((submission) => submission.routine === routine);
    return matching?.length ? matching : undefined;
  }

  private solve(bodies: Body[], checkpoint?: () => void): void {
    const constraints = bodies.flatMap((body) => {
      checkpoint?.();
      return constraintsOf(body);
    });
    this.solver.solve(constraints, checkpoint);
    this.findShared(bodies);
  }

  /** What can be reached from a global, a thread's argument or a pointer that was lost track of. */
  private findShared(bodies: Body[]): void {
    const { shared } = this;
    for (const object of this.solver.lost) shared.add(object);
    const add = (targets: Targets): void => targets.addresses.forEach(({ object }) => shared.add(object));
    for (const object of this.solver.cells.keys()) {
      if (object.kind === "foreign" || (object.kind === "global" && !object.threadLocal)) shared.add(object);
    }
    const spawns = bodies.flatMap(({ events }) => events.filter((event) => event.kind === "spawn"));
    for (const argument of spawns.flatMap((event) => event.arguments)) add(this.solver.evaluate(argument));
    for (const object of shared) {
      for (const holder of [object, ...object.templates]) {
        for (const cell of this.solver.cells.get(holder)?.values() ?? []) add(cell.value);
      }
    }
  }
}
