/**
 * The questions that the later stages ask of the whole program's pointer facts. Each answer is kept, and never changes.
 * So if a fresh solution after an edit gives the same answers, all that was concluded from them stands.
 */
import { obtain, sameItems, uniqueBy } from "../../../../shared/src/collections";
import type { SymbolId } from "../../frontend/cfg";
import type { Program } from "../../frontend/program";
import { type Body, type CallEvent, isLockHook, type Registration } from "../body/body";
import { DEFAULT_LOOP } from "../body/library";
import { isBodyLeaf, leavesOf } from "../body/leaves";
import { describeTables } from "../tables";
import { baseOf, type Leaf, mentions, type Term } from "../terms";
import { Answers } from "./answers";
import type { CaptureTable } from "./captures";
import { type Address, mayCoincide, type MemoryObject, type Records, sameCell, type Targets } from "./memory";
import { type Facts, factsOf, type PointerInput, Solution } from "./solution";
import { fieldKey } from "./solver";
import type { Submission } from "./tasks";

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
  private solution: Solution;
  private readonly targetsOf = new Answers((solution, pointer: Term) => solution.targets(pointer), sameTargets);
  private readonly loopsOf = new Answers((solution, loop: Term) => solution.solver.evaluate(loop), sameTargets);
  private readonly sharing = new Answers((solution, object: MemoryObject) => solution.shared.has(object));
  private readonly losses = new Answers((solution, object: MemoryObject) => solution.solver.lost.has(object));
  /** By the number of arguments. */
  private readonly routinesOf = new Map<number | undefined, Answers<Term, SymbolId[]>>();

  constructor(input: PointerInput) {
    this.bodies = input.bodies;
    this.solution = new Solution(input, factsOf(input));
    this.captures = this.solution.captures;
    this.records = this.solution.records;
  }

  /** Makes rough answers possible for new or changed code. They hold only once they are confirmed. */
  extend(program: Program, bodies: Body[], initializers: Body[]): void {
    this.solution.extend(program, bodies, initializers);
    this.takeTables();
  }

  /** If so, and no constraint has changed, solving the program anew would give the same solution. */
  restsOnSameFacts(input: PointerInput): boolean {
    const facts = factsOf(input, this.solution);
    return this.hasSameTables(facts) && this.hasSameObjects(facts);
  }

  /** Solves the program anew. If that gives every answer so far, it gives those from now on. */
  confirm(input: PointerInput): boolean {
    const facts = factsOf(input, this.solution);
    if (!this.hasSameTables(facts)) return false;
    const fresh = new Solution(input, facts);
    if (!this.hasSameObjects(fresh) || !this.hasSameAnswers(fresh)) return false;
    // What was said of code that has gone must be confirmed if it comes back.
    for (const [term, object] of this.solution.objects.known) fresh.objects.known.set(term, object);
    fresh.objects.earlier = undefined;
    fresh.solver.forgetObjects();
    this.solution = fresh;
    this.takeTables();
    return true;
  }

  isAddressTaken(symbol: SymbolId): boolean {
    return this.solution.objects.isAddressTaken(symbol);
  }

  /** Other stages hold on to these two maps. */
  private takeTables(): void {
    const { captures, records } = this.solution;
    for (const [symbol, each] of captures) if (!this.captures.has(symbol)) this.captures.set(symbol, each);
    for (const [name, layout] of records) if (!this.records.has(name)) this.records.set(name, layout);
  }

  private hasSameTables({ captures, dispatch }: Facts): boolean {
    return (
      [...captures].every(([symbol, each]) => each === this.captures.get(symbol)) &&
      describeTables(dispatch) === describeTables(this.solution.dispatch)
    );
  }

  private hasSameObjects({ objects }: Facts): boolean {
    const isSame = ([term, object]: [Leaf, MemoryObject | null]): boolean =>
      (objects.of(term) ?? null) === object || this.isGone(term, objects.program);
    return [...this.solution.objects.known].every(isSame);
  }

  private hasSameAnswers(fresh: Solution): boolean {
    const isGone = (term: Term): boolean => mentions(term, (part) => this.isGone(part, fresh.objects.program));
    return (
      [this.sharing, this.losses].every((answers) => answers.holdIn(fresh, ({ term }) => isGone(term))) &&
      [this.targetsOf, this.loopsOf, ...this.routinesOf.values()].every((answers) => answers.holdIn(fresh, isGone))
    );
  }

  /** The program no longer mentions this leaf. */
  private isGone(term: Term, { variables }: Program): boolean {
    if (term.kind === "global") return !variables.has(term.owner);
    if (term.kind === "parameter") return term.index >= (this.bodies.get(term.owner)?.cfg.parameterCount ?? 0);
    if (!isBodyLeaf(term)) return false;
    const body = this.bodies.get(term.owner);
    return !body || !leavesOf(body).has(term);
  }

  /** Never empty: a pointer with no known target is vague. */
  targets(pointer: Term): Targets {
    return this.targetsOf.get(this.solution, pointer);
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
    const isStatic = (object.kind === "global" || object.kind === "hidden") && !object.threadLocal;
    return isStatic || this.sharing.get(this.solution, object);
  }

  /** Whether a vague pointer may lead to the object. */
  isLost(object: MemoryObject): boolean {
    return this.losses.get(this.solution, object);
  }

  /** In order of their symbols. */
  routines(pointer: Term, argumentCount?: number): readonly SymbolId[] {
    const make = (): Answers<Term, SymbolId[]> =>
      new Answers((solution, term) => solution.routines(term, argumentCount), sameItems);
    return obtain(this.routinesOf, argumentCount, make).get(this.solution, pointer);
  }

  /** `close` puts the caller's context into its terms. */
  callees(call: CallEvent, close: (term: Term) => Term = (term) => term): Callee[] {
    if (call.loop) return this.callbacksOn(close(call.loop));
    if (call.callee.kind === "function") {
      const symbol = call.callee.owner;
      return this.bodies.has(symbol) ? [{ symbol, arguments: call.arguments, deferred: undefined }] : [];
    }
    const callee = close(call.callee);
    return this.withoutRivalHooks(this.routines(callee, call.arguments.length)).flatMap((symbol): Callee[] => {
      const submitted = this.solution.submitted(call.site, symbol);
      if (!submitted) return [{ symbol, arguments: call.arguments, deferred: undefined }];
      const here = submitted.filter(({ slot }) => this.mayBeReadAt(slot, callee));
      return uniqueBy(here, (each) => each.argument).map(({ argument }) => ({
        symbol,
        arguments: [argument],
        deferred: here.filter((each) => each.argument === argument),
      }));
    });
  }

  /** A table of lock functions has a plain version and others that debug it. Only one is ever installed. */
  private withoutRivalHooks(targets: readonly SymbolId[]): readonly SymbolId[] {
    const isFew = targets.length > 1 && targets.length <= MAX_HOOK_VERSIONS;
    const hook = isFew ? targets.find((symbol) => isLockHook(this.bodies.get(symbol)!)) : undefined;
    return hook ? [hook] : targets;
  }

  /** A task in a local record may have been copied there from anywhere. */
  private mayBeReadAt(slot: Term, callee: Term): boolean {
    if (callee.kind !== "load" || baseOf(callee.base).kind !== "given") return true;
    return this.targets(slot).vague || this.targets(callee.base).vague || this.mayAlias(slot, callee.base);
  }

  private callbacksOn(loop: Term): Callee[] {
    const { registrations, attachments } = this.solution.dispatch;
    // What a library has made is vague as a pointer, but its handles can be told apart by the calls that made them.
    const meet = (a: Term, b: Term): boolean | undefined => {
      const [mine, theirs] = [a, b].map((term) => this.loopsOf.get(this.solution, term).addresses);
      return mine.length === 0 || theirs.length === 0 ? undefined : mine.some((address) => theirs.includes(address));
    };
    const isThisLoop = (other: Term): boolean =>
      other === DEFAULT_LOOP || loop === DEFAULT_LOOP ? other === loop : (meet(loop, other) ?? true);
    const loopsOf = ({ loop: named, source }: Registration): Term[] => {
      if (named) return [named];
      const attached = attachments.filter(
        (each) => source && (meet(each.source, source) ?? this.mayAlias(each.source, source)),
      );
      return attached.length > 0 ? attached.map((each) => each.loop) : [attachments.length ? loop : DEFAULT_LOOP];
    };
    return registrations
      .filter((registration) => loopsOf(registration).some(isThisLoop))
      .flatMap(({ routine, arguments: values }) =>
        this.routines(routine).map((symbol) => ({ symbol, arguments: values, deferred: [] })),
      );
  }

  objectOf(term: Leaf): MemoryObject | undefined {
    return this.solution.objects.of(term);
  }
}

function sameTargets(a: Targets, b: Targets): boolean {
  return a.vague === b.vague && sameItems(a.addresses, b.addresses) && sameItems(a.functions, b.functions);
}

function baseIsGlobal(address: Term): boolean {
  return baseOf(address).kind === "global";
}
