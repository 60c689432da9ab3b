/**
 * Decides which activation a call leads to. Each function has a budget of its own. When that runs low its arguments
 * are left open, and when it is spent its locks too, so every function is still reached by all its threads.
 */
import type { SymbolId } from "../../frontend/cfg";
import { obtain } from "../../../../shared/src/collections";
import type { Body } from "../body/body";
import { NO_CHILDREN } from "../flow/children";
import { UNKNOWN_HOLD } from "../flow/state";
import type { ParameterOwners } from "../pointers/owners";
import { fieldKey } from "../pointers/solver";
import { baseOf, type Term } from "../terms";
import type { Summaries } from "../summaries/summaries";
import { Activation, type CallEdge } from "./activation";
import { ActivationGraph } from "./activation-graph";
import type { Entering } from "./entering";
import { type Entry, keyOfOwners, makeEntry, NOTHING, situationOf } from "./entry";
import type { Frames } from "./frames";

/** Activations of a function for one set of owners: up to the first number with arguments, up to the second without. */
const LIMITS = [3, 12];
const EXACT_LIMITS = [48, 64];
/** For a function that starts threads for its callers, or that threads start in. */
const MOST_STARTS = 512;
/** All the activations of a function together may have about this many events, or be this many. */
const MOST_EVENTS = 3000;
const EVENTS_PER_CALL = 4;
const LEAST_ALLOWANCE = 16;

/** How many activations the walk with this number has reached. */
interface Tally {
  walk: number;
  count: number;
}

/** An entry, and its activation while some walk reaches it. */
export interface Slot {
  entry: Entry;
  activation: Activation | undefined;
  /** The number of the last walk that got here. */
  walk: number;
  /** Its activation's number in that walk. */
  position: number;
  /** It has left its shelf, where another may have taken its key. */
  isDiscarded: boolean;
  ofOwners: Tally;
  ofFunction: Tally;
}

interface Shelf {
  slots: Map<string, Slot>;
  byOwners: Map<string, Tally>;
  all: Tally;
}

const newTally = (): Tally => ({ walk: 0, count: 0 });

export class Slots {
  /** Functions that had more ways in than were told apart. */
  readonly overrun = new Set<SymbolId>();
  /** What this walk has reached. */
  readonly graph = new ActivationGraph();
  private walk = 0;
  private size = 0;
  private sizeWhenSwept = 0;
  private readonly shelves = new Map<SymbolId, Shelf>();
  /** The slots that have an activation. */
  private readonly filled = new Set<Slot>();

  constructor(
    private readonly summaries: Summaries,
    private readonly frames: Frames,
    private readonly entering: Entering,
  ) {}

  beginWalk(): void {
    this.walk++;
    this.graph.clear();
    this.overrun.clear();
  }

  of(entry: Entry): Slot {
    const known = this.shelves.get(entry.symbol)?.slots.get(entry.key);
    if (known) return known;
    const shelf = obtain(this.shelves, entry.symbol, () => ({
      slots: new Map(),
      byOwners: new Map(),
      all: newTally(),
    }));
    return obtain(shelf.slots, entry.key, () => {
      const ofOwners = obtain(shelf.byOwners, subjectOf(entry), newTally);
      this.size++;
      return {
        entry,
        activation: undefined,
        walk: 0,
        position: 0,
        isDiscarded: false,
        ofOwners,
        ofFunction: shelf.all,
      };
    });
  }

  /** For the start of a thread or role. */
  enter(entry: Entry): Activation {
    const slot = this.of(entry);
    const fits = slot.walk === this.walk || this.countOf(slot.ofFunction) < MOST_STARTS;
    return this.reach(fits ? slot : this.of(makeEntry(entry.symbol))).activation!;
  }

  /** For an activation that this walk has reached. */
  positionOf({ entry }: Activation): number {
    return this.of(entry).position;
  }

  resolve(edge: CallEdge): Slot {
    if (edge.slot.walk === this.walk) return edge.slot;
    if (edge.slot.isDiscarded) edge.slot = this.of(edge.slot.entry);
    if (this.admits(edge.slot, 0)) return this.reach(edge.slot);
    const slots = (edge.fallbacks ??= [this.of(this.entering.generalise(edge))]);
    for (let tier = 0; tier < slots.length; tier++)
      if (slots[tier].isDiscarded) slots[tier] = this.of(slots[tier].entry);
    if (this.admits(slots[0], 1)) return this.reach(slots[0]);
    const { entry } = slots[0];
    if (!entry.isUnwrapped) this.overrun.add(entry.symbol);
    slots[1] ??= this.of(withUnknownLocks(entry, entry.owners));
    if (slots[1].walk === this.walk || this.hasRoom(slots[1])) return this.reach(slots[1]);
    return this.reach((slots[2] ??= this.of(withUnknownLocks(entry, NOTHING))));
  }

