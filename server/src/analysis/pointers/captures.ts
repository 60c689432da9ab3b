/**
 * Which pointers a function lets go of, and whether it returns new memory. This needs only direct calls, so it comes
 * before the pointer analysis, which it tells what the allocators are.
 */
import type { SymbolId } from "../../frontend/cfg";
import { type AccessEvent, type Body, type CallEvent, type Event, returnsOf } from "../body/body";
import { components, obtain, sameItems } from "../../../../shared/src/collections";
import { baseOf, mentions, rootOf, type Term, UNKNOWN } from "../terms";

/** Equal ones are one object. */
export interface Captures {
  /** Parameters that may end up in memory or in another thread. */
  kept: Set<number>;
  /** Parameters that the result may point into. */
  returned: Set<number>;
  /** The result is new memory that nothing else points to. */
  allocates: boolean;
  /** The result was unlinked from where it was found, so that no later reader finds it there. */
  takes: boolean;
  /** Parameters through which it hands out something that was unlinked in that way. */
  handsOut: Set<number>;
}

export type CaptureTable = Map<SymbolId, Captures>;

/** A pointer leaves the function's hands, or with `into`, is stored in memory that is reached from there. */
export interface Handover {
  event: Event;
  pointer: Term;
  into?: Term;
}

export function storesPointer(event: Event): event is AccessEvent & { value: Term } {
  if (event.kind !== "access" || !event.value || event.value.kind === "constant") return false;
  return !event.type || event.type.kind === "pointer" || event.type.kind === "record";
}

/** Answers questions about where one function's pointers come from. */
export class Origins {
  private readonly known = new Map<Term, Term[]>();
  private unlinked: Set<Term> | undefined;
  private handedOut: Set<Term> | undefined;

  constructor(
    readonly body: Body,
    private readonly table: CaptureTable,
  ) {}

  private capturesOf(call: CallEvent): Captures | undefined {
    return call.callee.kind === "function" ? this.table.get(call.callee.owner) : undefined;
  }

  /** The leaves and loads that a pointer may be derived from, null aside. */
  of(pointer: Term): Term[] {
    const base = baseOf(pointer);
    if (base.kind === "constant") return [];
    if (base.kind !== "result" && base.kind !== "merge") return [base];
    return obtain(this.known, base, () => {
      const origins: Term[] = [];
      const seen = new Set<Term>([base]);
      for (const term of seen) {
        const call = this.body.sites.get(term);
        const passedThrough = call?.kind === "call" ? this.capturesOf(call)?.returned : undefined;
        for (const index of passedThrough ?? []) seen.add(baseOf(call!.arguments[index] ?? UNKNOWN));
        const merge = this.body.merges.get(term);
        if (merge) for (const source of merge.sources.values()) seen.add(baseOf(source));
        else if (term.kind !== "constant") origins.push(term);
      }
      return origins;
    });
  }

  isAllocation(term: Term): boolean {
    const call = this.body.sites.get(term);
    if (call?.kind === "operation") return call.operation.kind === "allocate";
    return call?.kind === "call" && Boolean(this.capturesOf(call)?.allocates);
  }

  /** The function also overwrites the link that it read the pointer from, or moves on from that slot of a queue. */
  isTaken(term: Term): boolean {
    const call = this.body.sites.get(term);
    if (call?.kind === "call") return Boolean(this.capturesOf(call)?.takes);
    if (term.kind !== "load") return false;
    if (term.base.kind === "local") return (this.handedOut ??= this.filledByCallees()).has(term.base);
    const written = (this.unlinked ??= this.overwritten());
    if (written.has(term.base)) return true;
    const slot = term.base.kind === "field" ? term.base.base : term.base;
    return slot.kind === "element" && mentions(slot.index, (part) => part.kind === "load" && written.has(part.base));
  }

  /** The arguments through which a callee hands out something that it has unlinked. */
  private filledByCallees(): Set<Term> {
    const filled = new Set<Term>();
    for (const call of this.body.sites.values()) {
      if (call.kind !== "call") continue;
      for (const index of this.capturesOf(call)?.handsOut ?? []) {
        const argument = call.arguments.at(index);
        if (argument && call.arguments.indexOf(argument) === index) filled.add(argument);
      }
    }
    return filled;
  }

  private overwritten(): Set<Term> {
    const read = new Set<Term>();
    const overwritten = new Set<Term>();
    for (const event of this.body.events) {
      if (event.kind !== "access") continue;
      if (!event.write) read.add(event.address);
      else if (event.value && !this.isAllocation(event.value)) {
        const advances = event.type?.kind === "integer" || event.atomic;
        if (advances || read.has(event.address)) overwritten.add(event.address);
      }
    }
    return overwritten;
  }

