/** The whole program's pointer facts, and the questions that the later stages ask of them. */
import type { SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import type { Type } from "../../frontend/types";
import { type Body, type CallEvent, isLockHook, type Registration, returnsOf } from "../body/body";
import { DEFAULT_LOOP, THREAD_SPECIFIC } from "../body/library";
import { compareText, obtain, uniqueBy } from "../../../../shared/src/collections";
import { baseOf, type Leaf, parameter, type Term } from "../terms";
import { capturesOf, type CaptureTable, findCaptures, Origins } from "./captures";
import { constraintsOf } from "./constraints";
import { type Address, mayCoincide, type MemoryObject, type Records, sameCell, type Targets, VAGUE } from "./memory";
import { fieldKey, Solver } from "./solver";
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

/** A function that a call may run, with the arguments that it then gets. */
export interface Callee {
  symbol: SymbolId;
  arguments: Term[];
  /** The arguments were chosen elsewhere and earlier: by the submitter of a task, or with an event's callback. */
  deferred?: Submission[];
}

const MAX_HOOK_VERSIONS = 4;

export class Pointers {
  readonly captures: CaptureTable;
  readonly records: Records;
  private readonly bodies: Map<SymbolId, Body>;
  private readonly objects = new Map<Term, MemoryObject | null>();
  private readonly answers = new Map<Term, Targets>();
  private readonly submissions: Map<Term, Submission[]>;
  private readonly registrations: Registration[];
  private readonly attachments: Body["attachments"];
  private readonly solver: Solver;
  private readonly shared = new Set<MemoryObject>();
  private program: Program;

  constructor(input: PointerInput) {
    const { bodies, program } = input;
    const all = [...bodies.values(), ...input.initializers];
    this.bodies = bodies;
    this.program = program;
    this.records = new Map(program.records);
    this.captures = findCaptures(bodies, input.checkpoint);
    this.submissions = findSubmissions(all);
    this.registrations = all.flatMap((body) => body.registrations);
    this.attachments = all.flatMap((body) => body.attachments);
    this.solver = new Solver({
      bodies,
      records: this.records,
      objectOf: (term) => this.objectOf(term),
      pairedArguments: (site, routine) => this.submitted(site, routine)?.map((submission) => submission.argument),
    });
    for (const { symbol, cfg } of input.entries) {
      for (let index = 0; index < cfg.parameterCount; index++) this.solver.open(parameter(symbol, index));
    }
    this.solve(all, input.checkpoint);
  }

  /**
   * Adds what new or changed code does to pointers, and takes back nothing. The result is quick but only rough: it also
   * depends on the order in which the code came, since a pointer turns vague for good.
   */
  extend(program: Program, bodies: Body[], initializers: Body[]): void {
    this.program = program;
    for (const [name, layout] of program.records) if (!this.records.has(name)) this.records.set(name, layout);
    for (const body of bodies) this.captures.set(body.symbol, capturesOf(body, this.captures));
    this.solve([...bodies, ...initializers]);
    this.answers.clear();
  }

  private solve(bodies: Body[], checkpoint?: () => void): void {
    const constraints = bodies.flatMap((body) => {
      checkpoint?.();
      return constraintsOf(body);
    });
    this.solver.solve(constraints, checkpoint);
    this.findShared(bodies);
  }

  /** Never empty: a pointer with no known target is vague. */
  targets(pointer: Term): Targets {
    let targets = this.answers.get(pointer);
    if (!targets) {
      targets = this.solver.evaluate(pointer);
      const outside = targets.addresses.some(({ object }) => object.kind === "foreign");
      if (outside || targets.addresses.length + targets.functions.length === 0) targets = VAGUE;
      this.answers.set(pointer, targets);
    }
    return targets;
  }

  /** The one address that a pointer can hold, if it has just one. The object may still stand for many. */
  exactly(pointer: Term): Address | undefined {
    const { addresses } = this.targets(pointer);
    return addresses.length === 1 && !Number.isNaN(addresses[0].slide) ? addresses[0] : undefined;
  }

  /** Whether two pointers may be equal. Vague ones may if they name the same field, or neither names any. */
  mayAlias(a: Term, b: Term): boolean {
    return this.meet(a, b, mayCoincide);
  }

  /** As `mayAlias`, with all elements of an array taken as one. */
  sameFamily(a: Term, b: Term): boolean {
    return this.meet(a, b, sameCell);
  }

  private meet(a: Term, b: Term, test: (a: Address, b: Address) => boolean): boolean {
    if (a === b) return true;
    const [first, second] = [this.targets(a), this.targets(b)];
    if (first.vague || second.vague) return fieldKey(a) === fieldKey(b) && !baseIsGlobal(a) && !baseIsGlobal(b);
    return first.addresses.some((one) => second.addresses.some((other) => test(one, other)));
  }

  /** Whether more than one thread can get hold of the object. */
  isShared(object: MemoryObject): boolean {
    return this.shared.has(object) || ((object.kind === "global" || object.kind === "hidden") && !object.threadLocal);
  }

  /** Whether a vague pointer may lead to the object. */
  isLost(object: MemoryObject): boolean {
    return this.solver.lost.has(object);
  }

  /** In order of their symbols. */
  routines(pointer: Term, argumentCount?: number): SymbolId[] {
    return this.solver
      .callees(pointer, argumentCount)
      .map((body) => body.symbol)
      .sort(compareText);
  }

  /** `close` puts the caller's context into its terms. */
  callees(call: CallEvent, close: (term: Term) => Term = (term) => term): Callee[] {
    if (call.loop) return this.callbacksOn(close(call.loop));
    const callee = close(call.callee);
    return this.withoutRivalHooks(this.routines(callee, call.arguments.length)).flatMap((symbol): Callee[] => {
      const submitted = this.submitted(call.site, symbol);
      if (!submitted) return [{ symbol, arguments: call.arguments }];
      const here = submitted.filter(({ slot }) => this.mayBeReadAt(slot, callee));
      return uniqueBy(here, (each) => each.argument).map(({ argument }) => ({
        symbol,
        arguments: [argument],
        deferred: here.filter((each) => each.argument === argument),
      }));
    });
  }

  /** A table of lock functions has a plain version and others that debug it. Only one is ever installed. */
  private withoutRivalHooks(targets: SymbolId[]): SymbolId[] {
    const isFew = targets.length > 1 && targets.length <= MAX_HOOK_VERSIONS;
    const hook = isFew ? targets.find((symbol) => isLockHook(this.bodies.get(symbol)!)) : undefined;
    return hook ? [hook] : targets;
  }

  /** A task in a local record may have been copied there from anywhere. */
  private mayBeReadAt(slot: Term, callee: Term): boolean {
    if (callee.kind !== "load" || baseOf(callee.base).kind !== "given") return true;
    return this.targets(slot).vague || this.targets(callee.base).vague || this.mayAlias(slot, callee.base);
  }

  private submitted(site: Term, routine: SymbolId): Submission[] | undefined {
    const matching = this.submissions.get(site)?.filter((submission) => submission.routine === routine);
    return matching?.length ? matching : undefined;
  }

  private callbacksOn(loop: Term): Callee[] {
    const isThisLoop = (other: Term): boolean => {
      const [mine, theirs] = [loop, other].map((term) => this.solver.evaluate(term).addresses);
      if (other === DEFAULT_LOOP || loop === DEFAULT_LOOP) return other === loop;
      return mine.length === 0 || theirs.length === 0 || mine.some((address) => theirs.includes(address));
    };
    const loopsOf = ({ loop: named, source }: Registration): Term[] => {
      if (named) return [named];
      const attached = this.attachments.filter((each) => source && this.mayAlias(each.source, source));
      return attached.length > 0 ? attached.map((each) => each.loop) : [this.attachments.length ? loop : DEFAULT_LOOP];
    };
    return this.registrations
      .filter((registration) => loopsOf(registration).some(isThisLoop))
      .flatMap(({ routine, arguments: values }) =>
        this.routines(routine).map((symbol) => ({ symbol, arguments: values, deferred: [] })),
      );
  }

  objectOf(term: Leaf): MemoryObject | undefined {
    if (term.kind === "parameter" || term.kind === "merge") return undefined;
    return obtain(this.objects, term, () => this.makeObject(term) ?? null) ?? undefined;
  }

  private makeObject(term: Leaf): MemoryObject | undefined {
    const make = (kind: MemoryObject["kind"], type?: Type, threadLocal = false): MemoryObject => {
      return { kind, term, type, threadLocal, templates: [], addresses: new Map() };
    };
    if (term.kind === "function") return make("function");
    if (term.kind === "hidden") return make("hidden", undefined, term === THREAD_SPECIFIC);
    if (term.kind === "global") {
      const variable = this.program.variables.get(term.owner)?.variable;
      return make("global", variable?.type, variable?.threadLocal);
    }
    const body = this.bodies.get(term.owner);
    if (!body) return undefined;
    if (term.kind === "local") return make("local", body.cfg.locals[body.locals.get(term) ?? -1]?.type);
    if (body.foreign.has(term)) return make("foreign");
    if (!new Origins(body, this.captures).isAllocation(term)) return undefined;

    const declared = body.pointees.get(term);
    // A pointer's type does not say how large a record is.
    const pointee =
      declared?.kind === "record" ? { ...declared, size: this.records.get(declared.name)?.size ?? 0 } : declared;
    const object = make("heap", pointee && pointee.size > 1 ? pointee : undefined);
    this.objects.set(term, object);
    object.templates = this.templatesOf(body, term);
    object.type ??= object.templates.find((template) => template.type)?.type;
    return object;
  }

  private templatesOf(body: Body, site: Term): MemoryObject[] {
    const call = body.sites.get(site);
    const wrapper = call?.kind === "call" && call.callee.kind === "function" && this.bodies.get(call.callee.owner);
    if (!wrapper) return [];
    const origins = new Origins(wrapper, this.captures);
    const inner = returnsOf(wrapper)
      .flatMap((value) => origins.of(value))
      .flatMap((origin) => (origin.kind === "result" ? (this.objectOf(origin) ?? []) : []));
    return [...new Set(inner.flatMap((object) => [object, ...object.templates]))];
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

function baseIsGlobal(address: Term): boolean {
  return baseOf(address).kind === "global";
}