  /** Fills the slot of a void activation anew, unless its function has gone or the budget would now be spent otherwise. */
  successorOf({ entry, frame }: Activation): Activation | undefined {
    const body = this.summaries.bodies.get(entry.symbol);
    if (!body) return undefined;
    const slot = this.of(entry);
    const [before, after] = [allowanceOf(frame.body), allowanceOf(body)];
    if (before !== after && this.countOf(slot.ofFunction) >= Math.min(before, after)) return undefined;
    return (this.graph.activations[slot.position] = this.fill(slot));
  }

  /** The activations of a function that some walk has reached. */
  activationsOf(symbol: SymbolId): Activation[] {
    return [...(this.shelves.get(symbol)?.slots.values() ?? [])].flatMap(({ activation }) => activation ?? []);
  }

  /** The function has a new flow. Returns the activations that are void. */
  forget(symbol: SymbolId): Activation[] {
    const voided = this.activationsOf(symbol);
    for (const slot of this.shelves.get(symbol)?.slots.values() ?? []) slot.activation = undefined;
    return voided;
  }

  /** Empties the slots that the walk did not get to, and returns what they held. */
  dropUnreached(): Activation[] {
    const dropped: Activation[] = [];
    for (const slot of this.filled) {
      if (slot.walk === this.walk) continue;
      if (slot.activation) dropped.push(slot.activation);
      slot.activation = undefined;
      this.filled.delete(slot);
    }
    return dropped;
  }

  /** Edits leave slots behind that no call wants. Once they are half of all, the empty ones go. Returns whether they did. */
  sweep(): boolean {
    if (this.size < 2 * this.sizeWhenSwept) return false;
    const isFirst = this.sizeWhenSwept === 0;
    this.sizeWhenSwept = this.size;
    if (isFirst) return false;
    for (const [symbol, { slots }] of this.shelves) {
      for (const [key, slot] of slots) {
        slot.isDiscarded = !slot.activation;
        if (slot.isDiscarded && slots.delete(key)) this.size--;
      }
      if (slots.size === 0) this.shelves.delete(symbol);
    }
    this.sizeWhenSwept = Math.max(this.size, this.sizeWhenSwept / 2);
    return true;
  }

  private admits(slot: Slot, tier: 0 | 1): boolean {
    if (slot.walk === this.walk) return true;
    const { exact, adoptions } = slot.entry;
    if (adoptions.length > 0) return this.countOf(slot.ofFunction) < MOST_STARTS;
    return this.countOf(slot.ofOwners) < (exact ? EXACT_LIMITS : LIMITS)[tier] && this.hasRoom(slot);
  }

  private hasRoom({ entry, ofFunction }: Slot): boolean {
    const count = this.countOf(ofFunction);
    if (count < LEAST_ALLOWANCE) return true;
    return count < allowanceOf(this.summaries.bodies.get(entry.symbol)!);
  }

  private countOf(tally: Tally): number {
    return tally.walk === this.walk ? tally.count : 0;
  }

  private reach(slot: Slot): Slot {
    if (slot.walk === this.walk) return slot;
    slot.walk = this.walk;
    this.count(slot.ofOwners);
    this.count(slot.ofFunction);
    slot.position = this.graph.add(slot.activation ?? this.fill(slot), slot.entry.symbol);
    return slot;
  }

  private fill(slot: Slot): Activation {
    this.filled.add(slot);
    return (slot.activation = new Activation(this.frames.obtain(slot.entry), slot.entry, this.summaries.pointers));
  }

  private count(tally: Tally): void {
    tally.count = this.countOf(tally) + 1;
    tally.walk = this.walk;
  }
}

/** How many activations a function may have. */
function allowanceOf({ events, sites }: Body): number {
  return Math.max(LEAST_ALLOWANCE, Math.ceil(MOST_EVENTS / (events.length + (sites.size + 1) * EVENTS_PER_CALL)));
}

/** Entries about different data have budgets of their own: by owner, by member, and for a thread's argument. */
function subjectOf({ owners, bindings }: Entry): string {
  const kindOf = (value: Term | undefined): string => {
    if (value && baseOf(value).kind === "given") return "given";
    return value?.kind === "field" && value.field.type.kind !== "record" && !value.ground ? fieldKey(value) : "";
  };
  return `${keyOfOwners(owners)}${bindings.map(kindOf).join("")}`;
}

function withUnknownLocks({ symbol, isUnwrapped }: Entry, owners: ParameterOwners): Entry {
  return makeEntry(symbol, { owners, isUnwrapped, situation: situationOf([UNKNOWN_HOLD], NO_CHILDREN) });
}