  handovers(): Handover[] {
    const found: Handover[] = [];
    for (const event of this.body.events) {
      if (storesPointer(event) && event.type?.kind !== "record") {
        const isLocalResult = event.by !== undefined && !event.atomic && event.address.kind === "local";
        if (isLocalResult || baseOf(event.value) === baseOf(event.address)) continue;
        found.push({ event, pointer: event.value, into: event.address });
      } else if (event.kind === "spawn") {
        found.push(...event.arguments.map((pointer) => ({ event, pointer })));
      } else if (event.kind === "call") {
        const kept = this.capturesOf(event)?.kept;
        for (const [index, pointer] of event.arguments.entries()) {
          if (kept?.has(index) && pointer.kind !== "constant") found.push({ event, pointer });
        }
      }
    }
    return found;
  }
}

/** A recursive function is looked at once in each round. */
const MAX_ROUNDS = 4;

const distinctCaptures = new Map<string, Captures>();
/** What a body's captures were, given those of its callees. */
const memos = new WeakMap<Body, { callees: (Captures | undefined)[]; captures: Captures }[]>();

export function capturesOf(body: Body, table: CaptureTable): Captures {
  const callees: (Captures | undefined)[] = [];
  for (const call of body.sites.values()) {
    if (call.kind === "call" && call.callee.kind === "function") callees.push(table.get(call.callee.owner));
  }
  const known = obtain(memos, body, () => []);
  const memo = known.find((each) => sameItems(each.callees, callees));
  if (memo) return memo.captures;
  const found = findOwnCaptures(body, table);
  const { handsOut, kept, returned, allocates, takes } = found;
  const key = `${[...handsOut]} ${[...kept]} ${[...returned]} ${allocates} ${takes}`;
  const captures = obtain(distinctCaptures, key, () => found);
  if (known.push({ callees, captures }) > MAX_ROUNDS) known.shift();
  return captures;
}

function findOwnCaptures(body: Body, table: CaptureTable): Captures {
  const origins = new Origins(body, table);
  const lost = new Set<Term>();
  for (const { pointer, into } of origins.handovers()) {
    const holders = into ? origins.of(rootOf(into)) : [];
    for (const origin of origins.of(pointer)) if (holders.length !== 1 || holders[0] !== origin) lost.add(origin);
  }
  for (const registration of body.registrations) {
    for (const pointer of registration.arguments) for (const origin of origins.of(pointer)) lost.add(origin);
  }
  const results = body.cfg.resultType.kind === "pointer" ? returnsOf(body).flatMap((value) => origins.of(value)) : [];
  const parametersIn = (terms: Iterable<Term>): Set<number> =>
    new Set([...terms].flatMap((term) => (term.kind === "parameter" ? [term.index] : [])));
  const isNew = (term: Term): boolean => origins.isAllocation(term) && !lost.has(term);
  const isOwned = (term: Term): boolean => origins.isAllocation(term) || origins.isTaken(term);
  // An allocator may let its user put another in its place.
  const isFromHook = (term: Term): boolean => {
    const call = body.sites.get(term);
    return (
      call?.kind === "call" &&
      call.callee.kind === "load" &&
      call.callee.ground &&
      call.onlyNumbers === true &&
      !lost.has(term)
    );
  };
  const allocates = results.some(isNew) && results.every((term) => isNew(term) || isFromHook(term));
  const outputs = body.events.filter(storesPointer).filter(({ address }) => address.kind === "parameter");
  const isGift = ({ value }: AccessEvent & { value: Term }): boolean =>
    origins.of(value).every((term) => origins.isTaken(term));
  const others = parametersIn(outputs.filter((event) => !isGift(event)).map(({ address }) => address));
  return {
    handsOut: new Set([...parametersIn(outputs.map(({ address }) => address))].filter((index) => !others.has(index))),
    kept: parametersIn(lost),
    returned: parametersIn(results),
    allocates,
    takes: !allocates && results.every(isOwned) && results.some((term) => origins.isTaken(term)),
  };
}

export function findCaptures(bodies: Map<SymbolId, Body>, checkpoint: () => void): CaptureTable {
  const table: CaptureTable = new Map();
  const calleesOf = (body: Body): Body[] => [...body.rows.keys()].flatMap((symbol) => bodies.get(symbol) ?? []);
  const weight = (captures: Captures | undefined): number =>
    captures ? captures.kept.size + captures.returned.size + Number(captures.allocates) + Number(captures.takes) : 0;

  for (const component of components(bodies.values(), calleesOf)) {
    checkpoint();
    let changed = true;
    for (let round = 0; changed && round < (component.length > 1 ? MAX_ROUNDS : 1); round++) {
      changed = false;
      for (const body of component) {
        const captures = capturesOf(body, table);
        changed ||= weight(captures) !== weight(table.get(body.symbol));
        table.set(body.symbol, captures);
      }
    }
  }
  return table;
}
